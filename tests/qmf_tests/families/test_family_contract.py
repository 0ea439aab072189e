"""What every registered family must do, checked on its shortest published filter against plain convolution."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import qmfdesign
from qmfdesign import InputError
from qmfdesign._core.design import prototypes
from qmfdesign._families import FAMILIES
from qmfdesign._families.catalog import entries
from qmfdesign._search.designer import designer_of
from qmfdesign._search.methods import METHODS


@pytest.fixture(scope="module", params=[*FAMILIES, "low delay"])
def published(request):
    if request.param not in FAMILIES:
        return qmfdesign.load(qmfdesign.design(0.75, 35, taps=14, delay=7, restarts=0).taps)
    if request.param == "dft":  # Its published banks are too large to convolve band by band.
        return qmfdesign.load(signal.firwin(24, 0.15), channels=8, hop=4)
    own = [entry for entry in entries().values() if entry.family == request.param]
    return qmfdesign.load(min(own, key=lambda entry: len(entry.taps)).name)


@pytest.fixture(scope="module")
def improved(published):
    return qmfdesign.improve(published, taps=len(published.taps) + 4, restarts=0)


@pytest.fixture
def fir(published):
    if published.delay is None:
        pytest.skip("an IIR bank has no taps; its own tests hold it to SciPy's filters")


def impulse_responses(bank):
    """The round trip's output for an impulse at each phase of the decimator, shifted to start at the impulse."""
    for phase in range(bank.hop):
        impulse = np.eye(1, bank.hop, phase)[0]
        bands = [signal.upfirdn(h, impulse, down=bank.hop) for h in bank.analysis]
        yield sum(signal.upfirdn(f, band, up=bank.hop) for f, band in zip(bank.synthesis, bands, strict=True))[phase:]


def test_the_error_is_that_of_impulses_through_the_filters(improved, fir):
    bank = improved.bank()
    errors = [np.sum(np.abs(y - np.eye(1, len(y), bank.delay)[0]) ** 2) for y in impulse_responses(bank)]
    assert improved.metrics.E_r == pytest.approx(np.pi * np.mean(errors), rel=1e-6, abs=1e-20)


def test_chosen_filters_are_those_of_the_bank(published, fir):
    bank, chosen = published.bank(), np.array([1, 0])
    filters = published.bank_family.filters(*prototypes(published), chosen)
    for rows, whole in zip(filters, (bank.analysis, bank.synthesis), strict=True):
        assert rows == pytest.approx(whole[chosen], abs=1e-12)


def test_the_stopband_peak_is_not_below_a_fine_grids(published, fir):
    edge = published.metrics.omega_s * 0.99
    low_pass = published.bank_family.low_pass(*prototypes(published))[0]
    on_grid = np.abs(signal.freqz(low_pass, worN=np.linspace(edge, np.pi, 20_000))[1]).max()
    on_grid /= published.bank_family.passband_gain(published.taps)
    peak = published.bank_family.stopband_peak(published.taps, edge, published.metrics)
    assert on_grid * (1 - 1e-9) <= peak <= on_grid * 1.001


def test_free_coefficients_give_the_taps_back(published):
    family, taps = published.bank_family, published.taps
    assert family.form.expand(family.form.free(taps), len(taps)) == pytest.approx(taps, abs=1e-7)
    assert family.resized(taps, len(taps)).tolist() == taps.tolist()
    assert len(family.resized(taps, len(taps) + 2)) == len(taps) + 2


def test_improving_dominates(published, improved):
    assert improved.improved and improved.bank_family.name == published.bank_family.name
    assert all((ratio or 0) <= 1 for name, ratio in improved.ratios.items() if name not in improved.metrics.UNBOUNDED)


def test_its_methods_are_in_the_table(published):
    assert set(designer_of(published.bank_family).methods) <= set(METHODS)


def test_integer_taps_keep_their_budget(published):
    rounded = qmfdesign.quantize(published, terms=3, bits=12)
    assert rounded.fixed.terms <= 3 and max(map(abs, rounded.fixed.integers)) < 2**12


def test_a_saved_design_opens_whole(improved, tmp_path):
    improved.save(tmp_path / "a.json")
    assert qmfdesign.load(tmp_path / "a.json").to_dict() == improved.to_dict()


@pytest.mark.parametrize("suffix", [".txt", ".csv", ".mat"])
def test_an_export_reads_back_as_its_own_family(improved, tmp_path, suffix):
    qmfdesign.export(improved, tmp_path / f"a{suffix}")
    if b"prototypes=2" in (tmp_path / f"a{suffix}").read_bytes() and suffix != ".mat":
        with pytest.raises(InputError, match="two prototypes"):
            qmfdesign.load(tmp_path / f"a{suffix}")
        return
    again = qmfdesign.load(tmp_path / f"a{suffix}")
    assert (again.family, again.channels, again.delay) == (improved.family, improved.channels, improved.delay)
    assert again.taps.tolist() == improved.taps.tolist()


def test_signals_come_back_at_the_stated_error(improved, fir):
    x = np.random.default_rng(0).standard_normal(20_000)
    error = qmfdesign.synthesize(qmfdesign.analyze(x, improved), improved)[: len(x)] - x
    assert np.mean(error**2) == pytest.approx(improved.metrics.E_r / np.pi, rel=0.2, abs=1e-20)


def test_it_is_reported_and_plotted(improved, run):
    improved.save("a.json")
    outcome = run("evaluate", "a.json")
    assert outcome.status == 0 and all(name in outcome.out for name in improved.metrics.COMPARED)
    assert improved.name in improved._repr_html_()
    assert all(axes.lines for axes in qmfdesign.plot(improved).axes)


def test_bad_taps_are_refused(published):
    with pytest.raises(InputError):
        replace(published, taps=published.taps * np.nan, fixed=None)
    with pytest.raises(InputError, match="taps"):
        qmfdesign.improve(published, taps=10**6)


@pytest.mark.parametrize("again", [lambda design: design, copy.deepcopy, lambda d: pickle.loads(pickle.dumps(d))])
def test_a_design_cannot_be_changed(improved, again):
    design = again(improved)
    with pytest.raises(TypeError):
        design.bounds.update(E_s=1.0)
    with pytest.raises(TypeError):
        design.search.options["seed"] = 1
    with pytest.raises(ValueError, match="WRITEABLE"):
        design.taps.flags.writeable = True
    assert design.to_dict() == improved.to_dict()
