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
from optim._support.halting import checkpoint
from optim._support.linalg import triangular_factor, triangular_inverse
from optim._support.types import Floats
from qmfdesign._search.problem import BankProblem
from qmfdesign._search.real import local_options
from qmfdesign._search.stages import BARE

# The step for differences of the slope, in whitened coordinates, where a metric changes by its own size in a step of 1.
_DIFFERENCE = 1e-6
# The least curvature, relative to the Gauss-Newton model's: a flatter valley bends before it ends.
_FLATTEST = 0.15
# Past this fraction of a bound, the linear model of its slack says little.
_MOST_TIGHTENING = 0.3
# Enough random steps for a steady median of each constraint's curvature.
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
        """The loss in the objective over mu: half for each variable and each active constraint, and one more."""
        return (len(self.x) + np.count_nonzero(self.multipliers)) / 2 + 1


def basin_at(problem: BankProblem, x: Floats) -> Basin:
    whitening = problem.whitening(x)
    active = problem.slacks(x) < max(1e-5, 10 * problem.tolerance)
    multipliers = np.zeros(len(active))
    normals = problem.slack_jacobian(x)[active] @ whitening
    multipliers[active] = np.linalg.lstsq(normals.T, problem.gradient(x) @ whitening, rcond=1e-8)[0].clip(0)

    def slope(point: Floats) -> Floats:
        checkpoint()
        return (problem.gradient(point) - multipliers @ problem.slack_jacobian(point)) @ whitening

    # Where ripple peaks tie, the slope jumps on one side. Take each column from the calmer side.
    here = slope(x)
    sides = [[(slope(x + step * axis) - here) / step for step in (_DIFFERENCE, -_DIFFERENCE)] for axis in whitening.T]
    hessian = np.array([min(pair, key=np.linalg.norm) for pair in sides])
    hessian[np.linalg.norm(hessian, axis=1) > 1e4] = 0
    curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
    axes = whitening @ directions / np.sqrt(np.maximum(curvatures, _FLATTEST))
    return Basin(x, problem.objective(x), multipliers, axes)


def _guard_rails(problem: BankProblem, allowance: float, rng: np.random.Generator) -> Floats:
    """Rows for `_narrowed` that keep a region within the range where the quadratic model holds.

    One block keeps the band energies within `allowance` times their bounds. The other limits the distance from the
    optimum, whose square adds to E_r. They matter when the multipliers constrain little: for a filter much longer
    than its baseline, or for a small budget.
    """
    count = problem.free_count
    energy = count / allowance * 10 ** rng.uniform(-0.7, 0.7)
    length = count / (allowance * problem.scales["E_r"]) ** 0.5 * 10 ** rng.uniform(-1.5, 0.5)
    rails = np.vstack([energy**0.5 * problem.band_factor, length**0.5 * np.eye(count)])
    return np.pad(rails, ((0, 0), (0, problem.size - count)))


def _narrowed(axes: Floats, rows: Floats) -> Floats:
    """The spread that is left when ``rows' rows`` is added to the precision."""
    return axes @ triangular_inverse(triangular_factor(np.vstack([np.eye(len(axes)), rows @ axes])))


def distant_region(
    problem: BankProblem, basin: Basin, violation: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A wide region about the optimum, for a budget so small that its best filter is far outside the bounds."""
    axes = basin.axes * (violation / basin.shares) ** 0.5
    return basin.x, _narrowed(axes, _guard_rails(problem, violation, rng))


def region(
    problem: BankProblem, basin: Basin, mu: float, caution: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The region about an optimum: its centre, and the S for which S S' is its covariance.

    `mu` is each part's share of the loss, and `caution` scales how far inside the bounds the centre lies.
    """
    axes = _narrowed(basin.axes * mu**0.5, _guard_rails(problem, 1.0, rng))
    normals = problem.slack_jacobian(basin.x)
    # Each slack's own spread, once the active constraints have narrowed the region.
    narrow = _narrowed(axes, normals * (basin.multipliers / mu)[:, None])
    room = np.minimum(np.linalg.norm(normals @ narrow, axis=1), _MOST_TIGHTENING) + 1e-12

    def spread_at(x: Floats, slacks: Floats) -> Floats:
        return _narrowed(axes, problem.slack_jacobian(x) / np.maximum(slacks, room)[:, None])

    slacks = problem.slacks(basin.x)
    reach = rng.uniform(0.5, 1.7)  # How far out the rounded filters will lie is not known, so it is drawn.
    steps = reach * rng.standard_normal((_PROBES, problem.size)) @ spread_at(basin.x, slacks).T
    bends = [slacks - (problem.slacks(basin.x + step) + problem.slacks(basin.x - step)) / 2 for step in steps]
    bend = np.clip(np.median(bends, axis=0), -room, _MOST_TIGHTENING)
    tightening = caution * room + bend
    centre = optim.minimize(
        problem.objective,
        jac=problem.gradient,
        constraints={"type": "ineq", "fun": lambda x: problem.slacks(x) - tightening, "jac": problem.slack_jacobian},
        x0=basin.x,
        method="sqp",
        max_evaluations=60,
        options=local_options(problem) | BARE | {"tolerance": 1e-6, "feasibility_tolerance": 1e-2 * mu},
    ).x
    return centre, spread_at(centre, problem.slacks(centre) - bend)
