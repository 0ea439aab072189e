"""The one place that decides success."""

from optim._core.problem import Point, Problem
from optim._core.result import Status

DEFAULT_TOLERANCE = 1e-8

_ENDINGS = {
    Status.FINISHED: "The search finished",
    Status.MAX_EVALUATIONS: "The search used all of max_evaluations",
    Status.TIME_LIMIT: "The search reached time_limit",
    Status.CALLBACK: "The callback stopped the search",
    Status.INTERRUPTED: "The search was interrupted",
}


def verdict(
    problem: Problem, searched: Point, ending: Status, tolerance: float, exhaustive: bool
) -> tuple[Status, bool, str]:
    """The status, success and message for a freshly evaluated point, given how the search ended.

    `searched` is that point, with its constraints as the search may have rescaled them. `exhaustive` is whether every
    allowed point was tried. Both change the advice, but success is judged on the user's own constraints.
    """
    point, searched_maxcv = problem.unscaled(searched), searched.maxcv
    if not point.finite and problem.kept is not None and not problem.kept.contains(point.x):
        failure = Status.INFEASIBLE
        finding = "found no point inside the keep_feasible constraints, and so could not call fun. Give an x0 there."
    elif not point.finite:
        failure = Status.NOT_FINITE
        advice = "Every allowed point was tried." if exhaustive else "Check them, or give an x0 where they are."
        finding = f"found no point where the functions are finite. {advice}"
    elif point.maxcv > tolerance >= searched_maxcv:
        failure = Status.INFEASIBLE
        finding = (
            f"its best point has a violation of {point.maxcv:.3g}, which is only rounding error in large constraints. "
            f"Scale them down, or set feasibility_tolerance to {10 * point.maxcv:.0e}."
        )
    elif point.maxcv > tolerance:
        failure = Status.INFEASIBLE
        advice = (
            "Every allowed point was tried, so check the constraints and the bounds."
            if exhaustive
            else "Check that the constraints can all hold, or allow a larger budget."
        )
        finding = f"found no feasible point: the least violation is {point.maxcv:.3g}. {advice}"
    elif problem.has_run_away(point.x):
        failure = Status.UNBOUNDED
        finding = "the objective seems to fall without limit. Add bounds or constraints."
    elif searched_maxcv > tolerance:
        caution = "is feasible only because a constraint is tiny beside feasibility_tolerance. Scale it up"
        return ending, True, f"{_ENDINGS[ending]}, and its best point {caution}."
    else:
        return ending, True, f"{_ENDINGS[ending]}, and its best point is feasible."
    return failure if ending is Status.FINISHED else ending, False, f"{_ENDINGS[ending]}, but {finding}"
