"""`optim bench`."""

import json
import os
from pathlib import Path
from typing import Annotated

import typer

from optim._cli.arguments import METHOD_HELP, MaxEvaluations, MaxFlips, Plain, TimeLimit, parse_method
from optim._support.cluster import Scheduler, workers_or_cluster
from optim._support.terminal import BadInput, refusals_as_bad_input, show

_FOLDER = Path("optim-bench")
_SUITE_HELP = (
    "floudas-pardalos, cec2006, thesis, cute, cute-large, or the names of problems. All but CUTE's may end in "
    "/discrete, /mixed, /nonsmooth or /noisy. Or, for SAT, CNF files and folders of them."
)
_METHOD_HELP = (
    f"{METHOD_HELP} Or a peer: scipy-slsqp, scipy-de, scipy-shgo, nlopt-isres or pymoo-ga. Repeatable. "
    "For SAT: auto, basic, trap, distance, cadical or kissat."
)
_SOLVER_HELP = "For SAT, a program with the competition's output; it may have arguments, and {seed}. Repeatable."


def command(
    suites: Annotated[list[str], typer.Argument(metavar="SUITE...", help=_SUITE_HELP)],
    method: Annotated[list[str] | None, typer.Option(metavar="M", help=_METHOD_HELP)] = None,
    solver: Annotated[list[str] | None, typer.Option(metavar="PATH", help=_SOLVER_HELP)] = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="Run seeds 0 to N - 1.")] = 5,
    max_evaluations: MaxEvaluations = None,
    max_flips: MaxFlips = None,
    time_limit: TimeLimit = None,
    stop_at_optimum: Annotated[
        bool, typer.Option("--stop-at-optimum", help="End a run once it has reached the best known value.")
    ] = False,
    workers: Annotated[int, typer.Option(metavar="W", help="How many runs at once; -1 is one for each core.")] = -1,
    scheduler: Scheduler = None,
    plain: Plain = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FOLDER", help="Where the results go: optim-bench, or for SAT optim-bench/sat."
        ),
    ] = None,
) -> None:
    """Compare methods on benchmark problems, or SAT solvers on CNF files.

    Writes table.txt, results.json and a plot: the performance profiles, profiles.png, or for SAT cactus.png. Each
    finished run is added to runs.jsonl, so the same command carries on after an interruption, and more methods or
    seeds can be added.

    \b
    Examples:
      optim bench floudas-pardalos --method novel --method sqp --time-limit 60 --stop-at-optimum
      optim bench g06 g07 --method em --method em:local_search=random --max-evaluations 100000
      optim bench cec2006/mixed --method auto --method scipy-de --max-evaluations 20000
      optim bench instances/ --method auto --method kissat --solver ./yalsat --time-limit 10
    """
    from optim._cli import bench_sat
    from optim._core.launch import checked_settings
    from optim._support.results_folder import ResultsFolder
    from optim._support.workers import worker_count
    from optim.benchmarks._runner import BenchJob, BenchOutcome, check_method, run
    from optim.benchmarks._summary import as_table, plot_profiles, summarise

    with refusals_as_bad_input():
        problems, count = _problems(suites), worker_count(workers)
        checked_settings(0.0, 0, max_evaluations, time_limit, None)
    if problems is None:
        _refuse({"--max-evaluations": max_evaluations, "--stop-at-optimum": stop_at_optimum, "--plain": plain}, "SAT")
        files = bench_sat.plan(suites, method or [], solver or [], seeds, max_flips, time_limit)
        with workers_or_cluster(count, scheduler) as pool:
            bench_sat.compare(files, pool, output or _FOLDER / "sat")
        return

    _refuse({"--solver": solver, "--max-flips": max_flips}, "named problems")
    methods = {label: parse_method(label) for label in method or ["auto"]}
    with refusals_as_bad_input():
        for name, options in methods.values():
            check_method(name, options)
    limits = max_evaluations, time_limit, stop_at_optimum, not plain
    jobs = [
        BenchJob(problem, label, name, json.dumps(options, sort_keys=True), seed, *limits)
        for problem in problems
        for label, (name, options) in methods.items()
        for seed in range(seeds)
    ]
    results = ResultsFolder(output or _FOLDER, "profiles.png")
    with workers_or_cluster(count, scheduler) as pool:
        outcomes = results.complete(run, jobs, BenchOutcome, pool)
    rows = summarise(outcomes)
    show(as_table(rows))
    results.save(as_table(rows), {"summary": [row._asdict() for row in rows]}, outcomes, plot_profiles(rows))


def _problems(suites: list[str]) -> list[str] | None:
    """The problems named, or None for SAT's files. A suite's name means the suite, even if a folder has it too."""
    from optim.benchmarks._suites import expand, is_known

    try:
        return expand(suites)
    except ValueError:
        # After a known name, a slash begins a form such as /mixed.
        unknown = [suite for suite in suites if not is_known(suite.partition("/")[0])]
        if any(map(os.path.lexists, suites)) or any("/" in suite or ".cnf" in suite.lower() for suite in unknown):
            return None
        raise


def _refuse(options: dict[str, object], kind: str) -> None:
    for name, value in options.items():
        if value:
            raise BadInput(f"{name} does not apply to {kind}; leave it out")
