"""Where a search for a prototype can start."""

import math

import numpy as np

from optim._support.types import Floats
from qmfdesign._families.shared.coefficients import Coefficients

# The error that a fit may have in the transition band. Its stopband is weighted by this over the height wanted.
_FIT_ERROR = 0.03
# Past this weight, the stopband's Gram matrix has too few digits.
_HEAVIEST = 1e13


def fitted(coefficients: Coefficients, edge: float, height: float, smoothness: float = 0.5) -> Floats:
    """The free coefficients nearest to an ideal low-pass whose stopband is about `height`, at their best gain.

    The ideal has the family's delay and would reconstruct exactly. Its magnitude is the cosine of an angle that rises
    through pi / 4 at the crossover to pi / 2 at the `edge`, in radians. With a `smoothness` of 0 the rise is a line,
    which gives the root raised cosine; with 1 it is a sine.
    """
    family, length = coefficients.family, len(coefficients.owners)
    crossover, delay = math.pi * family.crossover, family.delay or length - 1
    size = 16 << math.ceil(math.log2(max(length, 2 * math.pi / crossover)))
    w = np.linspace(0, math.pi, size // 2 + 1)
    across = np.clip((w - crossover) / min(edge - crossover, crossover), -1, 1)
    angle = math.pi / 4 * (1 + (1 - smoothness) * across + smoothness * np.sin(math.pi / 2 * across))
    ideal = np.fft.irfft(np.cos(angle) * np.exp(-0.5j * delay * w))[:length]

    span, weight = coefficients.tap_directions, min((_FIT_ERROR / height) ** 2, _HEAVIEST)
    normal = span.T @ span + weight / math.pi * coefficients.stopband_gram
    free = coefficients.directions @ np.linalg.solve(normal, ideal @ span)
    return free / (coefficients.residuals.best_gain(free) or 1.0)
