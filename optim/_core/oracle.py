"""The `Oracle`: how a method's compiled kernels evaluate the problem.

A kernel calls `probe` and `differentiate`, whatever the problem. A compiled problem is then evaluated without
leaving machine code, and any other through a callback to the `Evaluator`, so each method is written once.
With n variables and m rows, `x` is (n,), `values` (1 + m,), `slopes` (1 + m, n), `box` (2, n) and `layout` (3, m).
"""

import ctypes
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from optim._core.compiled import Callback, call_address, entry_point
from optim._core.differences import RELATIVE_STEP
from optim._core.evaluator import Evaluator
from optim._core.problem import Point, Problem
from optim._core.scipy_forms import real_array
from optim._support.halting import Halt
from optim._support.jit import kernel, lean_kernel
from optim._support.jit.watching import BRIEF, watched
from optim._support.types import Floats, Ints

# The indices of `Oracle.ledger`. VIOLATION is the latest probe's. _CLASS and _RANK are the best point's `Point.rank`,
# _WORST is its violation, and its x and values follow from _BEST on. HALTED is 0 while the kernel may go on, and then
# _SPENT (no evaluations are left) or _RAISED (a function raised an exception).
VIOLATION, TOLERANCE, EQUALITIES, HALTED, COUNT, _ALLOWANCE, _IN_PYTHON, _CLASS, _RANK, _WORST, _BEST = range(11)
_SPENT, _RAISED = 1.0, 2.0
_NO_POINT = 3.0
# A point at the very edge of the tolerance might fail the final check by a rounding error.
_SAFELY = 0.999


class Oracle(NamedTuple):
    """A problem's functions, limits and work arrays, in a form that kernels can take.

    Attributes:
        x: The point of the latest probe.
        values: The objective there, and then the rows.
        slopes: Their derivatives, after `differentiate`.
        box: The lower and the upper bounds.
        ledger: Counts and limits, at the indices above.
        calls: Each function's address and how many values it gives. A zero address means rows of `matrix`.
        layout: For each row, its place in `raw`, its limit and its sign.
        raw: Room for a copy of x, for a neighbour's `values`, and for the functions' own results.
    """

    x: Floats
    values: Floats
    slopes: Floats
    box: Floats
    ledger: Floats
    calls: Ints
    matrix: Floats
    layout: Floats
    raw: Floats


@lean_kernel
def probe(oracle: Oracle, x: Floats) -> bool:
    """Evaluate the point of the box nearest to the first entries of `x`. False means not finite, or halted."""
    ledger, values, size = oracle.ledger, oracle.values, len(oracle.x)
    if ledger[HALTED]:
        return False  # Leaves `x` at the point that raised.
    for i in range(size):
        oracle.x[i] = min(x[i], oracle.box[1, i]) if x[i] > oracle.box[0, i] else oracle.box[0, i]
    if ledger[_IN_PYTHON]:
        return _ask_python(oracle, 0.0) and math.isfinite(values[0] + ledger[VIOLATION])
    if not _evaluate(oracle, values):
        return False
    worst = 0.0
    for row in range(1, len(values)):
        excess = abs(values[row]) if row <= ledger[EQUALITIES] else values[row]
        worst = math.inf if math.isnan(excess) else max(worst, excess)
    ledger[VIOLATION] = worst
    finite = math.isfinite(values[0] + worst)
    standing = 2.0 if not finite else 1.0 if worst > _SAFELY * ledger[TOLERANCE] else 0.0
    rank = worst if standing else values[0]
    if standing < ledger[_CLASS] or (standing == ledger[_CLASS] and rank < ledger[_RANK]):
        ledger[_CLASS], ledger[_RANK], ledger[_WORST] = standing, rank, worst
        for i in range(size):
            ledger[_BEST + i] = oracle.x[i]
        for row in range(len(values)):
            ledger[_BEST + size + row] = values[row]
    return finite


@kernel
def differentiate(oracle: Oracle) -> bool:
    """Fill `slopes` at the latest probe, as `Evaluator.derivatives` would. False means halted."""
    if oracle.ledger[_IN_PYTHON]:
        return _ask_python(oracle, 1.0)
    x, values = oracle.x, oracle.values
    neighbour = oracle.raw[len(x) : len(x) + len(values)]
    for i in range(len(x)):
        value, low, high = x[i], oracle.box[0, i], oracle.box[1, i]
        reach = RELATIVE_STEP * max(abs(value), min(1.0, high - low))
        if high - value < min(reach, value - low):
            reach = -reach
        found = False
        for _ in range(2):
            x[i] = min(max(value + reach, low), high)
            reach = -reach
            if x[i] != value:
                if not _evaluate(oracle, neighbour):
                    return False
                total, inverse = 0.0, 1 / (x[i] - value)
                for row in range(len(values)):
                    total += neighbour[row]
                    oracle.slopes[row, i] = (neighbour[row] - values[row]) * inverse
                found = math.isfinite(total)
                if found:
                    break
        x[i] = value
        if not found:
            for row in range(len(values)):
                oracle.slopes[row, i] = 0.0
    return True


@lean_kernel
def _ask_python(oracle: Oracle, for_slopes: float) -> bool:
    if oracle.ledger[HALTED]:
        return False
    oracle.ledger[HALTED] = _RAISED  # Until the callback says otherwise.
    call_address(oracle.calls[0, 0], 0, int(for_slopes), 0, 0)
    return not oracle.ledger[HALTED]


@lean_kernel
def _evaluate(oracle: Oracle, values: Floats) -> bool:
    ledger, x, raw = oracle.ledger, oracle.x, oracle.raw
    if ledger[HALTED] or ledger[COUNT] >= ledger[_ALLOWANCE]:
        ledger[HALTED] = max(ledger[HALTED], _SPENT)
        return False
    ledger[COUNT] += 1
    first = place = len(x) + len(values)
    linear_row = 0
    for call in range(len(oracle.calls)):
        address, count = oracle.calls[call, 0], oracle.calls[call, 1]
        if address:
            for i in range(len(x)):  # A function may scribble on its argument.
                raw[i] = x[i]
            start = np.int64(raw.ctypes.data)
            if not call_address(address, start, len(x), start + 8 * place, count):
                ledger[HALTED] = _RAISED
                return False
        else:
            for row in range(count):
                total = 0.0
                for i in range(len(x)):
                    total += oracle.matrix[linear_row + row, i] * x[i]
                raw[place + row] = total
            linear_row += count
        place += count
    values[0] = raw[first]
    for row in range(len(values) - 1):
        values[row + 1] = (raw[first + 1 + int(oracle.layout[0, row])] - oracle.layout[1, row]) * oracle.layout[2, row]
    return True


def entry_points(problem: Problem) -> list[Any] | None:
    """What kernels call for each of the problem's functions, compiling it if need be. None means Python."""
    entries = []
    for function, _ in problem.parts or [(None, 0)]:
        entry = function if isinstance(function, np.ndarray) or hasattr(function, "toarray") else entry_point(function)
        if entry is None:
            return None
        entries.append(entry)
    return entries


def _python_callback(evaluator: Evaluator, oracle: Oracle, errors: list[BaseException]) -> Any:
    """What kernels call for a problem in Python. C cannot pass an exception on, so it goes into `errors`."""
    point = evaluator.problem.first

    def answer(_x: object, for_slopes: int, _out: object, _count: int) -> int:
        nonlocal point
        try:
            if for_slopes:
                oracle.slopes[0], oracle.slopes[1:] = evaluator.derivatives(point)
            else:
                point = evaluator.evaluate(oracle.x, move_inside=False)
                oracle.values[0], oracle.values[1:], oracle.ledger[VIOLATION] = point.fun, point.rows, point.maxcv
            oracle.ledger[COUNT] += 1 + for_slopes * len(oracle.x)
            oracle.ledger[HALTED] = 0
        except BaseException as error:
            errors.append(error)
        return 0

    return Callback(answer)


@contextmanager
def consulting(evaluator: Evaluator) -> Iterator[Oracle]:
    """An oracle for one call of a kernel. Afterwards `evaluator` is updated, and any halt is raised."""
    evaluator.check_limits()
    problem, oracle = evaluator.problem, halted_oracle(evaluator.problem)
    ledger = oracle.ledger
    ledger[HALTED], ledger[TOLERANCE], ledger[_ALLOWANCE] = 0, evaluator.tolerance, evaluator.remaining
    if ledger[_IN_PYTHON]:
        errors: list[BaseException] = []
        callback = _python_callback(evaluator, oracle, errors)
        oracle.calls[0, 0] = ctypes.c_void_p.from_buffer(callback).value or 0
        yield oracle
        if ledger[HALTED]:
            # Only a second Ctrl-C can strike outside the callback's own `try`.
            raise errors[-1] if errors else KeyboardInterrupt
        return
    try:
        yield oracle
    finally:
        evaluator.record(int(ledger[COUNT]))
        if ledger[_CLASS] < _NO_POINT:
            x, values = ledger[_BEST : _BEST + problem.size], ledger[_BEST + problem.size :]
            evaluator.consider(Point(x, float(values[0]), values[1:], float(ledger[_WORST])))
    if ledger[HALTED] == _RAISED:
        problem.evaluate(oracle.x)
        raise RuntimeError(f"a compiled function failed at x = {oracle.x}, and then did not when called again")
    if ledger[HALTED]:
        raise Halt


def haltably(kernel: Callable[..., int], oracle: Oracle, *arguments: Any) -> int:
    """Call a kernel that takes an oracle. With many variables it runs in a thread, so that it can be halted."""
    if oracle.ledger[_IN_PYTHON] or len(oracle.x) ** 3 < BRIEF:  # A problem in Python halts at any evaluation.
        return kernel(oracle, *arguments)
    return watched(lambda: kernel(oracle, *arguments), oracle.ledger[HALTED : HALTED + 1])


def evaluate_all(evaluator: Evaluator, points: Floats) -> Floats:
    """The objective and the rows, in a row for each of `points`, which are moved to the nearest allowed ones."""
    problem = evaluator.problem
    values = np.empty((len(points), 1 + len(problem.first.rows)))
    if entry_points(problem) is None:
        for row, x in zip(values, points, strict=True):
            _, row[0], row[1:], _ = evaluator.evaluate(x, move_inside=False)
    else:
        with consulting(evaluator) as oracle:
            _probe_all(oracle, problem.nearest(points), values)
    return values


@kernel
def _probe_all(oracle: Oracle, points: Floats, values: Floats) -> None:
    for k in range(len(points)):
        probe(oracle, points[k])
        for row in range(len(oracle.values)):
            values[k, row] = oracle.values[row]


def compile_evaluate_all(problem: Problem) -> None:
    if entry_points(problem) is not None:
        _probe_all(halted_oracle(problem), np.empty((0, 0)), np.empty((0, 0)))


def halted_oracle(problem: Problem) -> Oracle:
    """An oracle that evaluates nothing yet, with which a method compiles its kernels and the problem's functions."""
    size, count, entries = problem.size, 1 + len(problem.first.rows), entry_points(problem)
    ledger = np.zeros(_BEST + size + count)
    ledger[HALTED] = _SPENT
    ledger[EQUALITIES], ledger[_CLASS], ledger[_IN_PYTHON] = problem.equalities, _NO_POINT, entries is None
    calls, matrices = [(0, 0)], []
    if entries is not None and problem.parts is not None:
        calls = [(getattr(entry, "address", 0), part[1]) for entry, part in zip(entries, problem.parts, strict=True)]
        matrices = [real_array(entry, "a LinearConstraint") for entry in entries if hasattr(entry, "shape")]
    return Oracle(
        x=np.empty(size),
        values=np.empty(count),
        slopes=np.empty((count, size)),
        box=np.array([problem.lower, problem.upper]),
        ledger=ledger,
        calls=np.array(calls, dtype=np.int64),
        matrix=np.vstack(matrices) if matrices else np.empty((0, size)),
        layout=problem.layout,
        raw=np.empty(size + count + sum(length for _, length in calls)),
    )
