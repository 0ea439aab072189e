"""The worst case of every sum and word in a network, over all inputs.

Up to its last saturation a network is linear, but for the small error that each shift adds. So a word is bounded
by the sums of the magnitudes of its impulse responses: from each input, and from each shift. Where the words that a
row reads are independent, interval arithmetic is exact, so the tighter of the two bounds is kept.
"""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.errors import InputError
from qmfdesign._hardware.structure import INPUT, Line, Network, Stage, Structure
from qmfdesign._hardware.words import Range, sum_range, word_range

WIDEST_SUM = 63  # The model and the C code compute in int64.
# A recursion is followed until it has fallen by e^-40. What is left, and floating-point error, are within the margin.
_DECAY, _MARGIN = 40, 1 + 1e-9
_MOST_FRAMES = 1 << 18
_MOST_RESPONSE = 1 << 22  # The numbers that one stage's responses may take at a time.

# The size of a word that enters each of some rows: an input, or the error of a shift.
_Impulses = list[tuple[Line, float]]


class Reach(NamedTuple):
    """The worst case of one row.

    Attributes:
        partial: Of its offset and any of its products, added in any order.
        unlimited: Of its word, before any saturation.
        word: Of its word.
        error: How far, in its last bits, earlier shifts can move its scaled sum from what exact arithmetic gives.
    """

    partial: Range
    unlimited: Range
    word: Range
    error: float


@lru_cache(maxsize=16)
def reach(network: Network) -> dict[str, tuple[Reach, ...]]:
    """The worst case of each row of each stage, and of the input."""
    given = word_range(network.input_bits)
    found = {INPUT: (Reach(given, given, given, 0.0),) * network.size}
    gains, errors = _input_gains(_unscaled(network)), _errors(network)
    for stage in network.stages:
        scale = 2.0**-stage.shift if stage is network.stages[-1] else 1.0
        bounds = (gains[stage.name] * scale * -given.least + errors[stage.name]) * _MARGIN
        earlier = errors[stage.name] - (0 if stage.is_recursive else _own_error(stage))
        linear = [Range(-math.ceil(bound), math.ceil(bound)) for bound in bounds]
        found[stage.name] = tuple(Reach(bound, bound, bound, 0.0) for bound in linear)  # What a recursion reads.
        reads = [[(p.coefficient, found[p.source][p.row].word) for p in network.products(row)] for row in stage.rows]
        found[stage.name] = tuple(map(partial(_row, stage), reads, linear, (earlier * _MARGIN).tolist()))
    return found


def widest_sum(structure: Structure) -> int:
    """The signed width that holds every sum in both directions."""
    stages = [*reach(structure.analysis).values(), *reach(structure.synthesis).values()]
    return max(row.partial.bits for rows in stages for row in rows)


def rounding_error(network: Network) -> float:
    """How far, in an output's last bits, the shifts before the last can move it."""
    return max(row.error for row in reach(network)[network.stages[-1].name])


def can_saturate(network: Network) -> bool:
    """False if no input at all saturates an output."""
    return any(row.word != row.unlimited for row in reach(network)[network.stages[-1].name])


def _row(stage: Stage, products: list[tuple[int, Range]], linear: Range, error: float) -> Reach:
    least, most = sum_range(products, stage.offset)
    unlimited = Range(max(least >> stage.shift, linear.least), min(most >> stage.shift, linear.most))
    limit = unlimited if stage.limit is None else word_range(stage.limit)
    word = Range(max(unlimited.least, limit.least), min(unlimited.most, limit.most))
    return Reach(Range(min(least, least - stage.offset), most), unlimited, word, error)


def _feedback(network: Network, stage: Stage) -> Floats:
    """The denominator of a stage's transfer function."""
    denominator = np.eye(1, network.history[stage.name] + 1)[0]
    for product in network.products(stage.rows[0]):
        if product.source == stage.name:
            denominator[product.delay] -= product.coefficient / 2**stage.shift
    return denominator


def fed_back(network: Network, stage: Stage, given: Floats) -> Floats:
    """What a stage's recursion, if it has one, makes of the rest of its sums, which have frames along axis 1."""
    if not stage.is_recursive:
        return given
    from scipy.signal import lfilter

    # The floor stops a response from decaying into subnormal numbers, which are many times slower.
    return lfilter([1.0], _feedback(network, stage), given - 1e-100, axis=1)


def _frames(network: Network) -> int:
    """How long the impulse responses last."""
    frames = 1.0 + sum(network.history.values())
    for stage in network.stages:
        if stage.is_recursive:
            radius = np.abs(np.roots(_feedback(network, stage))).max(initial=1e-9)
            frames += _DECAY / -math.log(radius) if radius < 1 else math.inf
    if frames > _MOST_FRAMES:
        raise InputError("this filter rings for too long for its worst case to be bounded; widen its transition band")
    return math.ceil(frames)


def _unscaled(network: Network) -> Network:
    """Without the widths and the last shift, so that trials which differ only in those share their responses."""
    *stages, last = network.stages
    return Network(network.size, 0, (*stages, Stage(last.name, "", last.rows)))


@lru_cache(maxsize=4)
def _input_gains(network: Network) -> dict[str, Floats]:
    """For each row, the sum of the magnitudes of its responses to all the inputs."""
    inputs = [((INPUT, place), 1.0) for place in range(network.size)]
    count = max(_MOST_RESPONSE // (max(network.sizes.values()) * _frames(network)), 1)
    parts = [_spread(network, inputs[start : start + count]) for start in range(0, len(inputs), count)]
    return {name: np.sum([part[name] for part in parts], axis=0) for name in parts[0]}


def _own_error(stage: Stage) -> float:
    return max(stage.offset, 2**stage.shift - 1 - stage.offset) / 2.0**stage.shift


def _errors(network: Network) -> dict[str, Floats]:
    """For each row, how far all the shifts can move its word.

    A bank of many bands has too many shifts to follow each one. It has no feedback, so their errors are simply added.
    """
    if network.size <= 2:
        shifts = ((stage, row) for stage in network.stages if stage.shift for row in range(len(stage.rows)))
        return _spread(network, [((stage.name, row), _own_error(stage)) for stage, row in shifts])
    errors = {INPUT: np.zeros(network.size)}
    for stage in network.stages:
        sums = [sum(abs(p.coefficient) * errors[p.source][p.row] for p in network.products(row)) for row in stage.rows]
        errors[stage.name] = np.array(sums) / 2.0**stage.shift + _own_error(stage)
    return errors


def _spread(network: Network, impulses: _Impulses) -> dict[str, Floats]:
    """For each row, the sum of the magnitudes of its responses to these impulses."""
    responses: dict[str, Floats] = {}  # Each has shape (rows, frames, impulses).
    totals, longest = {}, _frames(network)

    def start(name: str, frames: int) -> Floats:
        response = responses[name] = np.zeros((network.sizes[name], min(frames, longest), len(impulses)))
        for number, ((line, row), size) in enumerate(impulses):
            if line == name:
                response[row, 0, number] = size
        return response

    start(INPUT, 1)
    for stage in network.stages:
        lengths = (responses[line].shape[1] + network.history[line] for line in stage.sources)
        response = start(stage.name, longest if stage.is_recursive else max(lengths))
        for row, target in zip(stage.rows, response, strict=True):
            for coefficient, source, place, delay in network.products(row):
                if source != stage.name:
                    given = responses[source][place, : len(target) - delay]
                    target[delay : delay + len(given)] += coefficient / 2**stage.shift * given
        responses[stage.name] = fed_back(network, stage, response)
        totals[stage.name] = np.abs(responses[stage.name]).sum(axis=(1, 2))
        responses = {name: kept for name, kept in responses.items() if network.readers[name][-1:] != [stage.name]}
    return totals
