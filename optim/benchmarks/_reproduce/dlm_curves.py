"""How DLM-General's result depends on its time: Figures 4.4 and 4.8 to 4.10 of Wu (2000)."""

import math
from collections.abc import Iterator
from statistics import median

from optim._support.figures import COLOURS
from optim.benchmarks._reproduce.experiment import Experiment, Job, Outcomes, Report, Setup
from optim.benchmarks._reproduce.figures import panels
from optim.benchmarks._reproduce.searches import gap, thesis_search
from optim.benchmarks._reproduce.tables import cell, grouped
from optim.benchmarks._reproduce.thesis_tables import FORMS, HARD, form_of, seeds_of, thesis_limit

_GOOD_ENOUGH = 0.25  # Figure 4.4 asks for 1.25 times the optimum.
_EXACT = 1e-4  # Smaller gaps are drawn as none.


def _plan_lengths(setup: Setup) -> Iterator[Job]:
    for length in (round(32 * 2 ** (power / 2)) for power in range(15)):
        options = {"iterations": length, "restarts": 0, "settle": False}
        yield from (Job.of("thesis-g5", str(length), s, method="dlm", options=options) for s in range(setup.runs))


def _report_lengths(outcomes: Outcomes) -> Report:
    rows, costs = [["round robins, N", "successes", "N / P"]], {}
    for length, runs in grouped(outcomes, lambda job: int(job.label)).items():
        hits = sum(gap(*pair) <= _GOOD_ENOUGH for pair in runs.items())
        if hits:
            costs[length] = length * len(runs) / hits
        rows.append([f"{length:,}", f"{hits}/{len(runs)}", f"{costs[length]:,.0f}" if hits else "-"])
    with panels(1, 1) as (figure, grid):
        grid[0, 0].plot(list(costs), list(costs.values()), "o-", color=COLOURS[0], markersize=4)
        grid[0, 0].set(title="G5, to within 25% of the optimum", xlabel="round robins in a run, N", ylabel="N / P")
        if costs:
            grid[0, 0].set(xscale="log", yscale="log")
    notes = [
        "P is the share of single runs that end within 25% of the optimum, so N / P is the mean cost of a success "
        "(eq 4.7). The thesis's curve is not tabulated; it says that the cost is convex in log N."
    ]
    return Report(rows, notes, figure)


def _plan_quality(setup: Setup) -> Iterator[Job]:
    for name in HARD:
        for form in FORMS:
            for seed in seeds_of(form, setup):
                yield Job.of(form_of(name, form), form, seed, method="dlm", options={}, **thesis_limit(setup))


def _report_quality(outcomes: Outcomes) -> Report:
    problems = grouped(outcomes, lambda job: job.problem.partition("/")[0])
    rows = [["problem", "form", "feasible", "least gap", "median gap", "median seconds"]]
    columns = min(len(problems), 4)
    with panels(math.ceil(len(problems) / columns), columns) as (figure, grid):
        for axes, (name, own) in zip(grid.flat, problems.items(), strict=False):
            for form, runs in grouped(own, lambda job: job.label).items():
                feasible = {job: run for job, run in runs.items() if run.fun is not None}
                gaps = [max(gap(*pair), 0.0) for pair in feasible.items()]
                seconds = [run.seconds for run in feasible.values()]
                figures = cell(min, gaps, ".2%"), cell(median, gaps, ".2%"), cell(median, seconds, ".2f")
                rows.append([name, form, f"{len(feasible)}/{len(runs)}", *figures])
                number = FORMS.index(form)
                axes.plot(seconds, gaps, "ox+"[number], color=COLOURS[number], fillstyle="none", label=form)
            axes.set_yscale("symlog", linthresh=_EXACT)
            count = sum(run.fun is not None for run in own.values())
            longest = max(run.seconds for run in own.values())
            axes.set(title=f"{name}: {count} of {len(own)} feasible", xlim=(0, 1.1 * longest), ylim=(-_EXACT / 4, 10))
        for axes in grid.flat[len(problems) :]:
            axes.remove()
        figure.supxlabel("processor seconds", fontsize="medium")
        figure.supylabel("distance above the optimum, as a share of it", fontsize="medium")
    return Report(
        rows, ["Each point is a feasible run. The thesis's points are not tabulated, and 7.4 is missing."], figure
    )


RUN_LENGTH = Experiment("Wu 2000, Figure 4.4", _plan_lengths, thesis_search, _report_lengths, (100, 5))
TIME_QUALITY = Experiment("Wu 2000, Figures 4.8 to 4.10", _plan_quality, thesis_search, _report_quality, (20, 2))
