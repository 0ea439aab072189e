"""`optim solve`."""

import math
import sys
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optim._cli import problem_file
from optim._cli.arguments import METHOD_HELP, MaxEvaluations, Plain, TimeLimit, parse_method
from optim._support.cluster import Scheduler, workers_or_cluster
from optim._support.files import WRITER
from optim._support.terminal import (
    INTERRUPTED,
    NOT_REACHED,
    BadInput,
    notice,
    progress,
    refusals_as_bad_input,
    show,
    strict_json,
    table,
)

if TYPE_CHECKING:
    from optim._core.result import Result
    from optim.benchmarks import Benchmark

_IMAGES = (".png", ".svg", ".pdf")


def command(
    problem: Annotated[
        str,
        typer.Argument(metavar="PROBLEM", help="A benchmark's name, such as 2.3 or g07/mixed, or a Python file."),
    ],
    method: Annotated[str, typer.Option(metavar="M", help=METHOD_HELP)] = "auto",
    seed: Annotated[int, typer.Option(metavar="S", min=0, help="The same seed gives the same result.")] = 0,
    max_evaluations: MaxEvaluations = None,
    time_limit: TimeLimit = None,
    workers: Annotated[int, typer.Option(metavar="W", help="How many processes; -1 is one for each core.")] = 1,
    scheduler: Scheduler = None,
    plain: Plain = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plot the descent of lagrangian or novel: .png, .svg or .pdf.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Minimise a benchmark problem, or your own.

    A file is run as Python. It defines fun(x) and bounds, and may define constraints, x0, jac, integrality and
    args, as optim.minimize takes them. The exit status is 1 if no feasible point was found.

    \b
    Examples:
      optim solve g07
      optim solve g09/discrete --method csa
      optim solve 2.3 --method lagrangian:inequalities=maxq --plot descent.png
      optim solve mine.py --method novel --time-limit 10 --json
    """
    name, options = parse_method(method)
    if plot is not None:
        if plot.suffix.lower() not in _IMAGES or name.lower() not in ("lagrangian", "novel"):
            raise BadInput(f"--plot needs --method lagrangian or novel, and a name that ends in {', '.join(_IMAGES)}")
        WRITER.check(plot)
        options["trajectory"] = True
    known = None
    # What the user's functions print must not end up in the result.
    with workers_or_cluster(workers, scheduler) as pool, redirect_stdout(sys.stderr):
        search = partial(_search, max_evaluations, time_limit, method=name, options=options, rng=seed, workers=pool)
        if problem.lower().endswith(".py"):
            with problem_file.blaming(Path(problem)):
                result = search(**problem_file.load(Path(problem), portable=scheduler is not None))
        else:
            from optim.benchmarks._suites import PROBLEM_CHOICES, PROBLEMS, get

            if problem.lower() not in PROBLEMS:
                raise BadInput(f"{problem!r} is neither a .py file nor one of {PROBLEM_CHOICES}")
            with refusals_as_bad_input():
                known = get(problem, compiled=not plain)
                result = search(fun=known.fun, bounds=known.bounds, constraints=known.constraints, x0=known.x0)

    show([strict_json(_document(problem, result, known))] if as_json else _describe(result, known))
    if plot is not None and result.trajectory is None:
        notice(f"{plot} was not written, since the best point did not come from a descent.")
    elif plot is not None:
        from optim._api.plots import plot_trajectory
        from optim._support.figures import render

        WRITER.write(plot, render(plot_trajectory(result), plot.suffix.lower()))
        notice(f"Saved {plot}")
    if result.status.name == "INTERRUPTED":
        raise typer.Exit(INTERRUPTED)
    if not result.success:
        raise typer.Exit(NOT_REACHED)


def _search(max_evaluations: int | None, time_limit: float | None, **arguments: Any) -> "Result":
    from optim._api.minimize import minimize

    with progress("Searching") as draw:
        if draw is not None:

            def callback(result: "Result") -> None:
                spent = max(result.nfev / (max_evaluations or math.inf), result.seconds / (time_limit or math.inf))
                draw(spent, f"best {result.fun:.8g}, violation {result.maxcv:.2g}, {result.nfev:,} evaluations")

            draw(0, "compiling; a method's first use takes some 20 s")
            arguments["callback"] = callback
        try:
            return minimize(**arguments, max_evaluations=max_evaluations, time_limit=time_limit)
        except Exception as error:
            if (so_far := getattr(error, "optim_result", None)) is not None:
                notice(*_describe(so_far, None))
            raise


def _document(problem: str, result: "Result", known: "Benchmark | None") -> dict[str, Any]:
    return {
        "problem": problem,
        "method": result.method,
        "success": result.success,
        "status": result.status.name,
        "message": result.message,
        "x": result.x.tolist(),
        "fun": result.fun,
        "maxcv": result.maxcv,
        "optimality": result.optimality,
        "multipliers": None if result.multipliers is None else [block.tolist() for block in result.multipliers],
        "bound_multipliers": None if result.bound_multipliers is None else result.bound_multipliers.tolist(),
        "nfev": result.nfev,
        "seconds": result.seconds,
        "optimum": None if known is None else known.optimum,
        "reached": None if known is None else known.reached(result),
    }


def _describe(result: "Result", known: "Benchmark | None") -> list[str]:
    rows = [["objective", f"{result.fun:.10g}"]]
    if known is not None and known.optimum is not None:
        rows.append(["best known", f"{known.optimum:.10g} ({'reached' if known.reached(result) else 'not reached'})"])
    rows += [
        ["violation", f"{result.maxcv:.2g}"],
        *([] if result.optimality is None else [["optimality", f"{result.optimality:.2g}"]]),
        ["x", " ".join(f"{value:.16g}" if value.is_integer() else f"{value:.10g}" for value in result.x)],
        ["method", f"{result.method}: {result.nfev:,} evaluations in {result.seconds:.2f} s"],
    ]
    return [result.message, *table(rows, "<<")]
