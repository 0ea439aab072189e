import csv
import json
import os
import shlex
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qmfdesign
from qmfdesign import InputError
from qmfdesign._core.records import Search
from qmfdesign._studies.sweep import grid, ranges

QUICK = ("--restarts", 0, "--workers", 1)


@pytest.fixture
def searches(monkeypatch):
    """The lengths that were searched. An entry in `faults` is called in place of that length's search."""

    class Log(list):
        faults: dict

    def improve(baseline, **options):
        log.append(options["taps"])
        log.faults.get(options["taps"], bool)()
        return qmfdesign.improve(baseline, **options)

    log = Log()
    log.faults = {}
    monkeypatch.setattr(grid, "improve", improve)
    return log


def documents(sweep):
    return [point.design.to_dict() for point in sweep.points]


def test_each_point_is_the_design_that_its_own_command_gives(run):
    status, out, _ = run("sweep", "16c", "--taps", "14:18", "--bound", "T_t=0%,+2%", *QUICK, "--plot", "front.svg")
    assert status == 0 and out.count("  *  ") == 4 and out.count("misses") == 2
    folder = Path("johnston-16c-sweep")
    points = json.loads((folder / "sweep.json").read_text())["points"]
    table = list(csv.DictReader((folder / "sweep.csv").read_text().splitlines()))
    assert [(row["taps"], row["bound_T_t"]) for row in points] == [(n, b) for n in (14, 16, 18) for b in (1, 1.02)]
    assert [float(row["quality"]) for row in table] == [row["quality"] for row in points]
    for row in points:
        saved = qmfdesign.load(folder / row["file"])
        again = json.loads(run(*shlex.split(saved.search.command)[1:], "--json").out)
        assert (again["taps"], again["ratios"]["E_r"]) == (saved.taps.tolist(), row["quality"])
    assert (folder / "sweep.png").stat().st_size and Path("front.svg").stat().st_size


def test_the_front_is_what_nothing_cheaper_beats(few_starts):
    sweep = qmfdesign.sweep("8a", taps=np.array([8, 10]), terms=[2, 5], restarts=1)
    met = [
        (qmfdesign.adder_graph(point.design).total_adders, point.design.ratios["E_r"])
        for point in sweep.points
        if point.design.feasible
    ]
    expected = [(cost, ratio) for cost, ratio in sorted(met) if ratio == min(r for c, r in met if c <= cost)]
    assert sweep.cost == "adders" and 1 < len(expected) < len(met) < len(sweep.points)
    assert [(point.cost, point.quality) for point in sweep.front] == expected
    rings = next(line for line in sweep.plot().axes[0].lines if line.get_label() == "Pareto front")
    assert list(map(tuple, rings.get_xydata())) == expected
    assert sweep._repr_html_().count(">*<") == len(expected)


def test_specifications_can_be_swept():
    sweep = qmfdesign.sweep(stopband_edge=0.7, attenuation=[30, 50], minimize="ripple", restarts=0)
    alone = [qmfdesign.design(0.7, decibels, minimize="ripple", restarts=0) for decibels in (30, 50)]
    assert documents(sweep) == [design.to_dict() for design in alone]
    assert sweep.plot().axes[0].lines[0].get_xydata().tolist() == [[30, len(alone[0].taps)], [50, len(alone[1].taps)]]


def test_workers_do_not_change_the_designs():
    with ThreadPoolExecutor(2) as threads:
        sweeps = [qmfdesign.sweep("12b", taps=[12, 14, 16], restarts=3, workers=way) for way in (1, 2, threads)]
    assert documents(sweeps[0]) == documents(sweeps[1]) == documents(sweeps[2])


def test_an_interrupted_sweep_resumes_and_a_failed_point_loses_no_other(run, searches, unrendered):
    command = ("sweep", "12b", "--taps", "12:18", *QUICK, "-o", "out")
    searches.faults = {12: lambda: 1 / 0, 16: lambda: signal.raise_signal(signal.SIGINT)}
    status, out, err = run(*command)
    assert (status, searches) == (130, [12, 14, 16])
    assert "Failed at taps 12: ZeroDivisionError" in out and "2 points to go" in err
    del searches[:], searches.faults[16]
    assert (run(*command).status, searches) == (3, [12, 16, 18])

    next(Path("out").glob("taps-14*")).write_text("{")
    del searches[:], searches.faults[12]
    status, out, err = run(*command, "--json")
    assert (status, searches) == (0, [12, 14]) and "2 of 4 points" in err
    fresh = qmfdesign.sweep("12b", taps=range(12, 20, 2), restarts=0)
    assert [row["quality"] for row in json.loads(out)["points"]] == [point.quality for point in fresh.points]


def test_another_search_neither_reuses_nor_replaces_a_point(run, searches, monkeypatch):
    monkeypatch.setattr("qmfdesign._studies.sweep.folder.write_summaries", lambda *_: None)
    for source, seed in (("12b", 0), ("12b", 1), ("12a", 0), ("12b", 0)):
        qmfdesign.sweep(source, taps=[12, 14], restarts=0, seed=seed, folder="out")
    assert len(searches) == len(list(Path("out").iterdir())) == 6


@pytest.mark.parametrize(
    "readings",
    [({"channels": 4}, {"channels": 8}), ({"channels": 8, "hop": 4}, {"channels": 8, "hop": 4, "odd": True})],
)
def test_the_same_taps_read_as_another_bank_are_another_search(run, monkeypatch, readings):
    def improve(baseline, *, workers, **options):
        """Stands in for the search, and returns its start."""
        search = Search(command=None, options=baseline.reading | options, **record)
        return replace(baseline.design.against(baseline.design), search=search)

    record = {"method": "none", "evaluations": 0, "ending": "finished", "version": qmfdesign.__version__}
    monkeypatch.setattr(grid, "improve", improve)
    monkeypatch.setattr("qmfdesign._studies.sweep.folder.write_summaries", lambda *_: None)
    taps = np.kaiser(32, 4) * np.sinc((np.arange(32) - 15.5) / 9) / 9
    sweeps = [qmfdesign.sweep(taps, **reading, gain=1, taps=[32, 48], folder="out") for reading in readings * 2]
    assert [sweep.resumed for sweep in sweeps] == [0, 0, 2, 2]
    for sweep, reading in zip(sweeps, readings * 2, strict=True):
        assert all(vars(point.design.bank_family).items() >= reading.items() for point in sweep.points)


@pytest.mark.skipif(sys.version_info >= (3, 14) or sys.platform != "linux", reason="the fault is inherited by fork")
def test_a_killed_process_fails_only_the_points_in_hand(searches):
    searches.faults = {12: lambda: os._exit(1)}
    statuses = [point.status for point in qmfdesign.sweep("12b", taps=range(12, 26, 2), restarts=0, workers=2).points]
    assert statuses[0] == "failed" and statuses.count("met") >= len(statuses) - 2


@given(st.integers(0, 500), st.integers(1, 40), st.integers(1, 30))
def test_a_range_includes_both_ends_exactly(first, count, step):
    hundredths = range(first, first + count * step + 1, step)
    assert ranges.numbers("", f"{first / 100}:{hundredths[-1] / 100}:{step / 100}") == [n / 100 for n in hundredths]


def test_ranges_as_people_type_them():
    for text in ("2:4", "2..4", "2-4", "2, 3,4", "2:3,4", "2.0:4:1"):
        assert ranges.counts("", text) == [2, 3, 4]
    assert ranges.limits("", "-1%:1%:1%") == ["-1%", "+0%", "+1%"]
    assert ranges.limits("", "30:40 dB:10") == ["30dB", "40dB"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("8a --taps 8", "nothing to sweep"),
        ("--taps 8,10", "give a SOURCE"),
        ("8a --taps 8,9", "even length"),
        ("8a --taps 8:2:16", "with the step last"),
        ("8a --taps 8:10:20", "with the step last"),
        ("8a --taps 8,,10", "a list such as"),
        ("8a --terms 2.5,3", "whole numbers"),
        ("8a --taps 2:1000000000", "past the limit"),
        ("8a --taps 2:1000 --bits 2:32", "past the limit"),
        ("8a --bound T_t=1:2", "needs a step"),
        ("8a --bound T_t=1,05", "decimal comma"),
        ("8a --bound E_r=1,2", "takes no bound"),
        ("8a --taps 8,10 --cost adders", "for integer taps"),
        ("8a --attenuation 30,40", "not an option for a sweep of a SOURCE"),
        ("--stopband-edge 0.4,0.6 --attenuation 30", "half of Nyquist"),
        ("8a --taps 8,10 -o .", "not from a sweep"),
        ("8a --taps 8,10 -o sweep.csv", "cannot make the folder"),
    ],
)
def test_bad_input_is_refused_before_any_search(run, searches, arguments, message):
    Path("sweep.csv").write_text("mine")
    status, out, err = run("sweep", *arguments.split())
    assert (status, out, searches) == (2, "", []) and message in err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("sweep.csv", "mine")]


def test_an_unknown_keyword_is_named():
    with pytest.raises(InputError, match="'tap' is not"):
        qmfdesign.sweep("8a", tap=[8, 10])


def test_a_sources_convention_reaches_its_points():
    swept = qmfdesign.sweep("melgan-4", convention="rave", taps=[47, 63], restarts=0, workers=1)
    assert {point.design.convention for point in swept.front} == {"rave"}
