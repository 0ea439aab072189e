"""What `optim.minimize` promises, whatever the method."""

import ast
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import optim
from optim import Grid, OneOf, Status
from optim._methods.registry import METHODS

BOX = [(-2.0, 3.0), (-2.0, 3.0)]


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] - 2) ** 2


def below_the_line(x):
    return 2 - x[0] - x[1]


LINE = {"type": "ineq", "fun": below_the_line}

# The thesis's run lengths suit compiled functions. test_discrete.py and test_compiled.py use the defaults.
BRIEF = {
    "novel": {"descents": 12, "pull": 2},
    "dlm": {"iterations": 2000, "restarts": 5},
    "csa": {"trials": 60, "restarts": 1},
}
# For the tests that are not about how long a method goes on by itself. Each still makes several rounds.
BRIEFER = {
    "sqp": {"restarts": 17},
    "novel": {"descents": 4, "max_iterations": 60, "pull": 2},
    "dlm": {"iterations": 300, "restarts": 3},
    "csa": {"trials": 20, "restarts": 1},
}


@pytest.fixture
def impatient_auto(monkeypatch):
    """As `BRIEFER`, for the method that has no options. It still gets as far as differential evolution."""
    monkeypatch.setattr("optim._methods.auto.method._PATIENCE_PER_VARIABLE", 400)


def with_method(method):
    return partial(optim.minimize, method=method, rng=0, options=BRIEFER.get(method))


def reaches(goal):
    """A callback that ends the search at a feasible point as low as `goal`, which no later point could undo."""
    return lambda so_far: so_far.maxcv <= 1e-8 and so_far.fun <= goal


# These two are each for one kind of problem, and are tested on that below.
GENERAL = [name for name in METHODS if name not in ("exchange", "ipopt")]


@pytest.fixture(params=GENERAL)
def minimize(request, impatient_auto):
    return with_method(request.param)


@pytest.fixture(params=[name for name in GENERAL if not METHODS[name].continuous_only])
def minimize_discrete(request, impatient_auto):
    return with_method(request.param)


@pytest.mark.parametrize("method", GENERAL)
def test_stops_by_itself_at_the_optimum(method):
    result = optim.minimize(bowl, BOX, LINE, method=method, rng=0, options=BRIEF.get(method))
    assert (result.success, result.status) == (True, Status.FINISHED)
    assert result.fun == bowl(result.x) == pytest.approx(0.5, abs=1e-3)
    assert result.history[-1].fun == result.fun


@pytest.mark.parametrize("budget", [1, 2, 3, 10, 57, 500])
def test_every_point_is_counted_within_the_budget_and_the_box(minimize, budget):
    seen = []

    def record(x):
        seen.append(x.copy())
        return -x.sum()

    result = minimize(record, BOX, max_evaluations=budget)
    assert result.nfev == len(seen) <= budget
    assert np.min(seen) >= -2 and np.max(seen) <= 3


def test_a_time_limit_ends_the_search(minimize):
    def slow(x):
        time.sleep(0.01)
        return bowl(x)

    result = minimize(slow, BOX, time_limit=0.05)
    assert result.status == Status.TIME_LIMIT and result.nfev < 10


@pytest.mark.parametrize(("budget", "threaded"), [(None, False), (700, True)])
def test_workers_do_not_change_the_result(minimize, budget, threaded):
    with ThreadPoolExecutor(3) as threads:
        workers = (1, 2, threads) if threaded else (1, 2)
        results = [minimize(bowl, BOX, LINE, max_evaluations=budget, workers=w) for w in workers]
    assert len({(tuple(result.x), result.nit, result.optimality, result.status) for result in results}) == 1


def test_a_callback_can_stop_the_search(minimize):
    def stop(result):
        assert result.status == Status.RUNNING
        raise StopIteration

    assert minimize(bowl, BOX, callback=stop).status == Status.CALLBACK


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_keeps_the_best_point(minimize, presses):
    values = []

    def impatient(x):
        values.append(bowl(x))
        for _ in range(presses * (len(values) == 12)):
            signal.raise_signal(signal.SIGINT)
        return values[-1]

    result = minimize(impatient, BOX, max_evaluations=10**6)
    assert (result.status, result.success) == (Status.INTERRUPTED, True)
    assert result.fun <= min(values[:11]) + 1e-6


def test_contradictory_constraints_give_the_least_violation(minimize):
    apart = [LinearConstraint([[1, 0]], lb=2), LinearConstraint([[1, 0]], ub=1)]
    result = minimize(bowl, BOX, apart, max_evaluations=1000)
    assert not result.success and "no feasible point" in result.message
    assert result.maxcv == pytest.approx(0.5, abs=0.02)


def test_nan_everywhere_fails_and_nan_in_part_is_survived(minimize):
    result = minimize(lambda x: np.nan, BOX)
    assert (result.success, result.status) == (False, Status.NOT_FINITE)
    assert not minimize(bowl, BOX, {"type": "ineq", "fun": lambda x: np.nan}, max_evaluations=200).success
    assert minimize(lambda x: bowl(x) if x[0] > 0.7 else np.nan, BOX, callback=reaches(1e-3)).fun <= 1e-3


def test_an_inequality_may_hold_by_an_infinite_margin(minimize):
    roomy = {"type": "ineq", "fun": lambda x: np.inf if x[0] > 0 else x[0] + 1}
    assert minimize(bowl, BOX, roomy, x0=[-0.5, 0], callback=reaches(1e-4), max_evaluations=5000).fun <= 1e-4


def test_success_comes_from_evaluating_the_point_again(minimize):
    stopped = []

    def stop(result):
        stopped.append(True)
        raise StopIteration

    fickle = {"type": "ineq", "fun": lambda x: -1.0 if stopped else 1.0}
    result = minimize(bowl, BOX, fickle, callback=stop)
    assert (result.success, result.maxcv) == (False, 1)


def test_a_function_may_scribble_on_its_argument(minimize):
    def scribble(x):
        x -= [1, 2]
        return x @ x

    assert minimize(scribble, BOX, callback=reaches(1e-4)).x == pytest.approx([1, 2], abs=0.02)


@pytest.mark.parametrize("threaded", [False, True])
def test_the_users_exception_arrives_unchanged(minimize, threaded):
    calls, error = [], ValueError("mine")

    def fail_later(x):
        calls.append(x)
        if len(calls) > 5:
            raise error
        return bowl(x)

    with ThreadPoolExecutor(2) as threads, pytest.raises(ValueError) as caught:
        minimize(fail_later, BOX, workers=threads if threaded else 1)
    assert caught.value is error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(1, 0), (0, 1)]}, "lower bound 1.0 and upper bound 0.0"),
        ({"bounds": [0, 1]}, "pair for each variable"),
        ({"bounds": [(0, None)] * 2}, "x0"),
        ({"x0": [0, 0, 0]}, "x0 has 3 values"),
        ({"x0": [0, np.nan]}, "finite"),
        ({"fun": lambda x: x}, "one number"),
        ({"fun": lambda x: None}, "real numbers"),
        ({"constraints": below_the_line}, "a constraint must be"),
        ({"constraints": {"type": "less", "fun": below_the_line}}, "'eq' or 'ineq'"),
        ({"constraints": LinearConstraint([[1, 2, 3]], ub=1)}, "3 columns"),
        ({"constraints": NonlinearConstraint(lambda x: x, [0, 0, 0], 1)}, "do not match"),
        ({"bounds": [(0.2, 0.8), (0, 1)], "integrality": True}, "no integer lies between .* 0.2 and 0.8"),
        ({"integrality": [1, 0, 1]}, "there are 2 variables"),
        ({"integrality": [2, 0]}, "True or 1"),
        ({"integrality": "yes"}, "True or 1"),
        ({"bounds": [Grid(1, 0, 0.1), (0, 1)]}, "lower bound 1.0 and upper bound 0.0"),
        ({"bounds": [OneOf([1, 2]), (0, 1)], "integrality": [1, 0]}, "give only one"),
        ({"method": "magic"}, "unknown method"),
        ({"options": {"speed": 9}}, "no option 'speed'"),
        ({"max_evaluations": 0}, "max_evaluations"),
        ({"time_limit": -1}, "time_limit"),
        ({"workers": 0}, "workers"),
        ({"fun": lambda x: 0.0, "workers": 2}, "top level of a module"),
    ],
)
def test_bad_arguments_are_errors(minimize, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        minimize(**{"fun": bowl, "bounds": BOX} | arguments)


@pytest.mark.parametrize("method", ["sqp", "lagrangian", "novel", "em"])
@pytest.mark.parametrize("discrete", [{"bounds": BOX, "integrality": [1, 0]}, {"bounds": [Grid(0, 1, 0.5), (0, 1)]}])
def test_a_continuous_method_refuses_discrete_variables(method, discrete):
    with pytest.raises(ValueError, match=r"integrality.*choose from auto, dlm"):
        optim.minimize(bowl, method=method, **discrete)


def test_every_kind_of_variable_takes_only_its_own_values(minimize_discrete):
    seen = []

    def record(x):
        seen.append(x.copy())
        return ((x - [2.6, 0.33, 3, 0.25]) ** 2).sum()

    bounds = [(-4.5, 7.9), Grid(0, 1.05, 0.1), OneOf([10, 2.2, 4.7, -1]), (-1, 1)]
    limit = LinearConstraint([[1, 1, 0, 0]], ub=3.05)
    settings = {"options": BRIEF.get(minimize_discrete.keywords["method"]), "callback": reaches(0.9089 + 1e-4)}
    result = minimize_discrete(record, bounds, limit, integrality=[1, 0, 0, 0], **settings)
    assert result.success and result.x[:3].tolist() == [3, 0, 2.2] and result.x[3] == pytest.approx(0.25, abs=0.01)
    whole, tenths, listed, _ = map(set, np.transpose(seen))
    assert whole <= set(range(-4, 8)) and tenths <= {k / 10 for k in range(11)} and listed <= {-1, 2.2, 4.7, 10}


def test_integers_need_no_bounds_when_there_is_a_start(minimize_discrete):
    result = minimize_discrete(lambda x: (x[0] - 31.3) ** 2 + (x[1] + 0.2) ** 2, x0=[0.4, 3], integrality=True)
    assert repr(result.x.tolist()) == "[31.0, 0.0]"


def test_a_discrete_problem_with_no_feasible_point_says_so(minimize_discrete):
    odd = NonlinearConstraint(lambda x: 2 * x.sum(), 7, 7)
    result = minimize_discrete(bowl, [(0, 17)] * 2, odd, integrality=True)
    assert (result.success, result.status, result.maxcv) == (False, Status.INFEASIBLE, 1)


def test_variables_may_all_be_fixed(minimize_discrete):
    result = minimize_discrete(bowl, [(1.5, 2.5), (3, 3)], integrality=[1, 0])
    assert result.success and result.x.tolist() == [2, 3]


SPECIAL = {"ipopt": BOX, "exchange": [Grid(-2, 3, 0.5)] * 2}


@pytest.mark.parametrize("method", SPECIAL)
def test_a_special_method_solves_its_own_kind_checks_its_answer_and_refuses_the_other(method):
    solve = partial(optim.minimize, bounds=SPECIAL[method], method=method, rng=0)
    assert solve(bowl, constraints=LINE, callback=reaches(0.501)).fun == pytest.approx(0.5, abs=1e-3)
    assert solve(lambda x: bowl(x) if x[0] > 0.7 else np.nan, callback=reaches(1e-3)).fun == pytest.approx(0, abs=1e-3)
    assert not solve(lambda x: np.nan, max_evaluations=100).success
    beyond = solve(bowl, constraints=LinearConstraint([[1, 1]], lb=7), max_evaluations=100)
    assert not beyond.success and beyond.maxcv >= 1 and beyond.nfev <= 100
    with pytest.raises(ValueError, match=method):
        solve(bowl, bounds=SPECIAL["exchange" if method == "ipopt" else "ipopt"])


def test_optim_never_imports_qmfdesign():
    for path in Path(optim.__file__).parent.rglob("*.py"):
        if "qmfdesign" not in (text := path.read_text()):
            continue
        imports = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Import | ast.ImportFrom)]
        assert not any("qmfdesign" in ast.unparse(node) for node in imports), path
