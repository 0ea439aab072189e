"""The C for one row of a stage or, in a loop, for the row that each turn makes."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from qmfdesign._formats.write import c_text
from qmfdesign._formats.write.c_arithmetic import CArithmetic
from qmfdesign._formats.write.c_lines import Line
from qmfdesign._formats.write.c_loop import Column, Loop
from qmfdesign._hardware.structure import Dot, Stage

_LONGEST_WRITTEN_OUT = 64  # A longer sum along one line is an inner loop.


class _Word(NamedTuple):
    """A word that is added if `sign` is 1, and subtracted if it is -1. Its magnitude is at most `peak`."""

    sign: int
    text: str
    c_type: str
    peak: int


class RowSum:
    """The sum of the rows at `places` of a stage, one for each turn of the loop.

    Attributes:
        statements: Those that must come first. They add to a variable `sum`, which has the type of `total`.
        multiplications: How many it makes in each turn. A power of two that is written out does not count.
    """

    def __init__(self, stage: Stage, places: Sequence[int], loop: Loop, arithmetic: CArithmetic) -> None:
        self._loop, self._arithmetic, self._table = loop, arithmetic, f"{stage.name}_c"
        self.total = arithmetic.sum(stage, places)
        self._words: dict[Column, list[_Word]] = {}  # Those that share a coefficient are added first.
        self.statements: list[str] = []
        self.multiplications = 0

    def add(self, dots: Sequence[Dot], line: Line, may_pair: bool) -> None:
        """Add one of a `Line`'s runs for each turn. `may_pair` if all the stage's coefficients have 16 bits."""
        loop, first = self._loop, dots[0]
        turns = [[coefficient / 2**self.total.zeros for coefficient in dot.coefficients] for dot in dots]
        columns = list(zip(*turns, strict=True))
        array, starts = line.locate(first.first)[0], [line.locate(dot.first)[1] for dot in dots]
        step = line.locate(first.first + first.step)[1] - starts[0] if len(columns) > 1 else 0
        done = 0
        if step == 1 and line.c_type == "int16_t" and may_pair:
            done = len(columns) // 2 * 2
            self._add_pairs(array, starts, columns[:done])
        elif len(columns) > _LONGEST_WRITTEN_OUT:
            done, at = len(columns), loop.columns(self._table, columns)
            text = c_text.cast(f"{array}[{loop.index(starts)} + {step} * k]", line.c_type, self.total.c_type)
            self.statements += c_text.loop("k", done, [f"sum += {self._table}[{at} + k] * {text};"])
        self.multiplications += done
        for n, column in enumerate(columns[done:], start=done):
            if any(column):
                sign = 1 if next(filter(None, column)) > 0 else -1
                text = f"{array}[{loop.index(starts, n * step)}]"
                word = _Word(sign, text, line.c_type, self._arithmetic.peak(first.source))
                self._words.setdefault(tuple(sign * value for value in column), []).append(word)

    def _add_pairs(self, array: str, starts: list[int], columns: list[Column]) -> None:
        loop, dual = self._loop, self._arithmetic.dual(self.total)
        at = loop.columns(self._table, columns)

        def pair(n: int, more: str = "") -> str:
            return f"sum = {dual}(sum, &{array}[{loop.index(starts, n)}{more}], &{self._table}[{at + n}{more}]);"

        if len(columns) > _LONGEST_WRITTEN_OUT:
            self.statements += c_text.loop("k", len(columns) // 2, [pair(0, " + 2 * k")])
        else:
            self.statements += map(pair, range(0, len(columns), 2))

    def terms(self) -> list[str]:
        """The rest of the sum, each term with its sign."""
        narrow = self._narrow_columns()
        terms = [self._term(column, self.total.c_type) for column in self._words if column not in narrow]
        if narrow:
            terms.insert(0, f"+ (int64_t)({c_text.added([self._term(column, 'int32_t') for column in narrow])})")
        return terms

    def _narrow_columns(self) -> list[Column]:
        """Of a 64-bit sum, as many products as can be added in 32 bits. A small core has no wider multiplier."""

        def peak(column: Column) -> int:
            return int(max(map(abs, column))) * sum(word.peak for word in self._words[column])

        ordered = sorted(self._words, key=peak) if self.total.c_type == "int64_t" else []
        return ordered[: bisect_left(list(accumulate(map(peak, ordered))), 2**31)]

    def _term(self, column: Column, sum_type: str) -> str:
        """Products whose coefficients differ at most in their signs."""
        words = self._words[column]
        if len(set(column)) == 1 and column[0] == 1:
            return " ".join(_signed(word, 1, sum_type) for word in words)
        sign = words[0].sign
        if len(words) == 1:
            factor = c_text.cast(words[0].text, words[0].c_type, sum_type)
        else:
            is_narrow = sum_type == "int64_t" and sum(word.peak for word in words) < 2**31
            inner = "int32_t" if is_narrow else sum_type
            factor = f"({c_text.added([_signed(word, sign, inner) for word in words])})"
            factor = factor if inner == sum_type else f"({sum_type}){factor}"
        self.multiplications += len(set(column)) > 1 or any(n.bit_count() > 1 for n in column[0].as_integer_ratio())
        coefficient = c_text.literal(column[0], sum_type)
        if len(set(column)) > 1:
            if sum_type == "int64_t":  # Arm adds a 64-bit product in one instruction, but cannot so subtract one.
                sign, column = 1, tuple(sign * value for value in column)
            coefficient = f"{self._table}[{self._loop.columns(self._table, [column])}]"
        return f"{'+' if sign > 0 else '-'} {coefficient} * {factor}"


def _signed(word: _Word, sign: int, c_type: str) -> str:
    return f"{'+' if word.sign == sign else '-'} {c_text.cast(word.text, word.c_type, c_type)}"
