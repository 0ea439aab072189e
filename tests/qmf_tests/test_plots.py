from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import signal

import qmfdesign


def test_the_magnitude_panel_agrees_with_freqz_and_marks_the_bound():
    design = qmfdesign.improve("24d", restarts=0)
    ax = Figure().subplots()
    assert qmfdesign.plot(design, ax=ax, fs=16000) is ax.figure
    _, _, low, high, bound = ax.lines
    for line, taps in ((low, design.bank().h0), (high, design.bank().h1)):
        response = signal.freqz(taps, worN=line.get_xdata(), fs=16000)[1]
        assert 10 ** (line.get_ydata() / 20) == pytest.approx(np.abs(response), abs=1e-12)
    assert bound.get_ydata()[-1] == pytest.approx(-design.baseline.metrics.attenuation_db)


def test_the_reconstruction_panel_peaks_at_the_ripple():
    (line,) = qmfdesign.plot("g722", panel="reconstruction").axes[0].lines
    assert np.abs(line.get_ydata()).max() == pytest.approx(qmfdesign.evaluate("g722").ripple_db, rel=1e-3)


def test_names_stay_text_and_haar_can_be_drawn():
    haar = replace(qmfdesign.load([1, 1]), name="_a $\\broken{$ \x1b")
    figure = qmfdesign.plot(haar, "32e")
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert figure.legends[0].get_texts()[0].get_text().startswith("_a $\\broken{$ \\x1b")
    assert "recalled" in figure.get_supxlabel()
