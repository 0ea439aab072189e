"""One direction of a bank in C: its state, its tables, and a function that turns one frame into another.

The stages are taken in passes. A small pass is written out, with its coefficients as constants. In a large one, the
blocks of rows that have the same shape are the turns of one loop.
"""

from collections.abc import Hashable, Iterator, Sequence

from qmfdesign._formats.write import c_text
from qmfdesign._formats.write.c_arithmetic import CArithmetic
from qmfdesign._formats.write.c_lines import Borrowed, Line, line_with_history
from qmfdesign._formats.write.c_loop import Loop
from qmfdesign._formats.write.c_row import RowSum
from qmfdesign._hardware.structure import INPUT, Dot, Stage

# A product takes fewer instructions when it is written out, and about ten bytes of code.
_MOST_WRITTEN_OUT = 128
_MOST_COPIED = 8  # Input words, without a loop.
_MOST_ON_STACK = 64  # The words of one array. Larger ones share work space in the state.


class Direction:
    """The C for a network, in this `arithmetic`.

    Attributes:
        fields: The members of its state, which are all zero after a reset.
        tables: The definitions of its constants.
        body: The statements of a function of `state`, the input `frame` and the output `result`.
        multiplications: How many it makes in a frame.
    """

    def __init__(self, arithmetic: CArithmetic, prefix: str) -> None:
        self.network, self.arithmetic, self._prefix = arithmetic.network, arithmetic, prefix
        passes = self._passes()
        looped = [stages for stages in passes if sum(stage.product_count for stage in stages) > _MOST_WRITTEN_OUT]
        self._looped = {stage.name for stages in looped for stage in stages}
        # Within a loop, all but the last stage make only one block's words.
        self._inner = {stage.name: stage.block for stages in looped for stage in stages[:-1]}
        self.fields: list[str] = []
        self.tables: list[str] = []
        self.multiplications = 0
        self._lines = self._place_lines()
        self.fields += [field for line in self._lines.values() for field in line.fields()]
        paragraphs = [self._input(), *map(self._pass, passes)]
        if closing := [text for line in self._lines.values() for text in line.closing()]:
            paragraphs.append(["/* On to the next frame */", *closing])
        self.body = [text for lines in paragraphs if lines for text in ("", *lines)][1:]

    def _passes(self) -> list[list[Stage]]:
        """A stage joins the pass before it if it alone reads that, and block by block."""
        passes = [[self.network.stages[0]]]
        for stage in self.network.stages[1:]:
            before = passes[-1][-1]
            is_alone = stage.sources == {before.name} and self.network.readers[before.name] == [stage.name]
            if is_alone and _reads_by_blocks(stage, before):
                passes[-1].append(stage)
            else:
                passes.append([stage])
        return passes

    # Delay lines

    def _place_lines(self) -> dict[str, Line]:
        network, order = self.network, list(self.network.sizes)
        lines: dict[str, Line] = {}
        work: list[tuple[str, int]] = []  # The type and the size of each array of work space.
        busy: dict[int, int] = {}  # The last line that reads each.
        for number, (name, size) in enumerate(network.sizes.items()):
            c_type = self.arithmetic.word_type(name)
            if name == order[-1]:
                lines[name] = Borrowed("result", self.arithmetic.output_type, size)
            elif network.history[name]:
                is_looped = not self._looped.isdisjoint([name, *network.readers[name]])
                lines[name] = line_with_history(network, name, c_type, is_looped)
            elif name == INPUT and self.arithmetic.accepted("word")[0] == "word":
                lines[name] = Borrowed("frame", self.arithmetic.input_type, size)
            elif name in self._inner or size <= _MOST_ON_STACK:
                lines[name] = Line(name, c_type, self._inner.get(name, size))
            else:
                last = max(map(order.index, network.readers[name]))
                while order[last] in self._inner:  # A loop reads it until it has made its last stage.
                    last += 1
                fits = (n for n, (held, room) in enumerate(work) if held == c_type and room >= size)
                free = next((n for n in fits if busy[n] < number), len(work))
                if free == len(work):
                    work.append((c_type, size))
                    self.fields.append(f"{c_type} work{free}[{size}];")
                busy[free], lines[name] = last, Borrowed(f"state->work{free}", c_type, size)
        return lines

    def _index(self, name: str, index: int) -> int:
        return index % self._inner[name] if name in self._inner else index

    def _target(self, name: str, places: Sequence[int], loop: Loop) -> str:
        """The start of the statement that stores a word."""
        line = self._lines[name]
        arrays, indices = zip(*(line.locate(self._index(name, place)) for place in places), strict=True)
        return "".join(f"{arrays[0]}[{loop.index(indices, copy)}] = " for copy in line.copies())

    def _input(self) -> list[str]:
        line, places = self._lines[INPUT], range(self.network.size)
        if line.array == "frame":
            return []
        lines = line.opening()
        for turns in [places] if len(places) > _MOST_COPIED else [[place] for place in places]:
            loop = Loop(len(turns), self._table)
            word = c_text.cast(*self.arithmetic.accepted(f"frame[{loop.index(turns)}]"), line.c_type)
            lines += loop.around([f"{self._target(INPUT, turns, loop)}{word};"])
        return lines

    # Stages

    def _pass(self, stages: list[Stage]) -> list[str]:
        lines = [f"/* {remark} */" for remark in dict.fromkeys(stage.remark for stage in stages)]
        outer = [stage for stage in stages if stage.name not in self._inner]
        lines += [text for stage in outer for text in self._lines[stage.name].opening()]
        if stages[0].name not in self._looped:
            return lines + self._loop(stages, [[[place] for place in range(len(stage.rows))] for stage in stages])
        shapes: dict[Hashable, list[int]] = {}
        for block, shape in enumerate(zip(*map(self._shapes, stages), strict=True)):
            shapes.setdefault(shape, []).append(block)
        for blocks in shapes.values():
            places = [[[block * stage.block + n for block in blocks] for n in range(stage.block)] for stage in stages]
            body = self._loop(stages, places)
            lines += body if len(blocks) > 1 else c_text.block(body)
        return lines

    def _runs(self, row: tuple[Dot, ...]) -> Iterator[Dot]:
        for dot in row:
            if dot.source in self._inner:
                yield dot._replace(first=self._index(dot.source, dot.first))
            else:
                yield from self._lines[dot.source].runs(dot)

    def _shapes(self, stage: Stage) -> list[Hashable]:
        """For each block, all that must be the same in every turn of a loop."""
        only_adds = len({abs(value) for value in stage.coefficients()}) == 1

        def shape(dot: Dot) -> Hashable:
            array, index = self._lines[dot.source].locate(dot.first)
            fixed = index if dot.source in self._inner else None
            return array, fixed, dot.step, dot.coefficients if only_adds else len(dot.coefficients)

        rows = [tuple(map(shape, self._runs(row))) for row in stage.rows]
        return [tuple(rows[start : start + stage.block]) for start in range(0, len(rows), stage.block)]

    def _loop(self, stages: list[Stage], places: list[list[list[int]]]) -> list[str]:
        """For each stage, and each of its statements, `places` has the row that each turn makes."""
        loop = Loop(len(places[0][0]), self._table)
        body = [text for stage in stages if stage.name in self._inner for text in self._lines[stage.name].opening()]
        for stage, statements in zip(stages, places, strict=True):
            may_pair = all(abs(value) < 2**15 for value in stage.coefficients())
            for turns in statements:
                body += self._row(stage, turns, loop, may_pair)
        return loop.around(body)

    def _row(self, stage: Stage, places: list[int], loop: Loop, may_pair: bool) -> list[str]:
        row = RowSum(stage, places, loop, self.arithmetic)
        for dots in zip(*(self._runs(stage.rows[place]) for place in places), strict=True):
            row.add(dots, self._lines[dots[0].source], may_pair)
        terms, total = row.terms(), row.total
        if row.statements:
            terms.insert(0, "+ sum")
        elif total.offset:
            terms.append(f"+ {total.offset}")
        self.multiplications += row.multiplications * len(places)
        word = c_text.cast(*self.arithmetic.finished(total, c_text.added(terms)), self._lines[stage.name].c_type)
        store = c_text.wrapped(f"{self._target(stage.name, places, loop)}{word};")
        if row.statements:
            return c_text.block([f"{total.c_type} sum = {total.offset};", *row.statements, *store])
        return store

    def _table(self, hint: str, values: list[float], are_indices: bool) -> tuple[str, str]:
        name = f"{self._prefix}_{hint}{len(self.tables)}"
        c_type = c_text.type_holding(values) if are_indices else self.arithmetic.table_type(values)
        self.tables.append(c_text.table(c_type, name, values))
        return c_type, name


def _reads_by_blocks(stage: Stage, before: Stage) -> bool:
    """Whether each block of a stage reads only the same block of the stage before."""
    if len(stage.rows) // stage.block != len(before.rows) // before.block:
        return False
    reads = ((place, index) for place, row in enumerate(stage.rows) for dot in row for index in dot.indices)
    return all(index // before.block == place // stage.block for place, index in reads)
