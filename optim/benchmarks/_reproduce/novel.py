"""Novel on the problems of Floudas and Pardalos: Table 1 of Wah and Wang (1999)."""

from collections.abc import Iterator
from statistics import median

from optim.benchmarks._benchmark import target
from optim.benchmarks._reproduce.experiment import Experiment, Job, Outcomes, Report, Setup
from optim.benchmarks._reproduce.searches import search
from optim.benchmarks._reproduce.tables import cell, grouped, labelled, published, reached
from optim.benchmarks._suites import get, known_optimum, names

_FORMS = ("slack", "maxq")


def _plan(setup: Setup) -> Iterator[Job]:
    limit = 100_000 if setup.quick else 20_000_000
    for name in names("floudas-pardalos"):
        for form in _FORMS:
            settings = {"method": "novel", "options": {"inequalities": form}, "max_evaluations": limit}
            yield from (Job.of(name, form, seed, until_optimum=True, **settings) for seed in range(setup.runs))


def _report(outcomes: Outcomes) -> Report:
    printed = published("novel")
    rows = [["problem", "inequalities", "optimum", "paper", "our worst", "reached", "median seconds"]]
    always = dict.fromkeys(_FORMS, 0)
    problems = grouped(outcomes, lambda job: job.problem)
    for name, own in problems.items():
        for form, theirs in zip(_FORMS, printed[name].split(), strict=True):
            runs = labelled(own, form)
            hits = sum(value <= target(get(name)) for value in reached(runs))
            always[form] += hits == len(runs)
            ours = cell(max, reached(runs), ".7g"), f"{hits}/{len(runs)}", f"{median(r.seconds for r in runs):.2f}"
            rows.append([name, form, f"{known_optimum(name):.7g}", theirs, *ours])
    notes = [f"With {form}, every run reached {count} of {len(problems)} optima." for form, count in always.items()]
    missing = ", ".join(sorted(printed.keys() - set(names())))
    notes.append(f"We have no definition of {missing}. The paper lists 6.2 to 6.4 as maxima.")
    notes.append(
        "The paper set a search range by hand for each problem. Ours is the box, and a run ends at the optimum."
    )
    return Report(rows, notes)


TABLE = Experiment("Wah and Wang 1999, Table 1", _plan, search, _report, (5, 1))
