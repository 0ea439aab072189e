"""Novel on the problems of Floudas and Pardalos: Table 1 of Wah and Wang (1999)."""

from collections.abc import Iterator
from statistics import median

from optim._core.result import Result
from optim._core.verdict import DEFAULT_TOLERANCE
from optim.benchmarks._benchmark import target
from optim.benchmarks._reproduce.experiment import Experiment, Job, Outcome, Outcomes, Report, Setup
from optim.benchmarks._reproduce.report import PUBLISHED, cell
from optim.benchmarks._reproduce.searches import search
from optim.benchmarks._suites import get, known_optimum, names

_FORMS = ("slack", "maxq")


def _plan(setup: Setup) -> Iterator[Job]:
    limit = 100_000 if setup.quick else 20_000_000
    for name in names("floudas-pardalos"):
        for form in _FORMS:
            yield from setup.jobs(name, form, method="novel", options={"inequalities": form}, max_evaluations=limit)


def _search_until_optimum(job: Job) -> Outcome | None:
    goal = target(get(job.problem))

    def stop_at_optimum(result: Result) -> None:
        # A search that is still running has no success yet.
        if result.maxcv <= DEFAULT_TOLERANCE and result.fun <= goal:
            raise StopIteration

    return search(job, callback=stop_at_optimum)


def _report(outcomes: Outcomes) -> Report:
    printed, problems = PUBLISHED["novel"], outcomes.by_problem()
    rows = [["problem", "inequalities", "optimum", "paper", "our worst", "reached", "median seconds"]]
    always = dict.fromkeys(_FORMS, 0)
    for name, own in problems.items():
        for (form, runs), theirs in zip(own.by_label().items(), printed[name].split(), strict=True):
            hits = sum(value <= target(get(name)) for value in runs.reached())
            always[form] += hits == len(runs)
            seconds = median(run.seconds for run in runs.values())
            ours = cell(max, runs.reached(), ".7g"), f"{hits}/{len(runs)}", f"{seconds:.2f}"
            rows.append([name, form, f"{known_optimum(name):.7g}", theirs, *ours])
    missing = ", ".join(sorted(printed.keys() - names()))
    notes = [
        *(f"With {form}, every run reached {count} of {len(problems)} optima." for form, count in always.items()),
        f"We have no definition of {missing}. The paper lists 6.2 to 6.4 as maxima.",
        "The paper set a search range by hand for each problem. Ours is the box, and a run ends at the optimum.",
    ]
    return Report(rows, notes)


TABLE = Experiment("Wah and Wang 1999, Table 1", _plan, _search_until_optimum, _report, (5, 1))
