"""Reproduce the papers' study of the objective's weight on Floudas and Pardalos's problem 2.3.

python benchmarks/weights.py [PLOT.png]
"""

import sys

import numpy as np
from scipy.optimize import LinearConstraint

import optim
import optim.benchmarks

PROBLEM = optim.benchmarks.get("2.3")
AS_IN_THE_PAPERS = {"scale": False, "interval": 1, "accuracy": 1e-3}


def descend(papers: bool = True, **options: object) -> optim.Result:
    """From the middle of the box. For the papers, the bounds are constraints like any other."""
    bounds, constraints = PROBLEM.bounds, list(PROBLEM.constraints)
    if papers:
        bounds, options = None, AS_IN_THE_PAPERS | options
        constraints.append(LinearConstraint(np.eye(13), 0, 1))
    options["trajectory"] = True
    return optim.minimize(PROBLEM.fun, bounds, constraints, x0=[0.5] * 13, method="lagrangian", options=options)


def outcome(result: optim.Result) -> str:
    path = result.trajectory
    return f"{path.ending} after {len(path.fun):,} at {path.fun[-1]:.4g} ({result.seconds:.2f} s)"


def main(plot: str | None) -> None:
    static = {n: descend(weight=1 / n, adaptive=False, accuracy=1e-4, max_iterations=1000) for n in (1, 3, 5, 10, 15)}
    for n, result in static.items():
        print(f"slack, static w = 1/{n}: {outcome(result)}")
    slow = descend(inequalities="maxq", weight=0.1, adaptive=False, max_iterations=10**6)
    quick = descend(inequalities="maxq", weight=0.1)
    print(f"MaxQ, static w = 1/10: {outcome(slow)}\nMaxQ, adaptive from 1/10: {outcome(quick)}")
    print(f"{len(slow.trajectory.fun) / len(quick.trajectory.fun):.0f} times fewer iterations")
    if plot:
        shown = {"slack, w = 1": static[1], "slack, w = 1/3": descend(weight=1 / 3, adaptive=False, max_iterations=100)}
        shown |= {"slack, w = 1/10": static[10], "MaxQ, adaptive": quick}
        optim.plot_trajectory(*shown.values(), labels=list(shown)).savefig(plot, dpi=90)
    for papers in (False, True):
        print("\nAdaptive, as in the papers" if papers else "\nAdaptive, with the default options")
        for power in range(-5, 6):
            cells = [outcome(descend(papers, inequalities=form, weight=10.0**power)) for form in ("slack", "maxq")]
            print(f"w = 1e{power:<3} slack: {cells[0]:<48} MaxQ: {cells[1]}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else None)
