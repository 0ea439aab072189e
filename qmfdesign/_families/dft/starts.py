"""Where the searches start, and the sine windows that set the default limits."""

from collections.abc import Iterator

import numpy as np

from optim._support.types import Floats
from qmfdesign._families.dft.shape import Shape


def _sine(length: int, centre: float, width: float) -> Floats:
    return np.cos(np.pi * np.clip((np.arange(length) - centre) / width, -0.5, 0.5))


def sine_pair(shape: Shape) -> Floats:
    """Two sine windows of min(D + 1, K) taps, with the shape's delay between them."""
    width = min(shape.delay + 1, shape.channels)
    return shape.at_unit_gain(np.concatenate([_sine(length, shape.delay / 2, width) for length in shape.lengths]))


def fresh(shape: Shape, rng: np.random.Generator) -> Iterator[Floats]:
    """The sine pair, and then windowed sincs that share the delay, and the bandwidth, between them at random."""
    yield shaken(shape, sine_pair(shape), 0.01, rng)
    span = shape.delay + 1
    while True:
        lead, widening = rng.uniform(-0.15, 0.15) * span, rng.uniform(0, 1)
        period = min(span, shape.channels)
        periods = [period, period * (min(shape.hop / period, 1)) ** widening]
        ends = []
        for length, centre, zero in zip(shape.lengths, (lead, -lead), rng.permutation(periods), strict=True):
            time = np.arange(length) - shape.delay / 2 - centre
            ends.append(np.sinc(time / zero) * np.exp(-np.square(time / span * rng.uniform(3, 6))))
        yield shaken(shape, np.concatenate(ends), 0.01, rng)


def shaken(shape: Shape, taps: Floats, size: float, rng: np.random.Generator) -> Floats:
    """The pair, with each end times a smooth random curve. h = g is a saddle, which a descent may never leave."""
    ends = []
    for end in shape.ends(taps):
        waves = np.cos(np.outer(np.linspace(0, np.pi, len(end)), np.arange(1, 7)))
        ends.append(end * np.exp(size * waves @ rng.standard_normal(6)))
    return shape.at_unit_gain(np.concatenate(ends))


def around(source: Shape, taps: Floats, shape: Shape, rng: np.random.Generator) -> Iterator[Floats]:
    """A baseline at another shape; and then, in turn, that baseline shaken and a fresh start."""
    baseline = shape.adopted(source, taps)
    yield baseline
    for other in fresh(shape, rng):
        yield shaken(shape, baseline, rng.uniform(0.05, 0.3), rng)
        yield other
