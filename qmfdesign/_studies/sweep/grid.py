"""From options, some of which hold several values, to one checked search for each combination."""

import hashlib
import inspect
import itertools
import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qmfdesign._api.design import checked_request, design
from qmfdesign._api.improve import improve, starting_design
from qmfdesign._api.load import Baseline, Source
from qmfdesign._core.budget import Budget
from qmfdesign._core.checks import checked_delay
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.limits import MAX_SWEEP_POINTS
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.text import quoted
from qmfdesign._search.designer import designer_of
from qmfdesign._search.methods import SearchMethod, method_for
from qmfdesign._version import __version__

BUDGETS = ("taps", "terms", "bits", "total_terms", "adders")
DEMANDS = ("stopband_edge", "attenuation", "ripple", "alpha", "snr", "delay")
# The keywords with which a source is loaded.
READING = ("gain", "half", "family", "channels", "hop", "odd", "analysis_only", "synthesis", "convention")
_OF_IMPROVE, _OF_DESIGN = (set(inspect.signature(f).parameters) for f in (improve, design))


def is_bound(name: str) -> bool:
    """Whether a swept name is that of a bounded metric, and not of an option."""
    return name not in (*BUDGETS, *DEMANDS)


@dataclass(frozen=True, eq=False)
class Job:
    """One search: `improve` on the baseline or, with none, `design`.

    Attributes:
        settings: The values that are swept, by option or, for a bound, by metric.
        options: All the keywords, as a saved design records them.
        compared: The baseline as a saved design holds it, for which the family may be adjusted.
    """

    settings: dict[str, Any]
    options: dict[str, Any]
    baseline: Baseline | None
    compared: Design | None
    family: Family
    method: SearchMethod
    budget: Budget | None
    objective: str

    @property
    def source(self) -> Design | None:
        return None if self.baseline is None else self.baseline.design

    @property
    def label(self) -> str:
        """The options that could be swept, in characters that suit a file name."""
        named = {name: self.options[name] for name in (*DEMANDS, *BUDGETS) if name in self.options}
        named |= self.options.get("bounds", {})
        text = "_".join(f"{name}-{value}".removesuffix(".0") for name, value in named.items())
        return re.sub(r"[^\w.+-]", "", text.replace("%", "pc").replace("stopband_", ""), flags=re.ASCII)[:150]

    @cached_property
    def file_name(self) -> str:
        """It ends in a digest of the source's taps and of the options, so that a wider sweep finds the file."""
        source = self.source
        taps: Any = source and source.taps.tolist()
        if source and (source.synthesis or source.hop != source.channels):
            taps = [taps, source.synthesis_taps.tolist(), source.channels, source.hop, source.delay]
        digest = hashlib.sha256(json.dumps([taps, self.options], sort_keys=True).encode()).hexdigest()
        return f"{self.label}_{digest[:8]}.json"

    def made(self, design: Design) -> bool:
        """Whether a saved design is from this search, and from this release, since defaults change between them."""
        if design.search is None or design.search.version != __version__:
            return False
        reading = () if self.source is None else READING
        recorded = {name: value for name, value in design.search.options.items() if name not in reading}
        return recorded == self.options and _identity(design.baseline) == _identity(self.compared)


def _identity(source: Design | None) -> object:
    return source and (source.bank_family, source.taps.tolist())


def run(job: Job) -> Design | None:
    """The job's design, or None if Ctrl-C cut it short. The sweep has the workers, so each search gets one."""
    if job.baseline is None:
        found = design(**job.options, workers=1)
    else:
        found = improve(job.baseline, **job.options, workers=1)
        found = replace(found, name=f"{job.baseline.design.name}-{job.label}" + ("" if found.feasible else "-closest"))
    return None if found.search is None or found.search.ending == "interrupted" else found


def jobs_for(source: Source | Baseline | None, options: Mapping[str, Any]) -> list[Job]:
    """Every combination, the last option changing fastest. One bad value refuses them all, before any search."""
    given = {name: value for name, value in options.items() if value is not None}
    baseline = None
    if source is not None:
        baseline = Baseline.of(source, **{name: given.pop(name) for name in READING if name in given})
    _check_names(baseline, given)
    if not isinstance(bounds := given.pop("bounds", {}), Mapping):
        raise InputError(f"bounds must be a dict such as {{'T_t': [1, 1.01]}}; got {bounds!r}")
    if "alias" in given:  # It is swept as the bound that it sets.
        bounds = {**bounds, "band_alias": [f"{value}dB" for value in _choices("alias", given.pop("alias"))]}
    if baseline is not None:
        bounds = {baseline.design.metrics.bound_name(name): limit for name, limit in bounds.items()}
    sweepable = {name: given.pop(name) for name in (*DEMANDS, *BUDGETS) if name in given} | bounds
    choices = {name: _choices(name, values) for name, values in sweepable.items()}
    swept = [name for name, values in choices.items() if len(values) > 1]
    if not swept:
        raise InputError(f"there is nothing to sweep; give several values for an option such as {option('taps')}")
    if (count := math.prod(map(len, choices.values()))) > MAX_SWEEP_POINTS:
        raise InputError(f"{count} points is past the limit of {MAX_SWEEP_POINTS}; use fewer values")
    combinations = (dict(zip(choices, values, strict=True)) for values in itertools.product(*choices.values()))
    jobs = (_job(baseline, given, values, swept) for values in combinations)
    return list({job.file_name: job for job in jobs}.values())  # Two times may be the same delay in samples.


def _check_names(baseline: Baseline | None, options: Mapping[str, Any]) -> None:
    if baseline is None and not {"stopband_edge", "family", "channels"} & {*options}:
        raise InputError(f"give a SOURCE to improve on, or a specification with {option('stopband_edge')}")
    for name in options:
        if name not in (_OF_DESIGN if baseline is None else _OF_IMPROVE):
            kind = "a specification" if baseline is None else "a SOURCE"
            raise InputError(f"{quoted(option(name))} is not an option for a sweep of {kind}; leave it out")


def _choices(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    firsts = itertools.islice(values, MAX_SWEEP_POINTS + 1)
    listed = [value.item() if isinstance(value, np.generic) else value for value in firsts]
    if not listed or not all(isinstance(value, int | float | str) for value in listed):
        raise InputError(f"{name} must be one value or a list of them; got {quoted(repr(values))}")
    return list(dict.fromkeys(listed))


def _job(baseline: Baseline | None, common: dict[str, Any], values: dict[str, Any], swept: list[str]) -> Job:
    keywords = common | {name: value for name, value in values.items() if not is_bound(name)}
    keywords["bounds"] = {name: value for name, value in values.items() if is_bound(name)}
    options = SearchOptions.among(keywords)
    if baseline is None:
        family, _, objective, recorded = checked_request(keywords, options)
        compared = None
    else:
        start, aims = starting_design(baseline.design, keywords, options)
        family, objective, recorded = start.bank_family, start.objective, options.recorded(aims)
        compared = start.baseline
    settings = {name: values[name] for name in swept}
    if isinstance(settings.get("delay"), str):  # A time, which has become samples.
        fs = keywords.get("fs") or (baseline and baseline.design.fs)
        settings["delay"] = checked_delay(settings["delay"], fs, family.delay_within)
    method = method_for(designer_of(family), options)
    return Job(settings, recorded, baseline, compared, family, method, options.budget, objective)
