"""Real Fourier and cosine transforms of any size, as chains of sparse matrices.

Each is a complex FFT between two sparse steps. For an even size the FFT has half as many points; the cosine transforms
are Makhoul's (1980) reordering of a real DFT. The FFT is Pease's (1968), in mixed radix: every pass has the same
layout, so that it is one loop. A complex word is two real ones, its real part first.
"""

import cmath
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qmfdesign._core.errors import InputError
from qmfdesign._hardware.structure import RealDot, Stage, exact_stage

Row = dict[int, float]  # The coefficient of each word that a row reads.
_ComplexRow = dict[int, complex]

_GRID = 2.0**46  # Coefficients are rounded to this, so that those which should be 0, 1 or equal are so exactly.
_LARGEST_BUTTERFLY = 7  # A larger radix is too long to write out as the body of a loop.
_MOST_PRODUCTS = 1 << 19  # A prime factor p costs about p products for each point.
_MOST_DENSE = 64  # Past this size the plain matrix never has fewer products.


class Factor(NamedTuple):
    """One sparse matrix of a chain. Its `name`, `remark` and `block` are those of a `Stage`."""

    name: str
    remark: str
    rows: list[Row]
    block: int = 1


class Transform(NamedTuple):
    """The rows `first`, then sums of their complex words z[n] times exp(sign 2 pi j n k / points), then `last`."""

    inputs: int
    first: list[Row]
    sign: int
    last: list[Row]

    def transposed(self) -> "Transform":
        first, last = _transposed(self.last, len(self.first)), _transposed(self.first, self.inputs)
        return Transform(len(self.last), first, -self.sign, last)

    def factors(self) -> list[Factor]:
        """The chain in the order in which it is applied, or the plain matrix where that has no more products."""
        passes, order = _fft(len(self.first) // 2, self.sign)
        words = [{2 * place + part: 1.0} for place in np.argsort(order).tolist() for part in (0, 1)]
        first = Factor("rotated", "The rotations before the FFT", self.first, 2)
        last = Factor("unpacked", "The rotations after the FFT", _product(self.last, words), 2 - len(self.last) % 2)
        chain = [first, *passes, last]
        # A step that only moves and negates words is merged into its neighbour.
        if _only_moves(first):
            chain[:2] = [chain[1]._replace(rows=_product(chain[1].rows, first.rows))]
        if _only_moves(last) and len(chain) > 1:
            chain[-2:] = [chain[-2]._replace(rows=_product(last.rows, chain[-2].rows), block=1)]
        products = sum(len(row) for factor in chain for row in factor.rows)
        if self.inputs > _MOST_DENSE or products < self.inputs * len(self.last):
            return chain
        matrix = chain[0].rows
        for factor in chain[1:]:
            matrix = _product(factor.rows, matrix)
        dense = [{n: row.get(n, 0.0) for n in range(self.inputs)} for row in matrix]
        return [Factor("matrix", "The modulation", dense)]

    def stages(self, source: str) -> list[Stage]:
        """Those that apply it to each frame of a delay line."""
        stages = []
        for name, remark, rows, block in self.factors():
            stages.append(exact_stage(name, remark, [_dots(source, row) for row in rows], block))
            source = name
        return stages


def real_dft(size: int, odd: bool, outputs: Iterable[tuple[int, complex]]) -> Transform:
    """For each (k, weight), the real part of weight times the sum of x[n] exp(-2 pi j n (k + odd/2) / size)."""
    half = size // 2
    packed: list[_ComplexRow]
    if size % 2:
        packed = [{n: (-1) ** (n * odd)} for n in range(size)]
    elif odd:
        packed = [_sum((_turn(-n, 2 * size), {n: 1, n + half: -1j})) for n in range(half)]
    else:
        packed = [_word(n) for n in range(half)]

    def spectrum(k: int) -> _ComplexRow:
        if size % 2:
            return _word((k + odd * (half + 1)) % size)
        if odd:
            return _conjugate((size - 1 - k) // 2) if k % 2 else _word(k // 2)
        turned = 1j * _turn(-k, size)
        return _sum(((1 - turned) / 2, _word(k % half)), ((1 + turned) / 2, _conjugate(-k % half)))

    last = [_without_zeros(_real(_sum((weight, spectrum(k))))) for k, weight in outputs]
    return Transform(size, [_without_zeros(row) for row in _parts(packed)], -1, last)


def cosine_transform(signs: Sequence[int], odd: bool, gain: float) -> Transform:
    """Output c is `gain` times the sum of signs[k] x[k] cos(pi/M (k + 1/2)(c + odd/2)): a DCT of type IV or II."""
    size = len(signs)
    dft = real_dft(size, odd, [(c, gain * _turn(-2 * c - odd, 8 * size)) for c in range(size)])
    order = [*range(0, size, 2), *reversed(range(1, size, 2))]
    return dft._replace(first=_product(dft.first, [{k: signs[k] * (-1) ** (k * odd)} for k in order]))


# The FFT


def _fft(points: int, sign: int) -> tuple[list[Factor], list[int]]:
    """The passes, by decimation in frequency, and the frequency of each word that they leave."""
    radices, order = list(_radices(points)), [0]
    if points * max(radices, default=1) > _MOST_PRODUCTS:
        raise InputError(
            f"this bank's transform has the prime factor {max(radices)}, which makes its code too large; "
            "choose a number of channels whose prime factors are small"
        )
    factors = []
    for number, radix in enumerate(radices, start=1):
        count, done = points // radix, len(order)
        block = 2 * radix if radix <= _LARGEST_BUTTERFLY else 1
        # A butterfly reads words that are `count` apart, and leaves its own side by side.
        places = [range(butterfly, points, count) for butterfly in range(count)]
        for step, matrix in zip("abc", _butterfly(radix, sign), strict=False):
            pattern = [_without_zeros(row) for row in _parts(_sum(*((c, _word(j)) for j, c in r)) for r in matrix)]
            rows = [{2 * own[n // 2] + n % 2: c for n, c in row.items()} for own in places for row in pattern]
            factors.append(Factor(f"fft{number}{step}", f"FFT pass {number}: butterflies of {radix}", rows, block))
            places = [range(butterfly * radix, (butterfly + 1) * radix) for butterfly in range(count)]
        if done * radix < points:
            twiddled = (
                _sum((_turn(sign * (n // radix // done) * (n % radix) * done, points), _word(n))) for n in range(points)
            )
            factors.append(Factor(f"fft{number}t", f"FFT pass {number}: twiddle factors", _parts(twiddled), block))
        order = [frequency + q * done for frequency in order for q in range(radix)]
    return factors, order


def _radices(points: int) -> Iterator[int]:
    """Odd primes come first, so that an even size ends in additions alone."""
    for radix in (*range(3, points + 1, 2), 4, 2):
        while points % radix == 0:
            yield radix
            points //= radix


def _butterfly(radix: int, sign: int) -> list[list[list[tuple[int, complex]]]]:
    """A DFT of 2, 4 or an odd number of points, as matrices whose rows are lists of (word, coefficient)."""

    def both(first: int, second: int, factor: complex = 1) -> list[list[tuple[int, complex]]]:
        return [[(first, 1), (second, factor)], [(first, 1), (second, -factor)]]

    if radix == 2:
        return [both(0, 1)]
    if radix == 4:
        (zeroth, second), (first, third) = both(0, 2), both(1, 3, sign * 1j)
        return [[*both(0, 2), *both(1, 3)], [zeroth, first, second, third]]
    half = radix // 2
    lower = range(1, half + 1)
    sums, differences = zip(*(both(j, radix - j) for j in lower), strict=True)
    cosines = [[(j, complex(_turn(j * q, radix).real)) for j in range(half + 1)] for q in range(half + 1)]
    sines = [[(half + j, complex(_turn(j * q, radix).imag)) for j in lower] for q in lower]
    positive, negative = zip(*(both(q, half + q, sign * 1j) for q in lower), strict=True)
    return [[[(0, 1)], *sums, *differences], [*cosines, *sines], [[(0, 1)], *positive, *reversed(negative)]]


# Sparse rows


def _turn(numerator: int, denominator: int) -> complex:
    return cmath.rect(1, 2 * math.pi * (numerator % denominator) / denominator)


def _word(n: int) -> _ComplexRow:
    return {2 * n: 1, 2 * n + 1: 1j}


def _conjugate(n: int) -> _ComplexRow:
    return {2 * n: 1, 2 * n + 1: -1j}


def _sum(*terms: tuple[complex, Mapping[int, complex]]) -> _ComplexRow:
    total: _ComplexRow = {}
    for weight, row in terms:
        for n, value in row.items():
            total[n] = total.get(n, 0) + weight * value
    return total


def _real(row: _ComplexRow) -> Row:
    return {n: round(value.real * _GRID) / _GRID for n, value in row.items()}


def _parts(rows: Iterable[_ComplexRow]) -> list[Row]:
    """The real and the imaginary part of each."""
    return [_real(_sum((part, row))) for row in rows for part in (1, -1j)]


def _without_zeros(row: Row) -> Row:
    return {n: value for n, value in row.items() if value}


def _product(outer: list[Row], inner: list[Row]) -> list[Row]:
    return [_real(_sum(*((value, inner[n]) for n, value in row.items()))) for row in outer]


def _transposed(rows: list[Row], columns: int) -> list[Row]:
    result: list[Row] = [{} for _ in range(columns)]
    for place, row in enumerate(rows):
        for n, value in row.items():
            result[n][place] = value
    return result


def _only_moves(factor: Factor) -> bool:
    return all(list(map(abs, row.values())) in ([], [1]) for row in factor.rows)


def _dots(source: str, row: Row) -> list[RealDot]:
    """A long row of evenly spaced words is one sum, which code can loop over."""
    places = list(row)
    if len(places) > 4 and len(set(np.diff(places))) == 1:
        return [(source, places[0], places[1] - places[0], row.values())]
    return [(source, place, 1, [value]) for place, value in row.items()]
