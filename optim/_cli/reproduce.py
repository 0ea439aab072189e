"""`optim reproduce`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from optim._support.cluster import Scheduler, workers_or_cluster
from optim._support.terminal import BadInput, notice, refusals_as_bad_input, show, table, titled_table

if TYPE_CHECKING:
    from optim.benchmarks._reproduce.experiment import Experiment, Job, Setup


def command(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[EXPERIMENT]...", help="Leave it out to list them.")
    ] = None,
    problems: Annotated[
        list[str] | None, typer.Option("--problem", metavar="NAME", help="Only this problem or instance. Repeatable.")
    ] = None,
    runs: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=1000, help="Runs of each case; the list shows the default.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Make fewer and shorter runs, for poorer results.")] = False,
    instances: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="For SAT, where SATLIB's files are, such as f600.cnf.")
    ] = None,
    workers: Annotated[int, typer.Option(metavar="W", help="How many runs at once; -1 is one for each core.")] = -1,
    scheduler: Scheduler = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Each experiment gets a folder in this one.")
    ] = Path("optim-reproduce"),
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON, with every run.")] = False,
) -> None:
    """Run the papers' experiments again, and print our results beside theirs.

    Each finished run is added to runs.jsonl in the experiment's folder, so the same command carries on after an
    interruption. For the experiments on filters, see `qmfdesign reproduce`.

    \b
    Examples:
      optim reproduce
      optim reproduce discrete-weights --problem 2.6   # takes a minute
      optim reproduce sat --instances satlib --quick   # needs the files
    """
    from optim._support.results_folder import ResultsFolder
    from optim._support.workers import worker_count
    from optim.benchmarks._reproduce.experiment import Outcome, Outcomes, Setup
    from optim.benchmarks._reproduce.registry import EXPERIMENTS

    if not names:
        if problems or runs or quick or instances or as_json:
            raise BadInput(f"name an experiment; choose from {', '.join(EXPERIMENTS)}")
        listed = [[name, summary, str(each.runs[0]), each.source] for name, (summary, each) in EXPERIMENTS.items()]
        show(table([["experiment", "shows", "runs", "repeats"], *listed], "<<><"))
        return
    plans, records, chosen = {}, {}, [problem.lower() for problem in problems or ()]
    with refusals_as_bad_input():
        count, formulas = worker_count(workers), _formulas(instances)
        for name in map(str.lower, names):
            if name not in EXPERIMENTS:
                raise BadInput(f"unknown experiment {name!r}; choose from {', '.join(EXPERIMENTS)}")
            _, experiment = EXPERIMENTS[name]
            plans[name] = _plan(name, experiment, Setup(runs or experiment.runs[quick], quick, formulas, chosen))
    if quick:
        notice("Note: --quick makes few and short runs, so a result that falls short says little about the method.")
    with workers_or_cluster(count, scheduler) as pool:
        for name, jobs in plans.items():
            (summary, experiment), folder = EXPERIMENTS[name], ResultsFolder(output / name, "figure.png")
            outcomes = Outcomes(folder.complete(experiment.run, jobs, Outcome, pool))
            title, (rows, notes, figure) = f"{experiment.source}: {summary}", experiment.report(outcomes)
            lines = titled_table(title, rows, "<" + ">" * len(rows[0]), notes)
            if not as_json:
                show(lines)
            records[name] = folder.save(lines, {"title": title, "table": rows, "notes": notes}, outcomes, figure)
    if as_json:
        print(json.dumps(records, indent=1, allow_nan=False))


def _formulas(folder: Path | None) -> dict[str, Path]:
    """Each CNF file in or below the folder, packed or not, by the name of its instance."""
    if folder is None:
        return {}
    files = {path.name.lower().partition(".cnf")[0]: path for path in sorted(folder.resolve().rglob("*.[cC][nN][fF]*"))}
    if not files:
        raise BadInput(f"there are no .cnf files in or below {folder}; --instances takes a folder of them")
    return files


def _plan(name: str, experiment: "Experiment", setup: "Setup") -> "list[Job]":
    from optim._cli.sat import read_formula

    jobs, problems = list(experiment.plan(setup)), setup.problems
    if experiment.needs_formulas and not jobs:
        raise BadInput(f"{name} needs --instances, with a folder that holds the thesis's files under SATLIB's names")
    own = dict.fromkeys(job.base for job in jobs)
    if unknown := [problem for problem in problems if problem not in own]:
        raise BadInput(f"{name} has no problem {unknown[0]!r}; choose from {', '.join(own)}")
    jobs = [job for job in jobs if not problems or job.base in problems]
    for instance in dict.fromkeys(job.problem for job in jobs) if experiment.needs_formulas else ():
        read_formula(setup.formulas[instance])  # So that a bad file is refused at the start.
    return jobs
