"""`compare`: one specification, answered by every kind of bank."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from qmfdesign._api.design import checked_request, design
from qmfdesign._api.signals import analyze, synthesize
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families import family_classes, family_named
from qmfdesign._search.designer import Contender
from qmfdesign._studies.compare.result import Alternative, Comparison

# A low-delay bank is tried at this share of the symmetric one's delay, which costs few extra taps.
_DELAY_SHARE = 0.7


def compare(
    stopband_edge: float | None = None,
    attenuation: float | None = None,
    *,
    fs: float | None = None,
    channels: int = 2,
    snr: float | None = None,
    ripple: float | None = None,
    delay: int | str | None = None,
    time_limit: float | None = None,
    callback: Callable[[Alternative], object] | None = None,
) -> Comparison:
    """Design the shortest bank of every kind for one specification, to see which to use.

    Each family that can have this many bands gives a row or several. More than two also get a uniform tree of QMFs.

    Args:
        stopband_edge: As for `design`.
        attenuation: As for `design`.
        fs: As for `design`.
        channels: The number of bands.
        snr: As for `design`, for the banks that only nearly reconstruct.
        ripple: The same.
        delay: That of the low-delay bank. By default it is 70% of the symmetric bank's.
        time_limit: The most seconds for each bank.
        callback: Called with each alternative as it is found.

    Returns:
        The alternatives, which print as a table. After Ctrl-C, those that had been found.

    Raises:
        InputError: For a specification that cannot be used. A kind of bank that cannot meet it says so in its row.

    Examples:
        >>> [(item.label, item.multiplies) for item in compare(0.7, 40).alternatives[2:4]]
        [('orthogonal', 14.0), ('allpass', 1.0)]
    """
    if attenuation is None:
        raise InputError(f"give {option('attenuation')}: how far the stopband lies below the passband, in dB")
    common = {"stopband_edge": stopband_edge, "attenuation": attenuation, "fs": fs, "time_limit": time_limit}
    near = {"snr": snr, "ripple": ripple, "restarts": 0}
    # With a length, the check is of the numbers alone, and leaves each family to say what is out of its reach.
    asked = {**common, **near, "channels": channels}
    specification = checked_request(asked, SearchOptions(taps=1024, time_limit=time_limit)).specification
    if (samples := family_named(None, channels, delay, fs).delay) is not None:
        checked_request(asked | {"delay": samples}, SearchOptions(taps=samples + 1))
    found: list[Alternative] = []
    for alternative in _alternatives(common, near, int(channels), samples, specification):
        if any(design.search and design.search.ending == "interrupted" for design in alternative.designs):
            return Comparison(alternatives=tuple(found), fs=specification.fs, interrupted=True)
        found.append(alternative)
        if callback is not None:
            callback(alternative)
    return Comparison(alternatives=tuple(found), fs=specification.fs)


def _alternatives(
    common: dict[str, Any], near: dict[str, Any], channels: int, delay: int | None, specification: Specification
) -> Iterator[Alternative]:
    for contender in contenders(channels):
        keywords = {**common, **(near if contender.is_inexact else {}), **contender.keywords}
        if contender.crossover is not None:
            edge = contender.crossover + specification.stopband_edge - specification.crossover
            keywords["stopband_edge"] = round(edge * (specification.fs or 2) / 2, 9)
        if contender.has_low_delay:
            if delay is None:
                continue
            keywords["delay"] = delay
        answer = _answer(contender.label, contender.phase, keywords)
        if delay is None and answer.designs and contender.is_inexact:
            delay = max(round(_DELAY_SHARE * answer.delay) // 2 * 2 + 1, channels - 1)
        yield answer
    if channels > 2:
        yield _tree(common | near, channels, specification)


def contenders(bands: int) -> list[Contender]:
    """The kinds of bank that the families offer, in the registry's order."""
    designers = [kind.part(kind.designer) for kind in family_classes() if kind.designer]
    return [contender for designer in designers for contender in designer.contenders(bands)]


def _answer(label: str, phase: str, *levels: dict[str, Any]) -> Alternative:
    try:
        designs = tuple(design(**keywords) for keywords in levels)
    except InputError as error:
        return Alternative(label=label, phase=phase, remark=str(error))
    missed = dict.fromkeys(name for found in designs for name in found.missed)
    remark = f"the closest design misses {', '.join(missed)}" if missed else ""
    snr = designs[0].metrics.snr_db if len(designs) == 1 else _tree_snr(designs)
    return Alternative(label=label, phase=phase, designs=designs, snr_db=snr, remark=remark)


def _tree(keywords: dict[str, Any], channels: int, specification: Specification) -> Alternative:
    """Each level has the cosine bank's transition in Hz, so the first, at the highest rate, is the longest."""
    label, depth = "tree of qmf", channels.bit_length() - 1
    if channels != 2**depth:
        return Alternative(label=label, phase="linear", remark="a uniform tree has a power of two of bands")
    if keywords["ripple"] is None:  # The levels' errors add, at worst in amplitude.
        keywords = keywords | {"snr": round((keywords["snr"] or keywords["attenuation"]) + 20 * math.log10(depth), 1)}
    width, levels = specification.stopband_edge - specification.crossover, []
    for level in range(depth):
        edge, fs = min(0.5 + width * 2**level, 0.95), specification.fs and specification.fs / 2**level
        levels.append(keywords | {"stopband_edge": round(edge * (fs or 2) / 2, 9), "fs": fs})
    return _answer(label, "linear", *levels)


def _tree_snr(designs: tuple[Design, ...]) -> float:
    noise = np.random.default_rng(0).standard_normal(1 << 16)
    error = synthesize(analyze(noise, designs, levels=len(designs), tree="uniform"), designs) - noise
    return float(-10 * np.log10(np.mean(error**2) / np.mean(noise**2)))
