import signal

import numpy as np
import pytest
from hypothesis import given, settings
from sat_formulas import colouring, parity, random_ksat, shuffled
from sat_reference import as_dimacs, false_clauses, fewest_false_clauses, pigeonhole, small_formulas

from optim import Status
from optim.sat import _supervisor, solve
from optim.sat._formula import from_clauses
from optim.sat._lookahead import strengthen
from optim.sat._presets import PRESETS
from optim.sat._rules import rules_for
from optim.sat._simplify import simplify, unreduced
from optim.sat._solve import carry_out, checked_plan

METHODS = ["auto", "basic", "trap", "distance"]
# Each near its threshold, so that both answers occur.
SMALL = {
    "3-sat": lambda rng: random_ksat(12, 57, 3, rng),
    "5-sat": lambda rng: random_ksat(10, 230, 5, rng),
    "colouring": lambda rng: colouring(5, 7, 3, rng, planted=False),
    "parity": lambda rng: parity(12, 11, rng, planted=False),
}


def agrees_with_brute_force(clauses):
    """Checks every method, and returns whether there is a model."""
    fewest = fewest_false_clauses(clauses)
    for method in METHODS:
        result = solve(clauses, method=method, rng=0, max_flips=10_000, workers=1)
        if fewest == 0:
            assert result.satisfiable and result.status is Status.FINISHED
            assert false_clauses(clauses, result.model) == result.unsatisfied == 0
            assert [abs(literal) for literal in result.model] == list(range(1, len(result.model) + 1))
        elif result.satisfiable is None:
            assert result.model is None and false_clauses(clauses, result.closest) == result.unsatisfied >= fewest
        else:
            assert result.satisfiable is False and result.model is None
    return fewest == 0


@settings(max_examples=35)
@given(small_formulas())
def test_untidy_formulas_agree_with_brute_force(clauses):
    agrees_with_brute_force(clauses)


@pytest.mark.parametrize("kind", SMALL)
def test_generated_formulas_agree_with_brute_force(kind):
    rng = np.random.default_rng(1)
    assert {agrees_with_brute_force(shuffled(SMALL[kind](rng), rng)) for _ in range(12)} == {True, False}


@settings(max_examples=80)
@given(small_formulas(shortest=2))
def test_every_model_of_a_simplified_formula_restores_to_one_of_the_original(clauses):
    simplified = simplify(unreduced(from_clauses(clauses)), lambda: False)
    for reduction in (simplified, strengthen(simplified, lambda: False)):
        left, variables = list(reduction.formula), reduction.formula.variables
        assert (fewest_false_clauses(left) == 0) == (fewest_false_clauses(clauses) == 0)
        for bits in range(0, 2 << variables, 2):
            values = np.array([bits >> v & 1 for v in range(variables + 1)], bool)
            if false_clauses(left, signed(values)) == 0:
                assert false_clauses(clauses, signed(reduction.restore(values))) == 0


def signed(values):
    return [v if value else -v for v, value in enumerate(values) if v]


def test_lookahead_agrees_with_a_complete_solver():
    solvers, rng, answers = pytest.importorskip("pysat.solvers"), np.random.default_rng(0), set()
    for _ in range(25):
        clauses = random_ksat(45, 195, 3, rng)
        reduction = strengthen(simplify(unreduced(from_clauses(clauses)), lambda: False), lambda: False)
        with solvers.Minisat22(bootstrap_with=clauses) as peer:
            assert reduction.refuted != peer.solve()
        answers.add(reduction.refuted)
    assert answers == {True, False}


@pytest.mark.parametrize(
    "make",
    [lambda rng: random_ksat(500, 2050, 3, rng), lambda rng: colouring(60, 400, 5, rng), lambda r: parity(40, 40, r)],
)
def test_the_default_solves_harder_formulas_alike_on_any_number_of_threads(make):
    clauses = make(np.random.default_rng(2))
    one, three = (solve(clauses, rng=5, max_flips=10**7, workers=workers) for workers in (1, 3))
    assert false_clauses(clauses, one.model) == 0
    assert (one.model, one.flips, one.nruns, one.method) == (three.model, three.flips, three.nruns, three.method)
    assert solve(clauses, rng=6, max_flips=10**7).flips != one.flips


@pytest.mark.parametrize("method", METHODS)
def test_giving_up_proves_nothing_and_keeps_to_the_limit(method):
    one, three = (solve(pigeonhole(6), method=method, rng=0, max_flips=123_456, workers=n) for n in (1, 3))
    assert (one.satisfiable, one.status, one.flips, one.unsatisfied) == (None, Status.MAX_EVALUATIONS, 123_456, 1)
    assert (one.closest, one.flips, one.nruns) == (three.closest, three.flips, three.nruns)


def test_the_default_refutes_a_small_formula_without_a_limit(monkeypatch):
    monkeypatch.setattr("optim.sat._solve.OPENING_ROUNDS", 2)  # They cannot succeed, and only take time.
    result = solve(random_ksat(30, 200, 3, np.random.default_rng(0)))
    assert (result.satisfiable, result.method, result.closest) == (False, "simplification", None)


def test_settings_that_can_never_leave_a_trap_still_reach_the_limit():
    assert solve(pigeonhole(3), method="basic", options={"decay_period": 1}, max_flips=200, rng=0).flips == 200


def test_time_and_ctrl_c_end_a_search_with_its_best_point():
    result = solve(pigeonhole(6), time_limit=1e-9)
    assert result.status is Status.TIME_LIMIT and result.unsatisfied == false_clauses(pigeonhole(6), result.closest)

    def press_ctrl_c_once(progress):
        if progress.flips and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    pressed, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    result = carry_out(checked_plan("trap", None, 0, None, None, 1), from_clauses(pigeonhole(6)), press_ctrl_c_once)
    signal.signal(signal.SIGINT, before)
    assert (result.status, result.satisfiable) == (Status.INTERRUPTED, None)


def test_a_false_model_is_never_returned(monkeypatch):
    monkeypatch.setattr(_supervisor.Reduction, "restore", lambda self, values: np.zeros(len(self.images), bool))
    with pytest.raises(RuntimeError, match="failed the check"):
        solve([[1, 2]])


def test_the_forms_of_a_formula(tmp_path):
    clauses = [[1, -2], [2, 3], [-1, -3], [-3, -3]]
    (tmp_path / "f.cnf").write_text(as_dimacs(clauses))
    for form in (clauses, np.array(clauses, np.int8), map(set, clauses), tmp_path / "f.cnf", str(tmp_path / "f.cnf")):
        assert solve(form).model == [1, 2, -3]
    assert solve([]).model == [] and solve([[1], []]).satisfiable is False
    cnf = pytest.importorskip("pysat.formula").CNF(from_clauses=clauses)
    cnf.nv = 4
    assert solve(cnf).model == [1, 2, -3, -4]


def test_a_preset_gives_each_method_only_its_own_technique():
    for preset in PRESETS:
        basic, trap, distance = (rules_for(method, {"preset": preset}) for method in METHODS[1:])
        assert trap.special_increase and distance.saved_points
        assert not (basic.special_increase or basic.saved_points or trap.saved_points or distance.special_increase)
        assert [type(value) for value in trap] == [type(value) for value in basic._field_defaults.values()]
    assert rules_for("trap", {"preset": "par16", "flat_limit": 7})[2:5] == (7, 1, 46)


@pytest.mark.parametrize(
    ("formula", "keywords", "message"),
    [
        ([[1, 0]], {}, "clause 0 holds 0"),
        ([[1], [1.5]], {}, "clause 1 holds 1.5"),
        ([[True]], {}, "not an integer"),
        ([1, 2], {}, "must be a list of integers"),
        ([[2**70]], {}, "past the limit"),
        (None, {}, "list of clauses or a path"),
        ([], {"method": "cdcl"}, "method must be one of"),
        ([], {"options": {"tabu": 3}}, "'auto' has no options"),
        ([], {"method": "basic", "options": {"saved_points": 3}}, "no option 'saved_points'"),
        ([], {"method": "basic", "options": {"preset": "x"}}, "preset must be one of"),
        ([], {"method": "basic", "options": {"tabu": 5000}}, "at most 1023"),
        ([], {"method": "basic", "options": {"decay_period": 0}}, "at least 1"),
        ([], {"method": "basic", "options": {"divide": True}}, "at least 2"),
        ([], {"time_limit": float("nan")}, "time_limit"),
        ([], {"max_flips": 0}, "max_flips"),
        ([], {"workers": 0}, "workers"),
    ],
)
def test_bad_arguments_are_explained(formula, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(formula, **keywords)
