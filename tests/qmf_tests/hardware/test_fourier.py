"""The fast transforms, against their definitions."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.fft import dct

from qmfdesign import InputError
from qmfdesign._hardware.fourier import cosine_transform, real_dft


def applied(transform, x):
    for factor in transform.factors():
        assert len(factor.rows) % factor.block == 0
        x = [sum(value * x[n] for n, value in row.items()) for row in factor.rows]
    return np.array(x)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(2, 64), st.booleans())
@example(512, True)
@example(480, False)
def test_every_size_of_cosine_transform_is_scipys(size, odd):
    random = np.random.default_rng(size)
    x, y, signs = random.normal(size=size), random.normal(size=size), random.choice([-1, 1], size)
    transform = cosine_transform(signs.tolist(), odd, 0.7)
    expected = 0.35 * dct(signs * x, 4 if odd else 2)
    assert applied(transform, x) == pytest.approx(expected, abs=1e-10)
    assert applied(transform.transposed(), y) @ x == pytest.approx(y @ expected)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(2, 100), st.booleans())
def test_every_size_of_real_dft_is_numpys(size, odd):
    x = np.random.default_rng(size).normal(size=size)
    spectrum = np.fft.fft(x * np.exp(-1j * np.pi * odd * np.arange(size) / size))
    parts = applied(real_dft(size, odd, [(k, part) for k in range(size) for part in (1, -1j)]), x)
    assert parts[::2] + 1j * parts[1::2] == pytest.approx(spectrum, abs=1e-10)


def test_a_huge_prime_factor_is_refused():
    with pytest.raises(InputError, match="prime factor 2039"):
        cosine_transform([1] * 2039, False, 1).factors()
