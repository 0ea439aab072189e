import json
import runpy
import shlex
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from reference import SIX, cosine_error, reference_metrics, reference_ratios, stopband_figures
from scipy import signal

import qmfdesign

BOOK = Path(__file__).parents[3] / "designs"
# Opening a design measures it, and both its own test and the table need it.
load = cache(qmfdesign.load)


def records(family):
    paths = [
        path for path in sorted(BOOK.glob("*/*.json")) if json.loads(path.read_text()).get("family", "qmf") == family
    ]
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}/{path.stem}")


def claims_and_baseline(path):
    claims, baseline = json.loads(path.read_text()), load(path.stem)
    claims["omega_s"] = claims["metrics"]["omega_s"]
    assert claims["feasible"] and claims["improved"] and claims["omega_s"] == pytest.approx(baseline.metrics.omega_s)
    return claims, baseline


@records("cosine")
def test_a_cosine_record_is_what_it_claims(path):
    claims, baseline = claims_and_baseline(path)
    new, old = (stopband_figures(taps, claims["omega_s"]) for taps in (claims["taps"], baseline.taps))
    assert (new <= old * 1.0001).all()
    if claims["objective"] == "E_s":
        x, record = np.random.default_rng(0).standard_normal(5000), load(path)
        assert qmfdesign.synthesize(qmfdesign.analyze(x, record), record)[: len(x)] == pytest.approx(x, abs=1e-10)
        assert claims["ratios"]["E_s"] == pytest.approx(new[1] / old[1], abs=1e-3)
        return
    new, old = (cosine_error(taps, baseline.channels, baseline.delay) for taps in (claims["taps"], baseline.taps))
    assert claims["ratios"]["E_r"] == pytest.approx(new / old, abs=1e-6) and new < old


@records("orthogonal")
def test_an_orthogonal_record_is_what_it_claims(path):
    claims, baseline = claims_and_baseline(path)
    even_lags = 2 * np.correlate(claims["taps"], claims["taps"], "full")[len(claims["taps"]) - 1 :: 2]
    assert even_lags == pytest.approx(np.eye(len(even_lags))[0], abs=1e-12)
    peak, energy = stopband_figures(claims["taps"], claims["omega_s"]) / stopband_figures(
        baseline.taps, claims["omega_s"]
    )
    assert peak <= 1.0001 and energy < 1 and claims["ratios"]["E_s"] == pytest.approx(energy, abs=1e-4)


@records("allpass")
def test_an_allpass_record_is_what_it_claims(path):
    claims, baseline = claims_and_baseline(path)
    w = np.linspace(claims["omega_s"], np.pi, 20_000)

    def peak(coefficients):
        even, odd = (
            np.prod([signal.freqz([a, 0, 1], [1, 0, a], w)[1] for a in coefficients[first::2]], axis=0)
            for first in (0, 1)
        )
        return np.abs(even + np.exp(-1j * w) * odd).max()

    assert claims["ratios"]["delta_s"] == pytest.approx(peak(claims["coefficients"]) / peak(baseline.taps), abs=1e-4)


@records("dft")
def test_a_dft_record_is_what_it_claims(path):
    claims, baseline = json.loads(path.read_text()), load(path.stem)
    size, hop, delay = claims["channels"], claims["hop"], claims["delay"]

    def figures(h, g):
        phases = np.array([np.convolve(np.where(np.arange(len(h)) % hop == j, h, 0), g) for j in range(hop)])
        errors = size * phases[:, delay % size :: size]
        errors[:, delay // size] -= 1
        return {"E_r": np.sum(errors**2), "band_alias": phases.var(axis=0).sum() / np.sum(phases.mean(axis=0) ** 2)}

    new, old = figures(claims["taps"], claims["synthesis_taps"]), figures(baseline.taps, baseline.synthesis_taps)
    name = claims["objective"]
    assert claims["improved"] and new["band_alias"] <= old["band_alias"]
    assert claims["ratios"][name] == pytest.approx(new[name] / old[name], rel=1e-6, abs=1e-15)


@records("qmf")
def test_a_record_is_what_it_claims(path):
    claims = json.loads(path.read_text())
    ratios = reference_ratios(claims["taps"], load(path.stem).taps)
    assert claims["ratios"] == pytest.approx(ratios, rel=1e-8)
    for name, value in reference_metrics(claims["taps"]).items():
        assert claims["metrics"][name] == pytest.approx(value, rel=1e-8, abs=0)
    assert claims["feasible"] and ratios["E_r"] < 1 and all(ratios[name] <= 1 for name in SIX)
    assert claims["search"]["command"].startswith(f"qmfdesign improve {path.stem} ")
    if path.parent.name != "real":
        terms, bits = int(path.parent.name[0]), 15 if path.parent.name.endswith("15-bits") else 22
        fixed = claims["fixed"]
        assert claims["taps"] == [n / 2**bits / fixed["scale"] for n in fixed["integers"]]
        assert all(abs(n) < 2**bits and (abs(n) ^ 3 * abs(n)).bit_count() <= terms for n in fixed["integers"])


def test_the_table_is_current_and_every_filter_has_a_record(monkeypatch):
    monkeypatch.setattr(qmfdesign, "load", load)
    assert (BOOK / "README.md").read_text().endswith(runpy.run_path(BOOK / "build.py")["table"]())
    # Lifting banks have no records; docs/results/lifting.md has their figures.
    beatable = {name for name in qmfdesign.catalog() if qmfdesign.load(name).family != "lifting"}
    assert {path.stem for path in BOOK.glob("real/*.json")} == beatable


def test_a_records_command_makes_it_again(run):
    record = qmfdesign.load(BOOK / "real/johnston-24d.json")
    again = json.loads(run(*shlex.split(record.search.command)[1:], "--json").out)
    assert again["ratios"]["E_r"] == pytest.approx(record.ratios["E_r"], abs=1e-5)
