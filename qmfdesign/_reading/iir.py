"""Telling an IIR filter's tables from FIR taps. A numerator alone can pass for a prototype."""

import math
import re

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.text import quoted
from qmfdesign._formats.read.table import IIR, Table

# Two names are a pair if they differ only in such words. Some authors call the numerator a, so either order counts.
_WORDS = "b:a num:den num:denom numer:denom numerator:denominator n:d ff:fb forward:back forward:feedback fwd:fb"
_PAIRS = [pair.split(":") for pair in f"{_WORDS} fwd:back zero:pole x:y ma:ar fir:iir".split()]
_SECTIONS = re.compile(r"(?:^|_)(?:sos|biquads?)(?:_|\d|\[|$)", re.IGNORECASE)
_UNNAMED = re.compile(r"array|arr_\d+|(?:row|column) \d+|.*\[\d+\]")
_FARTHEST = 20  # Tables between a numerator and its denominator.
_HIGHEST_ORDER = 40  # Past this, nobody keeps an IIR filter as one polynomial.


def iir_problem(table: Table, tables: list[Table]) -> str | None:
    """A refusal, if `table` holds second-order sections, or is a numerator whose denominator is among `tables`."""
    b, name = table.values, table.name.lower()[:100]
    if _SECTIONS.search(name) or (b.ndim == 2 and b.shape[1] == 6 and (b[:, 3] == 1).all()):
        return IIR
    partners = {
        name[: match.start()] + other + name[match.end() :]
        for pair in _PAIRS
        for own, other in (pair, pair[::-1])
        if own in name
        for match in re.finditer(own, name)
    }
    place = tables.index(table) if table in tables else 0
    for other in tables[max(place - _FARTHEST, 0) : place + _FARTHEST] if b.ndim == 1 else ():
        a, is_named = other.values, other.name.lower() in partners
        if other is table or a.ndim > 1 or not 1 < len(a) <= _HIGHEST_ORDER or not (is_named or _is_unit(a[0])):
            continue
        if np.array_equal(abs(a), abs(b[::-1])):  # Two polyphase branches, which may well be called A and B.
            continue
        # A symmetric denominator would be unstable. A short one may be an integrator's, or lack its leading 1.
        can_recurse = a[1:].any() and (len(a) < 4 or not np.allclose(abs(a), abs(a[::-1]), rtol=1e-3, atol=0))
        is_pair = is_named and (len(a) <= len(b) or _is_unit(a[0]))
        is_bare = tables == [table, other] and a[0] == 1 and _UNNAMED.fullmatch(other.name)
        if (can_recurse and (is_pair or is_bare)) or _is_low_pass(b, a):
            names = f"the numerator {quoted(table.name)} and the denominator {quoted(other.name)}"
            return IIR.replace("a denominator", names)
    return None


def _is_unit(value: float) -> bool:
    """Whether this is 1, in floating point or in some fixed-point format."""
    size = abs(value)
    return size >= 1 and (math.frexp(size)[0] == 0.5 or (size > 100 and math.frexp(size + 1)[0] == 0.5))


def _is_low_pass(b: Floats, a: Floats) -> bool:
    """Whether b / a, whatever they are called, is stable with a gain near 1 at zero frequency."""
    if len(a) != len(b) or not (_is_unit(a[0]) and a[1:].any() and np.isfinite([a, b]).all() and a.sum()):
        return False
    return bool(0.7 < b.sum() / a.sum() < 1.02 and np.abs(np.roots(a)).max() < 1)
