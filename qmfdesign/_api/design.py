"""`design`: from a specification to a checked design."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, NamedTuple

from qmfdesign._core.bounds import stated_limit
from qmfdesign._core.checks import checked_count, checked_number, checked_positive, command_line
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.limits import MAX_TAPS
from qmfdesign._core.metrics import metric_name, objective_name
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.records import Progress, Provenance
from qmfdesign._core.specification import Specification, check_has_overshoot
from qmfdesign._families import family_named
from qmfdesign._search.designer import Designer, designer_of
from qmfdesign._search.methods import METHODS, method_for
from qmfdesign._search.stages import Stages

# The keywords that are numbers, each with its field in a `Specification`.
_NUMBERS = {
    "stopband_edge": "stopband_edge", "attenuation": "attenuation_db", "ripple": "ripple_db", "alpha": "alpha",
    "fs": "fs", "snr": "snr_db", "overshoot": "overshoot_db",
}  # fmt: skip


def design(
    stopband_edge: float | None = None,
    attenuation: float | None = None,
    *,
    taps: int | None = None,
    ripple: float | None = None,
    minimize: str | None = None,
    maximize: str | None = None,
    alpha: float | None = None,
    fs: float | None = None,
    family: str | None = None,
    channels: int | None = None,
    hop: int | None = None,
    odd: bool = False,
    analysis_only: bool = False,
    convention: str | None = None,
    delay: int | str | None = None,
    snr: float | None = None,
    perfect: bool = False,
    alias: float | None = None,
    bounds: Mapping[str, float | str] | None = None,
    tie: str | None = None,
    leak: float | None = None,
    overshoot: float | None = None,
    vanishing_moments: int | None = None,
    terms: int | None = None,
    bits: int | None = None,
    total_terms: int | None = None,
    fewest_terms: bool = False,
    adders: int | None = None,
    fewest_adders: bool = False,
    power_of_two_scale: bool = False,
    q15: bool = False,
    method: str = "auto",
    weights: str = "adaptive",
    restarts: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | Executor = -1,
    callback: Callable[[Progress], object] | None = None,
) -> Design:
    """Design the bank that reconstructs best, for a stopband edge and an attenuation.

    Args:
        stopband_edge: Where the stopband begins: between 0.5 and 1 of Nyquist, or in Hz with `fs`. For a cosine
            bank of M channels it is above 0.5 / M, and 1 / M by default.
        attenuation: The least attenuation from that edge on, in dB.
        taps: The length. By default it is the shortest that meets the specification.
        ripple: The most reconstruction ripple, in dB, as the peak of abs(20 log10 T). By default it is 0.05
            where the fewest taps, terms or adders are wanted, and otherwise 1.
        minimize: What to lower at that length: "E_r", "ripple", "E_s" or "delta_s". By default it is E_r and, once
            that is zero, E_s. An orthogonal or all-pass bank lowers delta_s.
        maximize: "coding_gain", for a cosine bank. It is the default for a `perfect` one with no `attenuation`.
        alpha: In place of `attenuation`, make Johnston's design: the least E_r + alpha * (energy from the edge on).
        fs: The sample rate.
        family: "qmf" (the default), "cosine", "orthogonal", "allpass" or "dft". docs/guide/families.md compares them.
        channels: The number of bands. More than two implies "cosine". For a DFT bank it is the size of the FFT.
        hop: The samples from one frame to the next, which implies "dft".
        odd: Whether a DFT bank's bands are centred half a band up, with none at 0 Hz.
        analysis_only: Whether to design a channelizer, with no synthesis. `ripple` is then that of its passband.
        convention: Whose signs and framing the bands have, as for `load`.
        delay: The round trip's delay, if it is to be less than the length less one: in samples or, with `fs`, as
            a time such as "2.5ms", which is rounded down.
        alias: For a DFT bank, how many dB down `band_alias` must be.
        bounds: For a DFT bank, limits on its other metrics: ``{"leakage": "50dB", "smear": 40}``.
        leak: For a lifting bank, the most of a constant that may reach the high band, and the like at Nyquist.
        tie: For a DFT bank, "same" or "reversed": the synthesis prototype is the analysis prototype, or its reverse.
        snr: The least round-trip SNR on white noise, in dB.
        perfect: Whether reconstruction must be exact.
        overshoot: The most gain that a band of a low-delay bank may have, in dB; 0.5 by default.
        vanishing_moments: For an orthogonal bank, the least number of zeros at Nyquist.
        terms, bits, total_terms, adders, power_of_two_scale, q15: As for `improve`.
        fewest_terms, fewest_adders: As for `improve`: the fewest that still meet the specification.
        method, weights, restarts, seed, time_limit, workers, callback: As for `improve`.

    Returns:
        The best design found. Check `feasible`: when it is False this is the closest design, `missed` says what
        it misses, and `search.taps_needed` about how many taps it would take.

    Raises:
        InputError: For a specification or an option that cannot be used, before the search starts.

    Examples:
        >>> bank = design(0.6, attenuation=40, ripple=0.02)
        >>> len(bank.taps), bank.feasible
        (32, True)
    """
    keywords = dict(locals())
    options = SearchOptions.among(keywords)
    bank_family, specification, objective, recorded = checked_request(keywords, options)
    designer = designer_of(bank_family)
    searcher, stages = method_for(designer, options), Stages(options)
    for needed_method in (METHODS[designer.methods[0]], searcher):
        designer.compile(needed_method)
    with stages.running():
        answer = designer.design(specification, objective, stages)
    found, specification = answer.found, answer.specification or specification
    search = stages.record(answer.method or searcher.name, recorded, command_line("design", recorded))
    result = Design(
        name=_name(bank_family, specification, len(found.taps)),
        taps=found.taps,
        fixed=options.trimmed(found.fixed),
        synthesis=found.synthesis,
        provenance=Provenance(kind="designed", source="qmfdesign design", notes=answer.remarks),
        objective=objective,
        specification=specification,
        search=replace(search, taps_needed=answer.taps_needed, proof=answer.proof),
        bank_family=(answer.family or bank_family).at_length(len(found.taps)),
    )
    return replace(result, name=f"{result.name}-closest") if result.missed else result


class Request(NamedTuple):
    """What `design` was asked for. `recorded` is all its keywords, as a design records them."""

    family: Family
    specification: Specification
    objective: str
    recorded: dict[str, Any]


def checked_request(keywords: Mapping[str, Any], options: SearchOptions) -> Request:
    own = {name: keywords.get(name) for name in ("channels", "hop", "odd", "analysis_only", "convention")}
    family = family_named(keywords.get("family"), delay=keywords.get("delay"), fs=keywords.get("fs"), **own)
    family.refuse_unsupported(keywords)
    if options.taps is not None:
        family.check_length(options.taps)
        family = family.at_length(options.taps)
    asked = {name: checked_number(name, keywords[name]) for name in _NUMBERS if keywords.get(name) is not None}
    if (moments := keywords.get("vanishing_moments")) is not None:
        asked["vanishing_moments"] = moments = checked_count("vanishing_moments", moments, 0, MAX_TAPS)
    if keywords.get("perfect"):
        asked["perfect"] = True
    designer = designer_of(family)
    if "overshoot" in asked:
        check_has_overshoot(family)
    default = designer.default_aim(asked)
    objective = objective_name(keywords.get("minimize"), keywords.get("maximize"), designer.objectives, default)
    nyquist = checked_positive("fs", asked.get("fs", 2)) / 2
    edge = asked["stopband_edge"] / nyquist if "stopband_edge" in asked else designer.default_edge(asked, options)
    limits: dict[str, Any] = {field: asked.get(name) for name, field in _NUMBERS.items()} | {"stopband_edge": edge}
    others, stated = _own_limits(keywords, designer)
    specification = Specification(
        **limits, limits=others, perfect="perfect" in asked, vanishing_moments=moments, crossover=family.crossover
    )
    settings = {
        "family": None if keywords.get("family") is None else family.name,
        **{name: getattr(family, name) for name, value in own.items() if value},
        "delay": family.delay,
    }
    recorded = {name: value for name, value in settings.items() if value is not None} | asked | stated
    recorded |= options.recorded({"minimize": None if objective == default else objective.removesuffix("_db")})
    specification = designer.completed(specification, objective, options)
    return Request(family.measuring_from(specification.stopband_edge * math.pi), specification, objective, recorded)


def _own_limits(keywords: Mapping[str, Any], designer: Designer[Any]) -> tuple[dict[str, float], dict[str, Any]]:
    """The limits that `alias` and `bounds` set, by metric; and those keywords, as a design records them."""
    alias, bounds = keywords.get("alias"), keywords.get("bounds") or {}
    if not isinstance(bounds, Mapping):
        raise InputError(f"bounds must be a dict such as {{'leakage': '50dB'}}; got {bounds!r}")
    if not designer.limits and (bounds or alias is not None):
        keyword = option("bounds" if bounds else "alias")
        raise InputError(f"in a design, {keyword} is for a DFT bank that has a synthesis; give {option('hop')}")
    given = {metric_name(name, designer.limits): str(limit) for name, limit in bounds.items()}
    stated: dict[str, Any] = {"bounds": given} if given else {}
    if alias is not None:
        stated["alias"] = checked_number("alias", alias)
        given = given | {"band_alias": f"{stated['alias']}dB"}
    powers = designer.family.metrics_type.POWERS
    return {name: stated_limit(name, limit, powers) for name, limit in given.items()}, stated


def _name(family: Family, specification: Specification, taps: int) -> str:
    if specification.alpha is not None:
        return f"weighted-{taps}"
    size = f"{family.channels}x{taps}" if family.channels > 2 else str(taps)
    size += "" if family.decimation == family.channels else f"-hop{family.decimation}"
    delay = None if family.delay in (None, taps - 1) else f"delay{family.delay}"
    decibels = specification.attenuation_db and f"{specification.attenuation_db:.0f}dB"
    return "-".join(part for part in (family.name, size, decibels, delay) if part)
