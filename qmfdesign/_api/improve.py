"""`improve`: from a baseline and options to a checked design."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from qmfdesign._api.load import Baseline, Source
from qmfdesign._core.bounds import is_zero, resolve_bounds, within
from qmfdesign._core.budget import Budget
from qmfdesign._core.checks import checked_delay, checked_number, checked_positive
from qmfdesign._core.design import Design, made_from, same_prototypes
from qmfdesign._core.errors import InputError
from qmfdesign._core.family import Family
from qmfdesign._core.fixed import Fixed, widened
from qmfdesign._core.form import Found
from qmfdesign._core.metrics import OVERSHOOT, objective_name
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.quantization import each_end
from qmfdesign._core.records import Progress, Provenance
from qmfdesign._core.specification import check_has_overshoot, check_overshoot
from qmfdesign._hardware.sharing import bank_graph
from qmfdesign._search.designer import Designed, designer_of
from qmfdesign._search.methods import method_for
from qmfdesign._search.stages import Stages

_READING = "gain", "half", "family", "channels", "hop", "odd", "analysis_only", "synthesis", "convention"


def improve(
    source: Source | Baseline,
    *,
    terms: int | None = None,
    bits: int | None = None,
    total_terms: int | None = None,
    fewest_terms: bool = False,
    adders: int | None = None,
    fewest_adders: bool = False,
    power_of_two_scale: bool = False,
    q15: bool = False,
    taps: int | None = None,
    keep: str | None = None,
    tie: str | None = None,
    leak: float | None = None,
    minimize: str | None = None,
    maximize: str | None = None,
    bounds: Mapping[str, float | str] | None = None,
    hold_edges: bool = False,
    paper_bounds: bool = False,
    overshoot: float | None = None,
    method: str = "auto",
    weights: str = "adaptive",
    restarts: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | Executor = -1,
    gain: float | None = None,
    half: str | None = None,
    family: str | None = None,
    channels: int | None = None,
    hop: int | None = None,
    odd: bool = False,
    analysis_only: bool = False,
    synthesis: Source | None = None,
    convention: str | None = None,
    delay: int | str | None = None,
    fs: float | None = None,
    callback: Callable[[Progress], object] | None = None,
) -> Design:
    """Search for a filter that is better than `source` on one metric and no worse on the others.

    A QMF also keeps its peak ripple, and loses at most 1 dB of attenuation from the baseline's stopband edge on. A
    source that has a specification keeps that too, whatever the other bounds.

    Args:
        source: The baseline: anything that `load` takes.
        terms: Make each tap a sum of at most this many signed powers of two. The result then has `fixed`.
        bits: Make each tap an integer below ``2**bits`` in magnitude; 22 by default when terms are limited.
        total_terms: The most terms in all N taps together.
        fewest_terms: Find the fewest terms in all that still improve on the baseline.
        adders: The most adders in one bank, with sharing, as `adder_graph(design).total_adders` counts them.
        fewest_adders: Find the fewest such adders that still improve on the baseline.
        power_of_two_scale: Keep the integers' scale a power of two, so that a shift restores unit gain.
        q15: Integers for a Q15 library such as CMSIS-DSP, with a bank gain of exactly 1. That is 14 bits at a
            power-of-two scale, since the synthesis taps are twice as large.
        taps: The length of the new filter. The default is the baseline's.
        leak: For a lifting bank, the most of a constant that may reach the high band, and the like at Nyquist.
        tie: For a DFT bank, "same" or "reversed": the synthesis prototype is the analysis prototype, or its reverse.
        keep: "analysis" or "synthesis": leave that end bit for bit, and design the other to suit it. `taps` and
            the integer options are then for the other end, and `delay` may be longer than the source's.
        minimize: The metric to lower. The others are bounded. A QMF has E_r, E_p, E_s, delta_p, delta_s and T_t.
            By default it is E_r or, where that is zero, a figure of the stopband.
        maximize: "coding_gain", for a cosine bank, in place of `minimize`.
        bounds: Changes to those bounds, by metric: a multiple of the baseline's value (``{"T_t": 1.013}``),
            a signed change (``"+1.3%"``) or, for delta_s, an attenuation (``"40dB"``).
        hold_edges: Also keep omega_p no lower, and omega_s no higher, than the baseline's.
        paper_bounds: Drop a QMF's bounds on its ripple and at the baseline's edge, which Wah et al. (2000) do not have.
            Loosening T_t or delta_s also drops the second.
        overshoot: The most gain that a band of a low-delay bank may have, in dB: 0.5, or the baseline's if more.
        method: "auto" is "sqp" for real taps, which "lagrangian" (a local search) and "novel" also find, and
            "beam" for integers, which "dlm" and "dsa" also find.
        weights: Whether a Lagrangian method's weight on the objective is "adaptive" or "static".
        restarts: How many runs follow the first. For real taps, 0 is a local solve alone.
        seed: The same seed and options give the same design for any `workers`, unless the search is cut short.
        time_limit: The most seconds to search, not counting compilation. For integer taps it also sets
            how wide the search is.
        workers: A number of threads, -1 for all cores, or any `concurrent.futures.Executor`.
        gain, half, family, channels, hop, odd, analysis_only, synthesis: As for `load`.
        convention: As for `load`. The result has the source's.
        delay: The new bank's delay, as for `design`.
        fs: The sample rate, which is saved with the design. By default, the source's.
        callback: Called with a `Progress` as the search goes. Raise StopIteration in it to stop.

    Returns:
        The best design found, even after Ctrl-C or a time limit (see `search.ending`). Check `improved`:
        when it is False this is the closest design, or the baseline's own taps if nothing beat them.

    Raises:
        InputError: For a source or an option that cannot be used, before the search starts.

    Examples:
        >>> wider = improve("johnston-32e", bounds={"T_t": "+1.3%"})
        >>> round(wider.ratios["E_r"], 2), wider.feasible
        (0.5, True)
    """
    keywords = dict(locals())
    options = SearchOptions.among(keywords)
    loaded = Baseline.of(source, **{name: keywords[name] for name in _READING})
    design, aims = starting_design(loaded.design, keywords, options)
    assert design.baseline is not None
    baseline, bank_family, budget = design.baseline, design.bank_family, options.budget
    designer = designer_of(bank_family)
    searcher = method_for(designer, options)
    best = design if budget is None else _with_integers(design, baseline, budget)
    stages, answer = Stages(options), Designed(Found(design.taps))
    if not is_zero(baseline.metrics, design.objective):
        designer.compile(searcher)
        with stages.running():
            answer = designer.improve(design, searcher, stages)
        result = replace(design, **answer.found._asdict(), bank_family=answer.family or bank_family)
        result = result if bank_family.kept else replace(result, fixed=options.trimmed(result.fixed))
        best = _better(best, result, budget is not None and budget.fewest)
    recorded = options.recorded(aims)
    search = stages.record(answer.method or searcher.name, loaded.reading | recorded, loaded.command(recorded))
    search = replace(search, proof=answer.proof)
    return replace(best, name=f"{baseline.name}-{'improved' if best.improved else 'closest'}", search=search)


def starting_design(
    source: Design, keywords: Mapping[str, Any], options: SearchOptions
) -> tuple[Design, dict[str, Any]]:
    """Where `improve` starts, with its baseline, objective and bounds; and the keywords that set those, as recorded."""
    bounds, delay, fs, keep, overshoot = map(keywords.get, ("bounds", "delay", "fs", "keep", "overshoot"))
    hold_edges, paper_bounds = bool(keywords.get("hold_edges")), bool(keywords.get("paper_bounds"))
    if not isinstance(bounds, Mapping | None):
        raise InputError(f"bounds must be a dict such as {{'T_t': 1.013}}; got {bounds!r}")
    source.bank_family.refuse_unsupported({**options.budget_keywords, "delay": delay, "hold_edges": hold_edges})
    delay = checked_delay(delay, source.fs if fs is None else fs, source.bank_family.delay_within)
    family, start = _starting_point(source, options.taps, delay, source.bank_family.kept if keep is None else keep)
    family = family.following(source.convention)
    family.refuse_unsupported(options.budget_keywords)
    provenance = Provenance(kind="designed", source=f"qmfdesign improve, against {source.name}")
    design = made_from(source, Design(name=source.name, provenance=provenance, bank_family=family, **start._asdict()))
    assert design.baseline is not None
    metrics, designer = design.baseline.metrics, designer_of(family)
    default = designer.default_objective(metrics, options)
    objective = objective_name(keywords.get("minimize"), keywords.get("maximize"), metrics.COMPARED, default)
    guards = designer.guards(design, options, paper_bounds)
    if overshoot is not None:
        guards[OVERSHOOT] = overshoot = checked_number("overshoot", overshoot)
        check_has_overshoot(family)
        check_overshoot(overshoot)
    aims = {
        "keep": keep,
        "delay": delay,
        "fs": None if fs is None else checked_positive("fs", fs),
        "minimize": None if objective == default else objective,
        "bounds": {metrics.bound_name(name): str(limit) for name, limit in (bounds or {}).items()} or None,
        "hold_edges": hold_edges or None,
        "paper_bounds": paper_bounds or None,
        "overshoot": overshoot,
    }
    limits = resolve_bounds(metrics, objective, bounds, hold_edges, guards)
    if design.specification is not None:
        limits = within(limits, design.specification, metrics, objective)
    return replace(design, objective=objective, bounds=limits, fs=source.fs if fs is None else fs), aims


def _starting_point(source: Design, length: int | None, delay: int | None, keep: Any) -> tuple[Family, Found]:
    """The family of the improvement, and the source's prototypes brought to its length and delay."""
    designer = designer_of(source.bank_family)
    if keep is not None:
        other_end = source.synthesis_taps if source.bank_family.keeping(keep).kept == "analysis" else source.taps
        return designer.keeping(source, keep, length or len(other_end), delay)
    source.bank_family.check_length(length or len(source.taps))
    return designer.improving(source, length or len(source.taps), delay)


def _with_integers(start: Design, baseline: Design, budget: Budget) -> Design:
    """Where a search for integers starts: the baseline's own if they will do, or else the designed ends, rounded."""
    is_same = start.synthesis is None and same_prototypes(start, baseline)
    if is_same and baseline.fixed is not None and _is_within(baseline.fixed, budget):
        return replace(start, fixed=widened(baseline.fixed, budget.bits))
    ends = each_end(start, lambda end, is_kept: end if is_kept else start.bank_family.form.rounded(end.taps, budget))
    return replace(start, **ends._asdict())


def _is_within(fixed: Fixed, budget: Budget) -> bool:
    """Whether integer taps are plainly within the budget."""
    return (
        fixed.bits <= budget.bits
        and fixed.terms <= budget.terms
        and (budget.free_scale or math.frexp(fixed.scale)[0] == 0.5)
        and (budget.total_terms is None or fixed.total_terms <= budget.total_terms)
        and (budget.adders is None or bank_graph(fixed.integers, quick=True).total_adders <= budget.adders)
    )


def _better(start: Design, found: Design, fewest: bool) -> Design:
    """The design to keep. The search works to slightly tighter bounds, so an optimal start can beat its result."""
    beaten = replace(found, baseline=start).improved or (fewest and found.improved)
    return start if start.feasible and not beaten else found
