"""The set of filters that are nearly as good as a real optimum, as a Gaussian for the beam search to round.

Near an optimum with Lagrangian Hessian H and multipliers lambda, a feasible filter loses
``d'Hd / 2 + sum(lambda * slack)``. Filters spread evenly over the set that loses at most some amount give
each of those parts an equal share, mu. So their covariance is mu / H, narrowed to mu / lambda across each
active constraint, and their centre is the optimum for bounds tightened by that much. Curved constraints are
tightened further, by what the spread itself costs them on average.
"""

from dataclasses import dataclass

import numpy as np

import optim
from optim._triangular import triangular_factor, triangular_inverse
from optim._types import Floats
from qmfdesign._search.problem import FilterProblem
from qmfdesign._search.real import local_options

_DIFFERENCE = 1e-6
# The least curvature, relative to the Gauss-Newton model's: a flatter valley bends before it ends.
_FLATTEST = 0.15
_MOST_TIGHTENING = 0.3
_PROBES = 12


@dataclass(frozen=True)
class Basin:
    """A local optimum of the real problem, with its quadratic model.

    Attributes:
        x, objective: The optimum and its value.
        multipliers: lambda, for each slack.
        axes: W for which W W' is the inverse of the Lagrangian's Hessian.
    """

    x: Floats
    objective: float
    multipliers: Floats
    axes: Floats

    @property
    def shares(self) -> float:
        """Into how many parts of size mu a loss divides."""
        return (len(self.x) + np.count_nonzero(self.multipliers)) / 2 + 1


def basin_at(problem: FilterProblem, x: Floats) -> Basin:
    whitening = problem.whitening(x)
    active = problem.slacks(x) < max(1e-5, 10 * problem.tolerance)
    multipliers = np.zeros(len(active))
    normals = problem.slack_jacobian(x)[active] @ whitening
    multipliers[active] = np.linalg.lstsq(normals.T, problem.gradient(x) @ whitening, rcond=1e-8)[0].clip(0)

    def slope(point: Floats) -> Floats:
        return (problem.gradient(point) - multipliers @ problem.slack_jacobian(point)) @ whitening

    # Where ripple peaks tie, the slope jumps on one side. Take each column from the calmer side.
    here = slope(x)
    sides = [[(slope(x + step * axis) - here) / step for step in (_DIFFERENCE, -_DIFFERENCE)] for axis in whitening.T]
    hessian = np.array([min(pair, key=np.linalg.norm) for pair in sides])
    hessian[np.linalg.norm(hessian, axis=1) > 1e4] = 0
    curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
    axes = whitening @ directions / np.sqrt(np.maximum(curvatures, _FLATTEST))
    return Basin(x, problem.objective(x), multipliers, axes)


def region(
    problem: FilterProblem, basin: Basin, mu: float, caution: float, reach: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The centre, and the S for which S S' is the covariance.

    `caution` scales the tightening across active constraints. `reach` is how far out the rounded filters are
    expected, as a multiple of the Gaussian's own spread.
    """
    axes = basin.axes * mu**0.5
    natural = np.linalg.norm(problem.slack_jacobian(basin.x) @ axes, axis=1)
    room = np.minimum(natural / (1 + natural * basin.multipliers / mu), _MOST_TIGHTENING) + 1e-12

    def spread_at(x: Floats, slacks: Floats) -> Floats:
        across = problem.slack_jacobian(x) @ axes / np.maximum(slacks, room)[:, None]
        return axes @ triangular_inverse(triangular_factor(np.vstack([np.eye(len(x)), across])))

    slacks = problem.slacks(basin.x)
    steps = reach * rng.standard_normal((_PROBES, problem.size)) @ spread_at(basin.x, slacks).T
    bends = [slacks - (problem.slacks(basin.x + step) + problem.slacks(basin.x - step)) / 2 for step in steps]
    bend = np.clip(np.median(bends, axis=0), -room, _MOST_TIGHTENING)
    centre = optim.minimize(
        problem.objective,
        jac=problem.gradient,
        constraints={
            "type": "ineq",
            "fun": lambda x: problem.slacks(x) - caution * room - bend,
            "jac": problem.slack_jacobian,
        },
        x0=basin.x,
        method="sqp",
        max_evaluations=60,
        options=local_options(problem) | {"tolerance": 1e-6, "feasibility_tolerance": 1e-2 * mu},
    ).x
    return centre, spread_at(centre, problem.slacks(centre) - bend)
