import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, signal

from qmfdesign._dsp.spectrum import Spectrum


@given(st.integers(2, 90), st.integers(0, 1000), st.floats(0.1, 3.0))
def test_peaks_and_energies_are_those_of_a_fine_grid(length, seed, low):
    taps = np.random.default_rng(seed).standard_normal(length)
    w = np.linspace(low, np.pi, 20_001)
    power, spectrum = np.abs(signal.freqz(taps, worN=w)[1]) ** 2, Spectrum(taps)
    assert spectrum.power(w[::500]) == pytest.approx(power[::500], abs=1e-11)
    assert power.max() - 1e-11 <= spectrum.greatest(low) <= power.max() * (1 + 1e-4)
    assert spectrum.energy(low) == pytest.approx(integrate.simpson(power, x=w), rel=1e-8)


def test_a_deep_stopband_has_the_edge_and_the_peak_that_it_was_designed_for():
    taps = signal.remez(120, [0, 0.1, 0.25, 1], [1, 0], fs=2, grid_density=256)
    spectrum = Spectrum(taps)
    edge = spectrum.stopband_edge(0.17 * np.pi)
    assert edge / np.pi == pytest.approx(0.25, abs=1e-4)
    on_grid = np.abs(signal.freqz(taps, worN=np.linspace(edge, np.pi, 50_000))[1]).max()
    assert on_grid < 1e-7 and spectrum.greatest(edge) ** 0.5 == pytest.approx(on_grid, rel=1e-4)
