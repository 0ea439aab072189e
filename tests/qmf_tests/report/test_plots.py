from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import signal

import qmfdesign
from qmfdesign._families.catalog import entries
from qmfdesign._report.plots.figure import PANELS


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


def test_a_cosine_banks_panels_peak_at_its_metrics():
    design = qmfdesign.load("sbc-8")
    bands, prototype, _, gain, aliasing = qmfdesign.plot(design).axes
    assert len(bands.lines) == 8
    x, y = prototype.lines[0].get_data()
    assert y[np.pi * x >= design.metrics.omega_s].max() == pytest.approx(-design.metrics.attenuation_db, abs=0.05)
    assert np.abs(gain.lines[0].get_ydata()).max() == pytest.approx(design.metrics.ripple_db, rel=1e-3)
    assert 10 ** (aliasing.lines[0].get_ydata().max() / 20) == pytest.approx(design.metrics.alias, rel=1e-3)


@pytest.mark.parametrize("name", {entry.family: entry.name for entry in entries().values()}.values())
def test_every_family_has_every_panel_and_its_true_group_delay(name):
    design = qmfdesign.load(name)
    panels = dict(zip(PANELS, qmfdesign.plot(design, panel="all").axes, strict=True))
    assert all(ax.lines or ax.texts for ax in panels.values())
    x, drawn = panels["group-delay"].lines[0].get_data()
    # At 0 Hz, the group delay is the centre of mass of the round trip's impulse response.
    analyzer, synthesizer = qmfdesign.Analyzer(design), qmfdesign.Synthesizer(design)
    response = synthesizer.process(analyzer.process(np.eye(1, 9000, 1024)[0]))
    assert x[0] == 0
    centre = np.arange(len(response)) @ response / response.sum() - 1024 + (design.delay or 0)
    assert drawn[0] == pytest.approx(centre, abs=0.05)


def test_a_channelizer_whose_window_is_not_symmetric_is_drawn():
    figure = qmfdesign.plot(qmfdesign.load("hann", channels=16, hop=4, analysis_only=True))
    assert [ax.get_title("left").split()[0] for ax in figure.axes] == ["All", "Prototype", "Taps"]


def test_aliasing_that_cancels_is_said_and_not_drawn():
    (alone,) = qmfdesign.plot("g722", panel="aliasing").axes
    assert not alone.lines and alone.texts[0].get_text() == "Aliasing cancels exactly"
    (mixed,) = qmfdesign.plot("g722", "sbc-4", panel="aliasing").axes
    assert len(mixed.lines) == 1 and mixed.texts[0].get_text().endswith("for g722")


def test_a_list_is_labelled_and_five_filters_differ(run):
    figure = qmfdesign.plot(["8a", "12a", "12b", "16a", [1, 1]], labels=list("abcd$"), panel="reconstruction")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == list("abcd$")
    assert len({line.get_color() for line in figure.axes[0].lines}) == 5
    assert run("plot", "8a", "12a", "--labels", "old, new", "--panel", "taps,group_delay", "-o", "a.svg").status == 0
    assert "<!-- new -->" in Path("a.svg").read_text()
    assert "--labels needs one label for each filter: 2, not 1" in run("plot", "8a", "12a", "--labels", "x").err
    described = "".join(run("plot", "--help").out.split())
    assert all(name in described for name in PANELS)


def test_a_saved_sample_rate_is_used_wherever_its_design_stands():
    rated = replace(qmfdesign.load("g722"), fs=16000)
    later = qmfdesign.load("8a").against(qmfdesign.load("12a"))
    assert qmfdesign.plot(rated, later, panel="magnitude").axes[0].get_xlim() == (0, 8000)


@pytest.mark.parametrize(
    ("name", "gains", "shape"),
    [
        ("melgan-4", [0, 0, 10, 20], {}),
        ("webrtc-allpass", [0, 12], {}),
        ("g722", [0, 6, -6], {"levels": 2}),
        ("johnston-16a", [0, 20], {"levels": 2, "tree": "uniform"}),
    ],
)
def test_the_gains_panel_shows_what_becomes_of_a_tone(name, gains, shape):
    response, aliases = qmfdesign.plot(name, gains=gains, **shape).axes[0].lines
    phase = np.pi * 15 / 32 * np.arange(6400)
    bands = qmfdesign.analyze(np.cos(phase), name, **shape)
    scaled = [
        band * 10 ** (gain / 20) for band, gain in zip(bands, np.repeat(gains, len(bands) // len(gains)), strict=True)
    ]
    power = np.abs(np.fft.rfft(qmfdesign.synthesize(scaled, name, tree=shape.get("tree"))[3200:3264]) / 32) ** 2
    for line, expected in ((response, power[15]), (aliases, power.sum() - power[15])):
        assert np.interp(15 / 32, *line.get_data()) == pytest.approx(10 * np.log10(expected), abs=0.01)


@pytest.mark.parametrize(
    ("tree", "centres"), [("octave", [0.06, 0.19, 0.37, 0.75]), ("uniform", np.arange(1, 16, 2) / 16)]
)
def test_a_trees_bands_are_drawn_in_order(tree, centres):
    lines = qmfdesign.plot("johnston-32d", levels=3, tree=tree, panel="magnitude").axes[0].lines
    assert [np.interp(x, *line.get_data()) for x, line in zip(centres, lines, strict=True)] == pytest.approx(
        [0] * len(centres), abs=0.1
    )


def test_gains_and_levels_are_checked(run, unrendered):
    assert run("plot", "g722", "--levels", 2, "--gains", "0,-6,10", "-o", "a.png").status == 0
    assert "has 2 bands" in run("plot", "g722", "--gains", "0,1,2").err
    assert run("plot", "g722", "--gains", "0,loud").status == run("plot", "sbc-4", "--levels", 2).status == 2
