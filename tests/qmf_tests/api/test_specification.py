import json
import shlex
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import reference_metrics, sampled_figures
from scipy import optimize

import qmfdesign
from qmfdesign._families.qmf.mask import QmfMask
from qmfdesign._families.qmf.response import inner_half
from qmfdesign._families.qmf.sampled import sampled_model


def assert_meets(design, edge, attenuation, ripple):
    reached, rippled = sampled_figures(design.taps, edge)
    assert design.feasible and reached >= attenuation and rippled <= ripple


def own_specification(name):
    old = qmfdesign.load(name)
    return old, old.metrics.omega_s / np.pi, old.metrics.attenuation_db


@pytest.mark.parametrize(
    ("name", "error", "ripple"),
    [("32d", 0.564, 0.0147), ("32e", 0.167, 0.0581), ("48d", 0.819, 0.0072), ("g722", 0.580, 0.0063)],
)
def test_a_published_filters_own_specification_gives_a_better_one(name, error, ripple):
    old, edge, attenuation = own_specification(name)
    least_error, flattest = (
        qmfdesign.design(edge, attenuation, taps=len(old.taps), minimize=objective, restarts=4)
        for objective in ("E_r", "ripple")
    )
    assert_meets(least_error, edge, attenuation, 1)
    assert reference_metrics(least_error.taps)["E_r"] / old.metrics.E_r < 1.02 * error
    assert_meets(flattest, edge, attenuation, 1.02 * ripple)


def test_the_specification_of_48d_needs_only_46_taps():
    old, edge, attenuation = own_specification("48d")
    design = qmfdesign.design(edge, attenuation, ripple=old.metrics.ripple_db, restarts=0)
    assert len(design.taps) == 46
    assert_meets(design, edge, attenuation, old.metrics.ripple_db)


def test_a_very_deep_and_flat_specification_needs_few_taps():
    design = qmfdesign.design(0.8, 200, ripple=1e-6, restarts=0)
    assert design.feasible and len(design.taps) <= 58


def test_the_least_ripple_is_that_of_slsqp_on_a_grid():
    cosines = 2 * np.cos(np.outer(np.linspace(0, np.pi, 401), np.arange(6) + 0.5))

    def slacks(x):
        amplitude = cosines @ x[:-1]
        gain = 20 * np.log10(amplitude**2 + amplitude[::-1] ** 2)[:201]
        return np.concatenate([x[-1] - gain, x[-1] + gain, 1 - 100 * amplitude[300:], 1 + 100 * amplitude[300:]])

    start = np.append(inner_half(qmfdesign.load("12a").taps), 0.1)
    peer = optimize.minimize(lambda x: x[-1], start, constraints={"type": "ineq", "fun": slacks}, tol=1e-10)
    design = qmfdesign.design(0.75, 40, taps=12, minimize="ripple", restarts=0)
    assert design.metrics.ripple_db == pytest.approx(peer.fun, rel=2e-3)


@settings(max_examples=7)
@given(st.floats(0.6, 0.97), st.floats(10, 90), st.floats(-3, 0))
def test_any_specification_is_met_and_not_by_two_taps_fewer(edge, attenuation, log_ripple):
    asked = {"ripple": 10**log_ripple, "restarts": 0}
    design = qmfdesign.design(edge, attenuation, **asked)
    assert_meets(design, edge, attenuation, asked["ripple"])
    if len(design.taps) > 2:
        shorter = qmfdesign.design(edge, attenuation, taps=len(design.taps) - 2, **asked)
        assert (shorter.feasible, shorter.search.taps_needed) == (False, len(design.taps))


@pytest.mark.parametrize("objective", ["E_r", "ripple_db", "delta_s"])
def test_the_problem_has_exact_derivatives(objective):
    old = qmfdesign.load("24c")
    half = inner_half(old.taps)
    mask = QmfMask(old.bank_family, qmfdesign.Specification(stopband_edge=0.63, attenuation_db=35, ripple_db=0.02))
    problem = mask.problem(objective, old.taps)
    x = problem.variables(half)
    step = 1e-9 * np.random.default_rng(0).standard_normal(len(x))
    slopes = (problem.slacks(x + step) - problem.slacks(x - step)) / 2
    assert slopes == pytest.approx(problem.slack_jacobian(x) @ step, rel=1e-4, abs=1e-11)
    model = sampled_model(problem, half, 1.0)[0]
    moved = half * (1 + 1e-4 * np.cos(np.arange(len(half))))
    values = np.zeros(1 + model.constraints)
    model.measure(model.matrix @ moved, model.data, np.inf, values)
    assert values == pytest.approx(model.exact(moved), abs=1e-3)


@pytest.mark.parametrize(
    "budget",
    [
        {"terms": 3, "minimize": "ripple"},
        {"bits": 9, "power_of_two_scale": True},
        {"total_terms": 40},
        {"fewest_terms": True},
        {"adders": 28},
        {"terms": 4, "method": "dlm", "restarts": 0},
    ],
    ids=str,
)
def test_every_budget_meets_a_specification(budget, few_starts):
    design = qmfdesign.design(0.7, 35, taps=16, ripple=0.05, **{"restarts": 3, "workers": 1} | budget)
    assert_meets(design, 0.7, 35, 0.05)
    terms = [(abs(n) ^ 3 * abs(n)).bit_count() for n in design.fixed.integers]
    assert max(terms) <= budget.get("terms", 12) and sum(terms) <= budget.get("total_terms", 200)
    assert max(design.fixed.integers) < 2 ** budget.get("bits", 22)
    assert "adders" not in budget or qmfdesign.adder_graph(design).total_adders <= 28


def test_a_poor_budget_takes_more_taps(few_starts):
    real, sparse = (
        qmfdesign.design(0.75, 45, restarts=7, workers=1, **budget)
        for budget in ({}, {"bits": 8, "power_of_two_scale": True})
    )
    assert_meets(sparse, 0.75, 45, 0.05)
    assert sparse.fixed.bits == 8 and len(sparse.taps) > len(real.taps)


def test_johnstons_design_is_the_catalogues_reconstruction():
    design = qmfdesign.design(0.5406, alpha=2, taps=48)
    assert design.taps == pytest.approx(qmfdesign.load("48e").taps, abs=1e-7)


def test_the_edge_itself_is_checked_as_well_as_the_peaks():
    design = qmfdesign.design(0.7, 40, taps=16, restarts=0)
    earlier = replace(design, specification=replace(design.specification, stopband_edge=0.69999))
    assert design.feasible and list(earlier.missed) == ["attenuation_db"]


def test_the_command_saves_the_specification_and_can_be_repeated(run, few_starts):
    status, out, _ = run("design", "--stopband-edge", 16800, "--fs", 48000, "--attenuation", 40, "--minimize", "ripple")
    assert status == 0 and "from 16800 Hz on" in out and "the limit is 0.05 dB" in out
    saved = qmfdesign.load("qmf-16-40dB.json")
    assert saved.specification == qmfdesign.Specification(stopband_edge=0.7, attenuation_db=40, ripple_db=0.05, fs=48e3)
    assert json.loads(run(*shlex.split(saved.search.command)[1:], "--json").out) == saved.to_dict()
    assert "specification is met" in run("evaluate", "qmf-16-40dB.json").out
    assert "at 6 bits this design does not keep" in run("export", "qmf-16-40dB.json", "-f", "coe", "--bits", 6).err
    improved = json.loads(run("improve", "qmf-16-40dB.json", "--restarts", 0, "--json").out)
    assert improved["specification"]["attenuation_db"] == 40

    magnitude, _, reconstruction, _ = qmfdesign.plot(saved).axes
    assert magnitude.lines[-1].get_xydata().tolist() == [[16800, 0], [16800, -40], [24000, -40]]
    assert [line.get_ydata()[0] for line in reconstruction.lines[1:]] == [0.05, -0.05]


def test_what_cannot_be_met_exits_1_and_says_what_it_takes(run):
    Path("keep.json").write_text("mine")
    asked = ["design", "--stopband-edge", 0.65, "--attenuation", 60, "--ripple", 0.05, "--restarts", 0]
    status, out, _ = run(*asked, "--taps", 16, "-o", "keep.json")
    assert (status, Path("keep.json").read_text()) == (1, "mine")
    assert "closest design" in out and "MISSED" in out
    assert run(*asked, "--taps", out.split("try --taps ")[1].split(".")[0]).status == 0
    assert "past the limit" in run("design", "--stopband-edge", 0.501, "--attenuation", 60, "--taps", 8).out


def test_a_search_that_is_stopped_at_once_still_gives_the_kind_of_design_asked_for():
    def stop(_):
        raise StopIteration

    design = qmfdesign.design(0.6, 50, terms=3, callback=stop)
    assert design.search.ending == "callback" and design.fixed.terms <= 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("0.5 --attenuation 40", "cross at half of Nyquist"),
        ("0.4 --attenuation 40", "try 0.6"),
        ("14000 --attenuation 40", "--fs"),
        ("0.6 --attenuation 40 --fs 48000", "try 14400"),
        ("24000 --attenuation 40 --fs 48000", "12000 and 24000 Hz"),
        ("nan --attenuation 40", "finite"),
        ("0.6 --attenuation -40", "Try 40"),
        ("0.6 --attenuation 400", "10 to 200"),
        ("0.6 --attenuation 40 --taps 31", "even length"),
        ("0.6 --attenuation 40 --ripple 0", "never perfectly"),
        ("0.6 --attenuation 40 --minimize T_t", "choose from E_r, ripple"),
        ("0.6", "give --attenuation"),
        ("0.6 --alpha 1", "give --taps"),
        ("0.6 --alpha 0 --taps 8", "--alpha is a weight"),
        ("0.6 --alpha 1 --taps 8 --attenuation 40", "only a weight"),
        ("0.6 --alpha 1 --taps 8 --terms 3", "real taps"),
    ],
)
def test_bad_input_explains_the_rule(run, arguments, message):
    status, out, err = run("design", "--stopband-edge", *arguments.split())
    assert (status, out) == (2, "") and message in err
    assert not list(Path().iterdir())


def test_a_design_displays_as_html_in_which_its_name_is_text():
    design = replace(qmfdesign.design(0.7, 40, taps=16, restarts=0), name="<b>&")
    text = list(ElementTree.fromstring(design._repr_html_()).itertext())
    assert text[0] == "<b>&: 16 taps" and {"40.00", "active"} <= set(text)
    assert "0.7122" in qmfdesign.improve("32e", restarts=0)._repr_html_()


@pytest.mark.parametrize(
    ("edge", "attenuation", "options", "feasible"),
    [
        (0.9, 15, {"terms": 1}, True),
        (0.6, 40, {"taps": 2, "terms": 2}, False),
        (0.7, 200, {"taps": 4, "ripple": 1e-6}, False),
        (0.8, 40, {"taps": 48}, True),
    ],
)
def test_extreme_specifications_still_give_a_bank(edge, attenuation, options, feasible, few_starts):
    design = qmfdesign.design(edge, attenuation, restarts=0, **options)
    reached, ripple = sampled_figures(design.taps, edge)
    assert design.feasible == feasible == (reached >= attenuation) and ripple <= 1
