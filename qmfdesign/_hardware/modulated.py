"""Modulated banks as networks with real coefficients: the prototype's window, and a fast transform."""

import numpy as np
from numpy.typing import NDArray

from optim._support.types import Floats
from qmfdesign._hardware.floating import FloatingBank, RealDot, floating_bank, real_stage
from qmfdesign._hardware.fourier import Row, Transform, real_dft
from qmfdesign._hardware.structure import INPUT, Stage

FOLD, WINDOW = "The prototype's window, folded", "The prototype's window"


def fourier_bank(
    h: Floats,
    g: Floats,
    size: int,
    hop: int,
    odd: bool,
    analysis: NDArray[np.complex128],
    synthesis: NDArray[np.complex128],
) -> FloatingBank:
    """The bank whose filter k is the prototype times exp(2 pi j (k + odd/2) n / size), and times the factor k.

    `analysis` and `synthesis` have a factor for each band that is kept. The output is the real part of the bands' sum.
    """

    def transform(factors: NDArray[np.complex128], imaginary: complex) -> Transform:
        parts = [(k, part * factor) for k, factor in enumerate(factors.conj().tolist()) for part in (1, imaginary)]
        return real_dft(size, odd, parts)

    h, g = (taps * (-1.0) ** (np.arange(len(taps)) // size * odd) for taps in (h, g))
    folds = [[(INPUT, hop - 1 - n, -size, h[n::size])] if n < len(h) else [] for n in range(size)]
    split = [real_stage("fold", FOLD, folds), *transform_stages("fold", transform(analysis, 1j))]

    inverse = transform(synthesis, -1j).transposed()
    merge = transform_stages(INPUT, inverse._replace(last=inverse.last[: len(g)]))
    length = max(len(g), hop)
    sums: list[list[RealDot]] = [[] for _ in range(length)]
    for n, tap in enumerate(g):
        sums[n].append((merge[-1].name, n % size, 1, [tap]))
        if n + hop < length:
            sums[n].append(("overlap", n + hop - length, 1, [1]))
    merge.append(real_stage("overlap", f"{WINDOW}, added to what earlier frames left", sums))
    merge.append(real_stage("output", "The finished samples", [[("overlap", n, 1, [1])] for n in range(hop)]))
    note = (
        f"It has {len(analysis)} complex bands, each of which is two real ones: its real and then its imaginary part."
    )
    return floating_bank(split, merge)._replace(notes=(note,))


def transform_stages(source: str, transform: Transform) -> list[Stage]:
    """The stages that apply a transform to each frame of a delay line."""
    stages = []
    for name, remark, rows, block in transform.factors():
        stages.append(real_stage(name, remark, [_dots(source, row) for row in rows], block))
        source = name
    return stages


def _dots(source: str, row: Row) -> list[RealDot]:
    """A long row of evenly spaced words is one sum, which code can loop over."""
    places = list(row)
    if len(places) > 4 and len(set(np.diff(places))) == 1:
        return [(source, places[0], places[1] - places[0], row.values())]
    return [(source, place, 1, [value]) for place, value in row.items()]
