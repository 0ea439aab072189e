import json
import math
import signal
from pathlib import Path

import numpy as np
import pytest
from reference import checked_ratio, reference_metrics

import qmfdesign
from qmfdesign import InputError
from qmfdesign._core.bounds import resolve_bounds
from qmfdesign._families.qmf.problem import QmfProblem
from qmfdesign._families.qmf.response import inner_half
from qmfdesign._families.qmf.sampled import sampled_model

# The papers' problem, with a small part of the default search, which is enough for these.
QUICK = {"restarts": 7, "paper_bounds": True, "workers": 1}


def stop_past(ratio):
    def callback(progress):
        if progress.ratio is not None and progress.ratio < 0.9999 * ratio:
            raise StopIteration

    return callback


def improved_past(ratio, name, objective="E_r", **options):
    """A design below `ratio`, which a third of the default search must find. The search stops once it has."""

    design = qmfdesign.improve(
        name, minimize=objective, callback=stop_past(ratio), **QUICK | {"restarts": 31}, **options
    )
    assert integer_ratio(design, objective) < ratio
    return design


def terms_in(design):
    return [(abs(n) ^ 3 * abs(n)).bit_count() for n in design.fixed.integers]


def integer_ratio(design, objective="E_r"):
    """The ratio, once the taps are shown to be the stored integers."""
    fixed = design.fixed
    assert max(map(abs, fixed.integers)) < 2**fixed.bits
    assert design.taps.tolist() == [n / 2**fixed.bits / fixed.scale for n in fixed.integers]
    return checked_ratio(design, objective)


# The ratios are those of the project's trial implementation.
@pytest.mark.parametrize(
    ("name", "terms", "bits", "ratio"),
    [("32e", 3, 22, 0.7361), ("24d", 6, 22, 0.7566), ("16b", 4, 15, 0.996), ("g722", 4, 15, 0.649)],
)
def test_beats_the_trial(name, terms, bits, ratio, few_starts):
    design = improved_past(ratio, name, terms=terms, bits=bits)
    assert max(terms_in(design)) <= terms and design.fixed.bits == bits


def test_bits_alone_beat_rounding(few_starts):
    improved_past(0.9, "16c", bits=11)
    assert not qmfdesign.quantize("16c", bits=11).feasible


def test_a_total_budget_and_the_fewest_terms(few_starts):
    capped = qmfdesign.improve("16c", total_terms=47, **QUICK)
    fewest = qmfdesign.improve("16c", fewest_terms=True, **QUICK)
    assert integer_ratio(capped) < integer_ratio(fewest) < 1
    assert sum(terms_in(fewest)) < sum(terms_in(capped)) == capped.fixed.total_terms <= 47


def test_a_budget_of_adders_and_the_fewest(few_starts):
    capped, fewest = (
        qmfdesign.improve("16c", **budget, **QUICK | {"restarts": 15})
        for budget in ({"adders": 26}, {"fewest_adders": True})
    )
    assert integer_ratio(capped) < integer_ratio(fewest) < 1
    assert qmfdesign.adder_graph(fewest).total_adders < qmfdesign.adder_graph(capped).total_adders <= 26
    assert qmfdesign.adder_graph(qmfdesign.improve("16c", adders=9, restarts=3, workers=1)).total_adders <= 9


def test_an_integer_baseline_is_never_made_worse(run, few_starts):
    record = Path(__file__).parents[3] / "designs/3-terms/johnston-16c.json"
    assert qmfdesign.improve(record, terms=3, restarts=0).feasible
    assert "does not dominate johnston-16b" in run("evaluate", record, "--against", "16b").out


def test_a_power_of_two_scale(few_starts):
    design = improved_past(0.85, "16c", terms=5, power_of_two_scale=True)
    assert math.log2(design.fixed.scale).is_integer()


def test_other_options_work_as_for_real_taps(few_starts):
    design = improved_past(0.8, "12b", "delta_s", terms=4, taps=16, hold_edges=True)
    new, old = reference_metrics(design.taps), reference_metrics(design.baseline.taps)
    assert len(design.taps) == 16
    assert new["omega_p"] >= old["omega_p"] and new["omega_s"] <= old["omega_s"]


@pytest.mark.parametrize(
    ("name", "options", "ratio"),
    [
        ("16c", {"method": "dlm"}, 0.96),
        ("16c", {"method": "dlm", "weights": "static"}, 0.96),
        ("24c", {"method": "dsa"}, 0.98),
    ],
)
def test_the_thesis_methods_match_its_results(name, options, ratio, few_starts):
    design = qmfdesign.improve(name, terms=6, paper_bounds=True, restarts=0, callback=stop_past(ratio), **options)
    assert integer_ratio(design) < ratio
    assert max(terms_in(design)) <= 6 and design.search.method == options["method"]


@pytest.mark.parametrize("name", ["8a", "32e", "64d"])
def test_the_sampled_model_is_close_to_the_exact_one(name):
    old = qmfdesign.load(name)
    half = inner_half(old.taps)
    guards = {"ripple_db": old.metrics.ripple_db, "attenuation_db": old.metrics.attenuation_db - 1}
    bounds = resolve_bounds(old.metrics, hold_edges=True, guards=guards)
    problem = QmfProblem(old.bank_family, old.metrics, "E_r", bounds, len(old.taps), old.metrics.omega_s)
    model = sampled_model(problem, half, 1.0)[0]
    moved = half + 0.05 * problem.whitening(half) @ np.random.default_rng(0).standard_normal(len(half))
    values = np.zeros(1 + model.constraints)
    model.measure(model.matrix @ moved, model.data, np.inf, values)
    assert values == pytest.approx(model.exact(moved), abs=2e-4)


def test_workers_do_not_change_the_result(few_starts):
    first, second = (qmfdesign.improve("8a", terms=3, restarts=17, workers=count) for count in (1, 3))
    assert first.to_dict() == second.to_dict()


@pytest.mark.parametrize("method", ["beam", "dlm"])
def test_an_early_ctrl_c_still_gives_integers(method, few_starts):
    pressed = []

    def press(progress):
        if not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    design = qmfdesign.improve("16c", terms=2, method=method, callback=press)
    assert design.search.ending == "interrupted" and max(terms_in(design)) <= 2


@pytest.mark.parametrize("source", [[1, 1], [1, 3, 3, 1], [-3, 67, 67, -3]])
@pytest.mark.parametrize("budget", [{"terms": 1, "bits": 2}, {"total_terms": 2}])
def test_tiny_filters_and_budgets_are_kept_to(source, budget, few_starts):
    design = qmfdesign.improve(source, **budget, restarts=3, workers=1)
    assert max(terms_in(design)) == 1 and sum(terms_in(design)) <= budget.get("total_terms", 4)


def test_the_report_and_the_saved_integers(run, few_starts):
    status, out, _ = run("improve", "16c", "--terms", 3, "--restarts", 3, "--paper-bounds", "-o", "a.txt")
    design = qmfdesign.load("a.txt")
    assert status == 0 and design.against(qmfdesign.load("16c")).improved
    assert np.loadtxt("a.txt", dtype=int).tolist() == list(design.fixed.integers)
    for words in (*design.fixed.csd, "plain rounding", "scale", "adders"):
        assert words in out
    design.save("a.json")
    assert qmfdesign.load("a.json").fixed == design.fixed


def test_a_hopeless_budget_exits_1_with_advice(run, few_starts):
    status, out, _ = run("improve", "24b", "--terms", 2, "--restarts", 3, "--paper-bounds")
    assert status == 1
    for words in ("closest", "misses E_p by", "--terms 3", "--taps 28"):
        assert words in out


def test_evaluate_recognises_integers(run):
    Path("a.txt").write_text("-3 67 67 -3")
    fixed = json.loads(run("evaluate", "a.txt", "--gain", 128, "--json").out)["fixed"]
    assert (fixed["bits"], fixed["scale"], fixed["total_terms"], fixed["adders"]) == (7, 1, 10, 9)
    assert qmfdesign.load("g722").fixed.integers[:4] == (3, -11, -11, 53)
    assert qmfdesign.load("32e").fixed is None and qmfdesign.improve("g722", restarts=0).fixed is None


def test_a_document_whose_integers_and_taps_disagree_is_refused(tmp_path):
    fields = qmfdesign.load("g722").to_dict()
    fields["fixed"]["scale"] = 0.9
    (tmp_path / "a.json").write_text(json.dumps(fields))
    with pytest.raises(InputError, match="must equal its fixed-point"):
        qmfdesign.load(tmp_path / "a.json")


def test_plain_rounding_is_plain():
    old = qmfdesign.load("32e")
    assert qmfdesign.quantize(old, bits=12).fixed.integers == tuple(np.rint(old.taps * 2**12))
    assert qmfdesign.quantize(old, total_terms=50).fixed.total_terms == 50


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"terms": 0}, "^terms must"),
        ({"terms": -2}, "^terms must"),
        ({"bits": 33}, "limit of 32"),
        ({"bits": 1}, "round to zero"),
        ({"total_terms": 1}, "^total_terms must"),
        ({"power_of_two_scale": True}, "add terms"),
        ({"method": "dlm"}, "add terms"),
        ({"method": "sqp", "terms": 3}, "real taps"),
        ({"method": "dsa", "fewest_terms": True}, "only the terms in each tap"),
        ({"weights": "static"}, "method dlm"),
    ],
)
def test_bad_budgets_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        qmfdesign.improve("8a", **options)
