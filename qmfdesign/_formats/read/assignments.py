"""Taps that are set one at a time, as in ``h[3] = 67;``, ``localparam H3 = 67;`` or a case's ``3: h = 67;``."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from qmfdesign._formats.read.table import Table, listed
from qmfdesign._formats.read.text import line_at

_VALUE = r"[ \t]*(?:<=|:=|=)(?!=)[ \t]*(?P<value>(?:[^;,\n]|,(?![ \t]*(?:[A-Za-z_]|$)))+)"
_FORMS = [
    re.compile(target + _VALUE, re.MULTILINE)
    for target in (
        r"\b(?P<name>[A-Za-z_]\w*)[ \t]*[\[(][ \t]*(?P<index>[0-9]{1,6})[ \t]*[\])]",
        r"\b(?P<index>[0-9]{1,6})[ \t]*:[ \t]*(?:begin[ \t]+)?(?P<name>[A-Za-z_]\w*)",
        r"\b(?P<name>[A-Za-z_](?:\w{0,60}[A-Za-z_])?)(?P<index>[0-9]{1,6})",
    )
]


def read_assignments(code: str, value_of: Callable[[str, str], float]) -> list[Table]:
    """Each array that is mostly set to numbers, in the order of its indices. `value_of` takes its name and a value."""
    for form in _FORMS:
        arrays = defaultdict(list)
        for match in form.finditer(code):
            arrays[match["name"]].append((int(match["index"]), line_at(code, match.start()), match["value"].strip()))
        tried = [_array(name, sorted(set_), partial(value_of, name)) for name, set_ in arrays.items() if len(set_) > 1]
        if found := [table for table in tried if len(table.values) > 1 and np.isnan(table.values).mean() <= 0.5]:
            return found
    return []


def _array(name: str, entries: list[tuple[int, int, str]], value_of: Callable[[str], float]) -> Table:
    table = listed(name, [(text, line) for _, line, text in entries], value_of)
    steps = np.diff([index for index, _, _ in entries])
    problem = table.problem
    for place in np.flatnonzero((steps == 0) & (np.diff(table.values) != 0)):
        index, line, _ = entries[place + 1]
        problem = problem or f"line {line}: element {index} is set a second time, to another value; correct its index"
    for place in np.flatnonzero(steps > 1):
        problem = problem or f"element {entries[place][0] + 1} of {name} is never set; check for a lost line"
    return replace(table, values=table.values[np.append(True, steps > 0)], problem=problem)
