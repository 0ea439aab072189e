"""Choosing the filter among a source's tables, or asking the user. Only a choice that works is ever advised."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.reader import Verdict, flaw_in, reader_of
from qmfdesign._core.text import printable, quoted
from qmfdesign._families import family_classes, options_for
from qmfdesign._formats.read.table import Table
from qmfdesign._reading.iir import iir_problem
from qmfdesign._reading.reading import Attempt, Reading
from qmfdesign._reading.tables import Tables, joined

_MOST_ADVISED_PARTS = 8  # Each is tried in every family, with several counts of channels.


def choose(source: Tables, reading: Reading, typed: str | None = None, *, is_code: bool = False) -> Attempt:
    """The table that `typed` names, or else the one that works. A file of one plain list counts as naming that list."""
    tables = source.wholes if typed is None else source.called(typed)
    if "paths" in reading.reader.layouts and len(tables) == len(source.lists) == 2:
        tables = [joined(tables)]
    is_named = len(tables) == 1 and reading.is_stated and (typed is not None or not (is_code or tables[0].parts))
    tried = list(_attempts(tables, source, reading, is_named=is_named))
    working, damaged = [one for one in tried if one.verdict.works], [one for one in tried if _is_damaged(one)]
    # A program's tables may be anything, and any short list may be all-pass coefficients.
    is_unclear = len(tried) > 1 and "paths" in reading.reader.layouts
    is_wary = is_unclear or (is_code and len(tried) > 1)
    if working and not is_unclear and not damaged and all(_are_one(one, working[0]) for one in working[1:]):
        # Integers are preferred to an exact copy in reals, and reals to a rounded copy in integers.
        is_exact = all(_are_proportional(one.layout.values, working[0].layout.values) for one in working[1:])
        return _noted(min(working, key=lambda one: (one.layout.values % 1).any() == is_exact), tables, source)
    advice = _advice(tables, source, reading, working)
    poor = [] if damaged else [one for one in tried if not one.refusal and (one.verdict.is_telling or not is_wary)]
    if is_wary or len(poor) > 1 or any(one.table.name.startswith("row ") for one in poor):  # Rows may be one list.
        poor = [one for one in poor if _stands_out(one, tables)]
    poor = poor or [one for one in tried[:1] if is_named and one.can_be_measured()]
    if poor and not working and not (advice and (reading.half or len(tables) > 1)):
        is_judged = poor[0].refusal or poor[0].verdict != Verdict(works=False, is_telling=False)
        return _noted(poor[0], tables, source)._replace(advice=f"{advice}." if advice and is_judged else "")
    causes = [_cause(source, tried, damaged, is_advised=bool(advice))]
    if len(source.numbered) > 1 and not is_named and (damaged or not working):
        causes.append(f"The file holds {source.listing([one.table for one in [*damaged, *working]])}")
        advice = advice or f"To measure one as it is, give FILE:TABLE with {option('family')} or {option('channels')}"
    raise InputError(". ".join(filter(None, [*causes, advice])))


def _attempts(
    tables: Iterable[Table], source: Tables, reading: Reading, *, is_named: bool = False
) -> Iterator[Attempt]:
    """An attempt at each table and at its parts. A table that works hides its parts, unless one of them is better."""
    for table in tables:
        one = reading.attempt(table, is_named=is_named, is_alone=source.lists == [table])
        if (is_named or not one.refusal) and (problem := iir_problem(table, source.lists)):
            one = reading.attempt(replace(table, problem=problem))
        parts = list(_attempts(table.parts, source, reading))
        least_db = -np.inf if one.layout.is_rearranged else one.verdict.merit_db + 3
        alone = [part.verdict.merit_db for part in parts if part.verdict.works and not part.layout.is_rearranged]
        if not one.verdict.works:
            yield from (one, *parts)
        else:
            yield from parts if max(alone, default=-np.inf) > least_db else [one]


def _is_damaged(one: Attempt) -> bool:
    """Whether a table has a bad cell among good ones, or would work but for a slip. It may be the one that is meant."""
    values = one.table.values.ravel()
    if np.isnan(values).any():
        return len(values) > 3 and np.isnan(values).mean() < 0.5 and not one.table.parts
    if not (one.refusal and len(values) and 0.7 < np.mean(values == values[::-1]) < 1):
        return False
    mended = (np.where(np.arange(len(values)) < len(values) / 2, side, side[::-1]) for side in (values, values[::-1]))
    return any(one.reading.attempt(Table("", taps)).verdict.works for taps in mended)


def _are_proportional(first: Floats, second: Floats, tolerance: float = 1e-12) -> bool:
    if len(first) != len(second) or not (first.any() and second.any()):
        return False
    return np.allclose(first / np.abs(first).max(), second / np.abs(second).max(), rtol=0, atol=tolerance)


def _are_one(one: Attempt, other: Attempt) -> bool:
    """Copies at several gains are one filter, and so are a table's integers and its reals in two branches of an #if."""
    first, second = one.layout.values, other.layout.values
    steps = [2 / np.abs(taps).max() for taps in (first, second) if not (taps % 1).any()]
    is_rounded = len(steps) == 1 and one.table.name == other.table.name
    return _are_proportional(first, second, steps[0] if is_rounded else 1e-12)


def _stands_out(one: Attempt, tables: list[Table]) -> bool:
    """Whether every other list is shorter, or is this filter with other signs, as its high-pass is."""
    lists = [part.values.ravel() for whole in tables if whole is not one.table for part in whole.parts or [whole]]
    own = np.sort(np.abs(one.table.values.ravel()))
    return all(len(other) < len(own) or _are_proportional(np.sort(np.abs(other)), own) for other in lists)


def _noted(taken: Attempt, tables: list[Table], source: Tables) -> Attempt:
    if tables == [taken.table]:
        return taken
    note = f"Read {quoted(taken.table.name)}, among {source.listing([taken.table], 6)}."
    return taken._replace(table=taken.table.noting(note))


def _cause(source: Tables, tried: list[Attempt], damaged: list[Attempt], *, is_advised: bool) -> str:
    """Why no table was taken: what is wrong with the table that the user most likely meant."""
    if (working := [one for one in tried if one.verdict.works]) and not damaged:
        names = ", ".join(source.described(one.table) for one in working[:100])
        return f"it holds several filters: {names}" if working[1:] else f"nothing tells {names} from other numbers"
    lists = [one for one in tried if not one.table.parts]
    symmetric = [one for one in lists if np.array_equal(values := one.table.values, values[::-1]) and any(values < 0)]
    poor = [one for one in tried if not one.refusal and one.verdict.is_telling]
    is_alone = len(tried) == 1 + len(tried[0].table.parts)
    blamed = [*damaged, *(one for one in lists if one.table.problem), *poor, *symmetric, *(tried if is_alone else [])]
    if not blamed or (is_advised and not damaged):
        return f"this makes no working {tried[0].reading.bank}"
    table, label = blamed[0].table, "" if source.wholes == [blamed[0].table] else f"{printable(blamed[0].table.name)}: "
    refusal = blamed[0].refusal or f"it makes only a poor {blamed[0].reading.bank}"
    return ". ".join([label + refusal, *(note.rstrip(".") for note in table.notes)])


def _advice(tables: list[Table], source: Tables, reading: Reading, working: list[Attempt]) -> str:
    """What to type for the best bank that these tables make: in the user's family if any, or else in another."""
    if "paths" in reading.reader.layouts and len(tables) > 1:
        pairs = _attempts([replace(joined(pair), parts=()) for pair in pairwise(tables)], source, reading)
        working = [*working, *(one for one in pairs if one.verdict.works)]
    if not (found := working or list(_alternatives(tables, source))):
        return ""
    best = max(found, key=lambda one: (one.verdict.is_telling, len(one.layout.values), one.verdict.merit_db))
    words = [] if source.file is None else [source.source(best.table)]
    if not working:
        words += options_for(best.reading.family)
    if words and words[0].startswith("-:"):  # It would be taken for an option.
        words = [*words[1:], "--", words[0]]
    only = "only " if words and not working and (reading.is_stated or reading.half) else ""
    return f"For a working {best.reading.bank}, give {only}{' '.join(words) or 'no options'}"


def _alternatives(tables: list[Table], source: Tables) -> Iterator[Attempt]:
    """The working banks that the tables make in any family. Where one could be chance, its table must stand alone."""
    alone = [joined(tables)] if len(tables) == len(source.lists) == 2 else tables if len(tables) == 1 else []
    parts = [part for whole in tables for part in whole.parts[:_MOST_ADVISED_PARTS]]
    for table in dict.fromkeys([*alone, *tables, *parts]):
        for kind in () if table.problem or flaw_in(table.values.ravel()) else family_classes():
            for family in reader_of(kind()).suggested(table.values.ravel()):
                one = Reading(family).attempt(table)
                is_found = one.verdict.works and (one.verdict.is_telling or table in alone)
                if is_found and not iir_problem(table, source.lists):
                    yield one
