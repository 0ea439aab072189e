"""Compiled arithmetic is done as it is written, so a seed's result cannot depend on what is in numba's cache."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from optim._support.linalg import dot


@given(st.integers(0, 2**32), st.integers(0, 200))
def test_a_kernel_rounds_as_python_does(seed, length):
    first, second = np.random.default_rng(seed).standard_normal((2, length))
    assert dot(first, second) == dot.py_func(first, second)


@given(st.integers(0, 2**32), st.integers(0, 40))
def test_dot_takes_every_term_once(seed, length):
    first, second = np.random.default_rng(seed).integers(-99, 99, (2, length)).astype(float)
    assert dot(first, second) == math.fsum(first * second)
