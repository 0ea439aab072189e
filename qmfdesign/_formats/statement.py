"""What an export says of itself in its comments, so that it reads back as the same bank with no options."""

import re
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from qmfdesign._core.design import Design, delay_text

GAIN_LABEL = "qmfdesign gain: "
WIDTH_LABEL = "qmfdesign width: "
HIGH_PASS_MARK = " for H(-z)"
ONE_END_MARK = " at one end"

_GAIN = re.compile(rf"{GAIN_LABEL}(-?\d+\.?\d*(?:e[-+]?\d+)?)(?:\s+at\s+(\d\d?)\s+bits)?(.*)")
_FURTHER = r"(?P<further>(?: and \w+=[\w/-]+)*)"
_BANK = re.compile(rf" in the (\w+) family with (\d{{1,5}}) channels(?: and a delay of (\d{{1,6}}))?{_FURTHER}")
_TITLE = re.compile(
    rf", (\w+) family, (\d{{1,5}}) channels, (?:delay (\d{{1,6}})|no fixed delay){_FURTHER}\. Written by"
)


class Statement(NamedTuple):
    """The gain, the word and the number of an export's taps, and its family with the keywords of `family_named`."""

    gain: float | None
    bits: int | None
    family: str | None
    settings: dict[str, Any]
    length: int | None = None
    high_pass: bool = False
    is_one_end: bool = False


def further_settings(design: Design) -> str:
    """Such as " and hop=16": each setting of the family that is not at its default, besides its channels and delay."""
    family, unsaid = design.bank_family, ("channels", "delay", "stopband_edge")
    values = {f.name: getattr(family, f.name) for f in fields(family) if getattr(family, f.name) != f.default}
    if not _has_one_shape(design):
        values["prototypes"] = 2
    return "".join(f" and {name}={value}" for name, value in values.items() if name not in unsaid)


def _has_one_shape(design: Design) -> bool:
    """Whether the synthesis prototype follows from the taps: as they are or in reverse, at some gain."""
    first, second = design.taps * design.synthesis_taps.sum(), design.synthesis_taps * design.taps.sum()
    tolerance = 1e-4 * np.abs(first).max()
    return len(first) == len(second) and any(np.allclose(first, one, 0, tolerance) for one in (second, second[::-1]))


def bank_statement(design: Design) -> str:
    """What kind of bank the numbers are for. It has no comma, so that it stays in one cell."""
    delay = delay_text(design, " and a delay of {delay}")
    return f" in the {design.family} family with {design.channels} channels{delay}{further_settings(design)}"


def statement_in(text: str) -> Statement | None:
    gain, bits, rest = (_GAIN.findall(text) or [("", "", "")])[-1]
    bank, settings = _BANK.search(rest) or _TITLE.search(text), {}
    if bank is not None:
        words = [("channels", bank[2]), ("delay", bank[3] or "None"), *re.findall(r"(\w+)=(\S+)", bank["further"])]
        literals = {"True": True, "False": False, "None": None}
        settings = {name: int(word[:9]) if word.isdecimal() else literals.get(word, word) for name, word in words}
    elif not gain:
        return None
    length = re.search(r": (\d{1,6}) \w+, \w+ family", text)
    word, family = int(bits or 0) or None, bank and bank[1]
    is_high_pass = rest.startswith(HIGH_PASS_MARK)
    count, is_one_end = length and int(length[1]), ONE_END_MARK in rest
    return Statement(float(gain) if gain else None, word, family, settings, count, is_high_pass, is_one_end)
