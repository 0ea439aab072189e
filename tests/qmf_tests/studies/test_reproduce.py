import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from reference import reference_ratios

import qmfdesign
from qmfdesign import InputError
from qmfdesign._core.checks import command_line
from qmfdesign._studies.reproduce import comparison, trials
from qmfdesign._studies.reproduce.experiments import EXPERIMENTS, Case
from qmfdesign._studies.reproduce.record_book import parse_command

BOOK = Path(__file__).parents[3] / "designs"
QUICK = ("--quick", "--workers", 1)


def test_table_7_prints_ours_beside_theirs(run):
    status, out, _ = run("reproduce", "Table 7", "--filter", "24d", *QUICK)
    paper, ours, _ = (line.split() for line in out.splitlines()[3:6])
    assert status == 0 and paper == "24d paper 0.789 1.000 0.835 1.000 1.000 1.000 6.6 min".split()  # noqa: SIM905
    assert ours[:2] == ["Lagrangian", "0.7887"] and ours[-1] == "matches"
    assert "Recalled by a language model" in out


def test_the_thesis_own_annealing_is_measured_truly(run, monkeypatch):
    whole = EXPERIMENTS["table-5.4"]()
    monkeypatch.setitem(EXPERIMENTS, "table-5.4", lambda: replace(whole, cases=whole.cases[:3]))
    (table,) = json.loads(run("reproduce", "table-5.4", "--json", *QUICK).out).values()
    assert [case["paper"].get("E_r") for case in table["cases"]] == [None, 0.81, 0.99]
    for case in table["cases"]:
        for ours in case["ours"]:
            ratios = reference_ratios(ours["taps"], qmfdesign.load("24c").taps)
            assert ours["ratios"] == pytest.approx(ratios, rel=1e-8)
            assert ours["dominates"] == (max(ratios.values()) <= 1)


def test_a_figure_is_drawn_and_a_shortfall_is_named(run, monkeypatch):
    whole = EXPERIMENTS["figure-5.5"]()
    monkeypatch.setitem(EXPERIMENTS, "figure-5.5", lambda: replace(whole, cases=(whole.cases[3], whole.cases[9])))
    Path("figure-5.5.png").write_text("mine")
    status, out, _ = run("reproduce", "5.5", *QUICK)
    assert status == 0 and "adaptive falls short of the paper: 32d, w = 10000." in out
    assert Path("figure-5.5.png").read_text() == "mine" and Path("figure-5.5-2.png").read_bytes()[1:4] == b"PNG"


def test_each_weight_on_real_taps_leads_to_the_papers_design(run, monkeypatch, unrendered):
    whole = EXPERIMENTS["figure-15"]()
    monkeypatch.setitem(EXPERIMENTS, "figure-15", lambda: replace(whole, cases=(whole.cases[2], whole.cases[5])))
    (table,) = json.loads(run("reproduce", "figure-15", "--json", *QUICK).out).values()
    assert [case["ours"][0]["ratios"]["E_r"] for case in table["cases"]] == pytest.approx([0.789] * 2, abs=1e-3)
    assert "24d, w = 1e-05, our rule: converged at t = " in table["remarks"][1] and Path("figure-15.png").exists()
    ours, best_static = (int(line.split()[-2].replace(",", "")) for line in table["remarks"][1:3])
    estimated = int(table["remarks"][3].split()[-2].replace(",", ""))
    assert max(ours, estimated) <= 1.25 * best_static


def test_figure_5_4_is_not_table_5_4_and_follows_one_multiplier(run, unrendered):
    status, out, _ = run("reproduce", "Figure 5.4", *QUICK)
    assert status == 0 and "at round robin" in out and Path("figure-5.4.png").exists()


def test_table_5_1_keeps_each_taps_three_leading_terms():
    def leading(tap):
        rest = round(tap * 2**22)
        terms = []
        for place in range(24):  # The non-adjacent form, from the last digit up.
            digit = (2 - rest % 4) if rest % 2 else 0
            terms += [digit * 2**place] * abs(digit)
            rest = (rest - digit) // 2
        return sum(terms[-3:])

    (trial,) = EXPERIMENTS["table-5.1"]().cases[2].trials
    design = trials.run(trial, seed=0, quick=True).design
    assert list(design.fixed.integers) == [leading(0.5565 * tap) for tap in qmfdesign.load("32e").taps]


def test_what_cannot_be_reproduced_is_said():
    text = " ".join(" ".join(comparison.as_text(EXPERIMENTS["table-5.3"](), {})).split())
    assert "(Chen 64, 3 terms; Chen 80, 3 terms): Chen and Lee's taps were not found" in text
    assert "(32e, SIMANN; 32e, EA-Ct; 32e, EA-Wt): a third-party solver" in text


@pytest.mark.parametrize(("printed", "word"), [("0.72", "better"), ("0.71", "matches"), ("0.711", "FALLS SHORT")])
def test_the_verdict_allows_for_the_papers_rounding_and_no_more(printed, word):
    design, case = qmfdesign.load(BOOK / "real/johnston-32e.json"), Case("", "32e", (), (printed,))
    assert comparison.verdict(case, design) == word
    assert comparison.verdict(case, replace(design, bounds={"T_t": 0.1})) == "FALLS SHORT: misses T_t"


def test_the_record_book_is_checked_by_its_commands(run):
    Path("book").mkdir()
    shutil.copy(BOOK / "real/johnston-8a.json", "book")
    qmfdesign.design(5600, 40, fs=16000, minimize="ripple", restarts=0).save("book/specified.json")
    status, out, _ = run("reproduce", "--record-book", "book", "--workers", 1)
    assert status == 0 and "2 of 2 designs" in out

    boast = qmfdesign.load(BOOK / "real/johnston-24d.json").to_dict()
    boast["search"]["command"] += " --restarts 0"
    Path("book/boast.json").write_text(json.dumps(boast))
    status, out, _ = run("reproduce", "--record-book", "book/boast.json", "--workers", 1, "--json")
    (row,) = json.loads(out)
    assert (status, round(row["saved"], 3), round(row["now"], 3), row["verdict"]) == (1, 0.753, 0.789, "WORSE")


def test_a_recorded_command_parses_back_to_its_options():
    options = {"terms": 3, "hold_edges": True, "bounds": {"T_t": "+1%"}, "method": "dlm", "time_limit": 0.5}
    assert parse_command(command_line("improve", options, "a b.txt")) == ("improve", {"source": "a b.txt", **options})


@pytest.mark.parametrize(
    "command",
    [
        "touch made",
        "qmfdesign improve 8a; touch made",
        "qmfdesign improve 8a -o made.json",
        "qmfdesign improve 8a --output made.json",
        "qmfdesign improve 8a --workers 1000",
        "qmfdesign improve - --seed 0",
        "qmfdesign export 8a",
        "qmfdesign improve '8a",
        "qmfdesign improve 8a --seed",
    ],
)
def test_any_other_command_is_refused(command):
    with pytest.raises(InputError, match="not one that improve or design records"):
        parse_command(command)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("table-9", "unknown experiment"),
        ("table-7 --filter g722", "a filter of these experiments"),
        ("--record-book nowhere", "no saved designs"),
        ("table-7 --record-book .", "leave out experiments"),
    ],
)
def test_bad_input(run, arguments, message):
    status, out, err = run("reproduce", *arguments.split())
    assert (status, out) == (2, "") and message in err
