"""A method written with `optim.extension` alone gets everything that the driver gives the built-in ones."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import optim
from optim.extension import Evaluator, Method, Problem, Run


class Climb(Run):
    """Screens `width` moves by its own means, and passes only the best to the evaluator."""

    def __init__(self, start, width):
        self.x, self.width, self.steps = start, width, 0

    def step(self, evaluator, rng):
        evaluator.check_limits()
        count = int(min(self.width, evaluator.remaining))
        trials = self.x + rng.standard_normal((count, len(self.x))) * 0.7**self.steps
        best = min([self.x, *trials], key=bowl)
        evaluator.record(count)
        self.x = evaluator.evaluate(best).x
        self.steps += 1
        return self.steps < 30


class Climbs(Method):
    name = "climbs"

    def plan(self, state):
        return [Climb(state.best.x, 9) for _ in range(state.round_size(2, 3, settled=False))]


def bowl(x):
    return float(np.sum((x - [1, -2]) ** 2))


def solve(**arguments):
    return optim.minimize(bowl, x0=[0, 0], method=Climbs(), rng=1, **arguments)


def test_an_outside_method_is_run_named_and_counted():
    calls = []
    result = optim.minimize(lambda x: calls.append(x) or bowl(x), x0=[0, 0], method=Climbs(), rng=1)
    assert result.success and result.x == pytest.approx([1, -2], abs=1e-3)
    assert (result.method, result.nruns, result.nit, result.nfev) == ("climbs", 4, 120, 120 * 9 + len(calls))


def test_workers_do_not_change_its_result():
    with ThreadPoolExecutor(2) as pool:
        assert solve(workers=pool).x.tolist() == solve().x.tolist()


def test_recorded_evaluations_count_towards_the_budget():
    result = solve(max_evaluations=55)
    assert result.status is optim.Status.MAX_EVALUATIONS and result.nfev == 55


def test_the_driver_decides_success_with_the_tolerance_given():
    never = {"type": "ineq", "fun": lambda x: -1e-3}
    assert not solve(constraints=never).success
    assert solve(constraints=never, options={"feasibility_tolerance": 1e-2}).success


def test_other_options_are_refused():
    with pytest.raises(ValueError, match="holds its own settings"):
        solve(options={"restarts": 1})


def test_differences_keep_to_a_discrete_variables_values():
    seen = []
    problem = Problem(lambda x: seen.append(x[0]) or bowl(x), [(-5, 5)] * 2, integrality=[1, 0])
    assert Evaluator(problem).derivatives(problem.first)[0] == pytest.approx([-2, 4])
    assert set(seen) == {-1, 0, 1}
