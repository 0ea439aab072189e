"""One direction of a bank in C: its state, its tables, and a function that turns one frame into another.

A small stage is written out, with its coefficients as constants. A large one is a loop over a table.
"""

import re
import textwrap
from dataclasses import replace
from typing import NamedTuple

from qmfdesign._formats.write import c_text
from qmfdesign._formats.write.c_arithmetic import CArithmetic, narrowest_type
from qmfdesign._hardware.structure import INPUT, Dot, Network, Product, Stage

# A product takes about half the instructions when it is written out, and about ten bytes of code.
_MOST_WRITTEN_OUT = 48
_COLUMNS = 112


class _Line(NamedTuple):
    """Where the words of a delay line are.

    Attributes:
        array: The variable that has the current frame.
        origin: The index of that frame's first word. It is above 0 only in a ring, which has the earlier frames too,
            and in which every word is stored twice so that the latest frames always lie side by side.
        kept: For a line that is no ring, the places in the frame before that are read, and so kept in the state.
    """

    array: str
    c_type: str
    origin: int = 0
    kept: tuple[int, ...] = ()


class Direction:
    """The C for a network.

    Attributes:
        network: What it computes.
        fields: The members of its state, which are all zero after a reset.
        tables: The definitions of its constants.
        body: The statements of a function of `state`, the input `frame` and the output `result`.
    """

    def __init__(self, network: Network, arithmetic: CArithmetic, prefix: str, types: tuple[str, str]) -> None:
        """`types` are those of the input's and the output's words."""
        self._looped = {stage.name for stage in network.stages if _suits_a_loop(stage)}
        stages = tuple(_padded(stage) if stage.name in self._looped else stage for stage in network.stages)
        self.network, self._arithmetic, self._prefix = replace(network, stages=stages), arithmetic, prefix
        self._lines = {name: self._line(name) for name in self.network.sizes}
        self._lines[stages[-1].name] = _Line("result", types[1])
        self.fields: list[str] = []
        self.tables: list[str] = []
        paragraphs = [self._input(types[0]), *map(self._stage, stages), self._advance()]
        self.body = [line for lines in paragraphs if lines for line in ("", *lines)][1:]

    # Delay lines

    def _line(self, name: str) -> _Line:
        network, c_type = self.network, self._arithmetic.word_type(name)
        reads = [(stage, row) for stage in network.stages for row in stage.rows if any(d.source == name for d in row)]
        frames = network.history[name]
        if frames > 1 or (frames and any(stage.name in self._looped for stage, _ in reads)):
            return _Line(name, c_type, origin=(frames + 1) * network.sizes[name])
        kept = {p.row for _, row in reads for p in network.products(row) if p.source == name and p.delay}
        return _Line(name, c_type, kept=tuple(sorted(kept)))

    def _declare(self, name: str) -> list[str]:
        line = self._lines[name]
        if line.origin:
            self.fields += [f"{line.c_type} {name}[2 * {line.origin}];", f"size_t {name}_at;"]
            return [f"{line.c_type} *const {name} = state->{name} + state->{name}_at;"]
        self.fields += [f"{line.c_type} past_{name}_{place};" for place in line.kept]
        return [f"{line.c_type} {name}[{self.network.sizes[name]}];"] * (line.array == name)

    def _store(self, name: str, place: int | str, value: str, c_type: str) -> str:
        line = self._lines[name]
        twin = line.origin + place if isinstance(place, int) else f"{line.origin} + {place}"
        targets = f"{line.array}[{place}] = " + f"{line.array}[{twin}] = " * bool(line.origin)
        return f"{targets}{_cast(value, c_type, line.c_type)};"

    def _word(self, product: Product, c_type: str) -> str:
        _, source, place, delay = product
        line = self._lines[source]
        index = line.origin + place - delay * self.network.sizes[source]
        return _cast(f"state->past_{source}_{place}" if index < 0 else f"{line.array}[{index}]", line.c_type, c_type)

    def _input(self, c_type: str) -> list[str]:
        def copy(place: int | str) -> str:
            return self._store(INPUT, place, *self._arithmetic.accepted(f"frame[{place}]", c_type))

        size = self.network.size
        return [*self._declare(INPUT), *([copy(0), copy(1)] if size == 2 else _loop("i", size, [copy("i")]))]

    def _advance(self) -> list[str]:
        lines = []
        for name, line in self._lines.items():
            lines += [f"state->past_{name}_{place} = {line.array}[{place}];" for place in line.kept]
            if line.origin:
                at, size = f"state->{name}_at", self.network.sizes[name]
                lines.append(f"{at} = {at} == {line.origin - size} ? 0 : {at} + {size};")
        return ["/* On to the next frame */", *lines] if lines else []

    # Stages

    def _stage(self, stage: Stage) -> list[str]:
        lines = [f"/* {stage.remark} */", *self._declare(stage.name)]
        if stage.name in self._looped:
            return [*lines, *self._table_loop(stage)]
        for place, row in enumerate(stage.rows):
            # A term's spaces are marked, so that a line breaks only before a sign.
            statement = self._finish(stage, place, " ".join(t.replace(" ", "\0") for t in self._terms(stage, row)))
            wrapped = textwrap.wrap(statement, _COLUMNS, subsequent_indent="    ", break_long_words=False)
            lines += [line.replace("\0", " ") for line in wrapped]
        return lines

    def _finish(self, stage: Stage, place: int | str, total: str) -> str:
        arithmetic = self._arithmetic
        return self._store(stage.name, place, arithmetic.finished(stage, total), arithmetic.sum_type(stage))

    def _terms(self, stage: Stage, row: tuple[Dot, ...]) -> list[str]:
        """The terms of a row's sum, in order, each with its sign."""
        groups: dict[int, list[Product]] = {}
        for number, product in enumerate(self.network.products(row)):
            # In a recursion, a (x - y) saves a multiplication, and is zero once y has settled at x.
            groups.setdefault(abs(product.coefficient) if stage.is_recursive else number, []).append(product)
        terms = [self._term(stage, group) for group in groups.values()] + [f"+ {stage.offset}"] * bool(stage.offset)
        first, *rest = terms or ["+ 0"]
        return [first[2:] if first[0] == "+" else f"-{first[2:]}", *rest]

    def _term(self, stage: Stage, products: list[Product]) -> str:
        """Products whose coefficients differ at most in their signs."""
        arithmetic, (first, *others) = self._arithmetic, products
        sum_type = arithmetic.sum_type(stage)
        inner = arithmetic.factor_type(stage, products) if others else sum_type
        factor = self._word(first, inner)
        for other in others:
            factor += f" {'+' if other.coefficient == first.coefficient else '-'} {self._word(other, inner)}"
        if others:
            factor = f"({factor})" if inner == sum_type else f"({sum_type})({factor})"
        value = arithmetic.value(stage, abs(first.coefficient))
        return f"{'+' if first.coefficient > 0 else '-'} " + f"{arithmetic.literal(value)} * " * (value != 1) + factor

    def _table_loop(self, stage: Stage) -> list[str]:
        arithmetic, dots = self._arithmetic, [dot for row in stage.rows for dot in row]
        line, step, length = self._lines[dots[0].source], dots[0].step, len(dots[0].coefficients)
        each, sum_type = len(stage.rows[0]), arithmetic.sum_type(stage)
        number = "row" if each == 1 else "part"

        values = [arithmetic.value(stage, coefficient) for dot in dots for coefficient in dot.coefficients]
        table_type = arithmetic.table_type(values)
        if len(set(values)) == 1:
            coefficient = arithmetic.literal(values[0])
        else:
            index = number if length == 1 else f"{length} * {number} + i"
            coefficient = f"{self._table(table_type, stage.name, values)}[{index}]"

        starts = [line.origin + dot.first for dot in dots]
        if len(set(starts)) == 1:
            start = [str(starts[0])] * bool(starts[0])
        elif starts == list(range(len(dots))):
            start = [number]
        else:
            table = self._table(narrowest_type(max(starts).bit_length() + 1), f"{stage.name}_starts", [*starts])
            start = [f"{table}[{number}]"]

        word = _cast(
            "word[0]" if length == 1 else f"word[{ {1: '', -1: '-'}.get(step, f'{step} * ') }i]", line.c_type, sum_type
        )
        add = [f"sum += {coefficient} * {word};"]
        part = [f"const {line.c_type} *const word = {' + '.join([line.array, *start])};"]
        part += add if length == 1 else _loop("i", length, add)
        if each > 1:
            head = f"for (long part = {each} * row; part < {each} * (row + 1); part++) {{"
            part = [head, *c_text.indented(part), "}"]
        return _loop(
            "row", len(stage.rows), [f"{sum_type} sum = {stage.offset};", *part, self._finish(stage, "row", "sum")]
        )

    def _table(self, c_type: str, name: str, values: list[float]) -> str:
        self.tables.append(c_text.table(c_type, f"{self._prefix}_{name}", values))
        return f"{self._prefix}_{name}"


def _suits_a_loop(stage: Stage) -> bool:
    """Whether a stage is large, and all its sums step alike along one other line."""
    dots = [dot for row in stage.rows for dot in row]
    products = sum(len(dot.coefficients) for dot in dots)
    is_regular = len({(dot.source, dot.step) for dot in dots}) == 1 and not stage.is_recursive
    return is_regular and (products > _MOST_WRITTEN_OUT or len(stage.rows) > 4)


def _padded(stage: Stage) -> Stage:
    """With zeros added, so that all rows have equally many sums, and all those are equally long."""
    dots = [dot for row in stage.rows for dot in row]
    length, each = max(len(dot.coefficients) for dot in dots), max(map(len, stage.rows))
    blank = dots[0]._replace(coefficients=())
    rows = tuple(
        tuple(
            dot._replace(coefficients=dot.coefficients + (0,) * (length - len(dot.coefficients)))
            for dot in (*row, *[blank] * (each - len(row)))
        )
        for row in stage.rows
    )
    return replace(stage, rows=rows)


def _cast(value: str, given: str, wanted: str) -> str:
    if given == wanted:
        return value
    return f"({wanted}){value}" if re.fullmatch(r"[^\s\0]+|\w+\(.*\)", value, re.DOTALL) else f"({wanted})({value})"


def _loop(counter: str, count: int, body: list[str]) -> list[str]:
    head = f"for (long {counter} = 0; {counter} < {count}; {counter}++)"
    return [head, *c_text.indented(body)] if len(body) == 1 else [f"{head} {{", *c_text.indented(body), "}"]
