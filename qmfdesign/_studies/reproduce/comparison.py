"""Ours beside theirs: a verdict for each trial, and the table."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from optim._support.terminal import titled_table
from qmfdesign._core.text import listed, ratio_text
from qmfdesign._families.catalog import find_entry
from qmfdesign._studies.reproduce.experiments import METRICS, Case, Experiment, Trial

if TYPE_CHECKING:
    from qmfdesign._core.design import Design
    from qmfdesign._studies.reproduce.trials import Outcome

# By the trial's key. Text is the error with which it failed.
Outcomes = Mapping[str, "Outcome | str"]

SHORT = "FALLS SHORT"
_UNVERIFIED = {
    "recalled": "Recalled by a language model, and not checked against a printed copy",
    "reconstructed": "Designed again by Johnston's method, so the comparison is only approximate",
}


def verdict(case: Case, design: "Design") -> str:
    """Our E_r against the paper's, to within half of its last printed digit."""
    missed = f"misses {', '.join(design.missed)}" if design.missed else "does not dominate"
    if not case.published:
        return "dominates" if design.improved else missed
    found_none = case.published[0] == "-"
    if found_none or (case.obstacle is None and any(Decimal(ratio) > 1 for ratio in case.published)):
        return "dominates; the paper's does not" if design.improved else f"{missed}; the paper's fails too"
    if not design.improved:
        return f"{SHORT}: {missed}"
    theirs = Decimal(case.published[0])
    half_digit = 0.5 * 10 ** -len(case.published[0].partition(".")[2])
    lead = float(theirs) - ratios_of(design)["E_r"]
    return "better" if lead > half_digit else "matches" if lead >= -half_digit else SHORT


def ratios_of(design: "Design") -> dict[str, float]:
    ratios = design.ratios or {}
    return {name: ratios[name] or 0.0 for name in METRICS}


def _ended(case: Case, outcomes: Outcomes) -> Iterator[tuple[Trial, "Outcome | str"]]:
    return ((trial, outcomes[trial.key]) for trial in case.trials if trial.key in outcomes)


def succeeded(cases: Iterable[Case], outcomes: Outcomes) -> list[tuple[Case, Trial, "Outcome"]]:
    """The trials that have ended without an error."""
    return [(case, trial, run) for case in cases for trial, run in _ended(case, outcomes) if not isinstance(run, str)]


def _rows(case: Case, outcomes: Outcomes) -> list[list[str]]:
    blank, rows = [""] * len(METRICS), []
    if case.published:
        printed = [*case.published, *blank][: len(METRICS)]
        rows.append(["paper", *printed, case.published_time, "not reproduced" if case.obstacle else ""])
    for trial, outcome in _ended(case, outcomes):
        if isinstance(outcome, str):
            rows.append([trial.label, *blank, "", f"failed: {outcome}"])
        else:
            ratios = map(ratio_text, ratios_of(outcome.design).values())
            rows.append([trial.label, *ratios, f"{outcome.seconds:.2f} s", verdict(case, outcome.design)])
    return [["" if number else case.label, *row] for number, row in enumerate(rows)]


def remarks(experiment: Experiment, outcomes: Outcomes) -> list[str]:
    runs = succeeded(experiment.cases, outcomes)
    short: dict[str, list[str]] = {}
    for case, trial, run in runs:
        if (trial.claimed and not run.design.improved) or verdict(case, run.design).startswith(SHORT):
            short.setdefault(trial.label, []).append(case.label)
    lines = [f"Where {label} falls short of the paper: {'; '.join(cases)}." for label, cases in short.items()]
    if not short:
        lines.append("None of these runs falls short of a published result.")
    lines += [f"{case.label}, {trial.label}: {run.trace.ending}." for case, trial, run in runs if run.trace]
    for obstacle in dict.fromkeys(case.obstacle for case in experiment.cases if case.obstacle):
        blocked = "; ".join(case.label for case in experiment.cases if case.obstacle == obstacle)
        lines.append(f"Not reproduced ({blocked}): {obstacle}.")
    lines += experiment.notes
    entries = {case.baseline: find_entry(case.baseline) for case in experiment.cases if case.baseline}
    for kind, meaning in _UNVERIFIED.items():
        if names := [name for name, entry in entries.items() if entry and entry.provenance == kind]:
            lines.append(f"{meaning}: {listed(names)}.")
    return lines


def as_text(experiment: Experiment, outcomes: Outcomes) -> list[str]:
    rows = [["case", "by", *METRICS, "time", "verdict"]]
    rows += [row for case in experiment.cases for row in _rows(case, outcomes)]
    return titled_table(experiment.title, rows, "<<>>>>>>><", remarks(experiment, outcomes))


def as_record(experiment: Experiment, outcomes: Outcomes) -> dict[str, Any]:
    def trial_record(case: Case, trial: Trial, outcome: "Outcome | str") -> dict[str, Any]:
        if isinstance(outcome, str):
            return {"method": trial.label, "error": outcome}
        design = outcome.design
        return {
            "method": trial.label,
            "ratios": ratios_of(design),
            "dominates": design.improved,
            "verdict": verdict(case, design),
            "seconds": outcome.seconds,
            "evaluations_to_best": outcome.evaluations_to_best,
            "command": None if design.search is None else design.search.command,
            "taps": design.taps.tolist(),
        }

    cases = [
        {
            "case": case.label,
            "paper": {name: float(text) for name, text in zip(METRICS, case.published, strict=False) if text != "-"},
            "paper_time": case.published_time or None,
            "not_reproduced": case.obstacle,
            "ours": [trial_record(case, *pair) for pair in _ended(case, outcomes)],
        }
        for case in experiment.cases
    ]
    return {"title": experiment.title, "cases": cases, "remarks": remarks(experiment, outcomes)}
