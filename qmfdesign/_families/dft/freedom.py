"""`Freedom`: the coefficients that a search may change, and the Hessian of its Lagrangian in them."""

import math
from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from optim._support.types import Floats, Ints
from qmfdesign._families.dft.figures import Figures, Meter
from qmfdesign._families.dft.newton import DenseFactor, Factor, StructuredFactor, in_batches, passband_basis
from qmfdesign._families.dft.pairing import projected
from qmfdesign._families.dft.shape import Shape
from qmfdesign._families.shared.projection import Projection

# Up to this many coefficients, the whole Hessian costs less than its parts.
_DENSE = 260
# The most half cycles along a prototype that count as passband, unless its main lobe has more.
_MOST_CYCLES = 48
_LARGEST_BLOCK = 400


class Freedom:
    """Both prototypes of a `shape`; or both as one, with a `tie`; or the end that is not `kept`."""

    def __init__(self, shape: Shape, tie: str | None = None, kept: str | None = None) -> None:
        self.shape, self.meter, self.tie, self.kept = shape, Meter(shape), tie, kept
        h, g = np.split(np.arange(sum(shape.lengths)), shape.lengths[:1])
        if tie is not None:
            taps, self._lengths = np.append(h, g), [len(h)]
            self._owners = np.append(h, h if tie == "same" else h[::-1])
        else:
            free = [end for end, name in ((h, "analysis"), (g, "synthesis")) if name != kept]
            taps, self._lengths = np.concatenate(free), [len(end) for end in free]
            self._owners = np.arange(len(taps))
        self.count = sum(self._lengths)
        self._gather = sparse.csr_array((np.ones(len(taps)), (self._owners, taps)), shape=(self.count, len(h) + len(g)))
        self._scatter = sparse.csr_array(self._gather.T)

    def gathered(self, slopes: Floats) -> Floats:
        """Gradients with respect to the free coefficients, from rows with respect to the pair."""
        return (self._gather @ slopes.T).T if self.tie or self.kept else slopes

    def scattered(self, steps: Floats) -> Floats:
        """Changes in the pair, from rows of changes in the free coefficients."""
        return (self._scatter @ steps.T).T if self.tie or self.kept else steps

    def conformed(self, taps: Floats) -> Floats:
        """The nearest pair that has the tie. Two free ends get equal energies, so that steps in them weigh alike."""
        taps = taps if self.kept else self.shape.balanced(taps)
        return self.shape.at_unit_gain(self.gathered(taps)[self._owners]) if self.tie else taps

    def exact(self, taps: Floats) -> Floats:
        """The nearest pair that reconstructs exactly."""
        # The errors fall into as many blocks as the channels and the hop have in common. Small ones are solved whole.
        if self.kept or len(taps) > _LARGEST_BLOCK * math.gcd(self.shape.channels, self.shape.hop):
            return projected(self.shape, taps, self._scatter)
        tied = self.shape.residuals.in_terms_of(self._owners)
        return Projection(tied, self.count).exact(taps[: self.count])[self._owners]

    @cached_property
    def _basis(self) -> Floats | None:
        """The directions that the passband spans, or None if they are too many to be worth keeping apart."""
        lobe, alias = 4 * math.pi / self.shape.channels, 2 * math.pi / self.shape.hop
        edges = [max(lobe, min(alias, math.pi * _MOST_CYCLES / length)) for length in self._lengths]
        if self.count <= _DENSE or max(edges) > math.pi / 4:
            return None
        return linalg.block_diag(*map(passband_basis, self._lengths, edges))

    @cached_property
    def _hop_pairs(self) -> tuple[Ints, Ints, Ints]:
        """Every two taps of one end that lie a whole number of hops apart, and that number as an index to both ends."""
        hop, parts = self.shape.hop, []
        for start, length in zip((0, self.shape.lengths[0]), self.shape.lengths, strict=True):
            reach = (length - 1) // hop
            row, hops = np.meshgrid(np.arange(length), np.arange(-reach, reach + 1))
            column = row + hop * hops
            inside = (column >= 0) & (column < length)
            parts.append([start + row[inside], start + column[inside], math.ceil(start / hop) + np.abs(hops[inside])])
        rows, columns, lags = np.hstack(parts)
        return rows, columns, lags

    def _periodic(self, entries: Floats) -> sparse.csr_array:
        rows, columns, lags = self._hop_pairs
        return self._reduced(sparse.csr_array((entries[lags], (rows, columns))))

    def _bends(self, pulls: Floats) -> sparse.csr_array:
        """The sum of each error's own Hessian, times its entry in `pulls`."""
        trip, count = self.shape.residuals, sum(self.shape.lengths)
        entries = np.append(trip.first, trip.second), np.append(trip.second, trip.first)
        return self._reduced(sparse.csr_array((np.tile(pulls[trip.places] * trip.weights, 2), entries), (count, count)))

    def _reduced(self, matrix: sparse.csr_array) -> sparse.csr_array:
        return self._gather @ matrix @ self._scatter if self.tie or self.kept else matrix

    @cached_property
    def _order(self) -> Ints:
        ones = np.ones(sum(self.shape.lengths))
        jacobian = self.shape.residuals.sparse_jacobian(ones)
        links = self._reduced(jacobian.T @ jacobian) + self._periodic(ones)
        return reverse_cuthill_mckee(sparse.csr_array(links), symmetric_mode=True)

    def _smooth(self, point: Figures, weights: Mapping[str, float], rows: Floats, steps: Floats) -> Floats:
        steps = self.scattered(steps)
        return self.gathered(point.curvature(weights, steps) + steps @ rows.T @ rows)

    def factor(
        self, point: Figures, weights: Mapping[str, float], rows: Floats, stiffness: float, pulls: Floats, shift: float
    ) -> Factor:
        """Factor the sum of these Hessians.

        Args:
            weights: For each metric but E_r, as `Figures.curvature` takes them.
            rows: A matrix B, which adds B'B.
            stiffness, pulls: The weight on J'J, for the Jacobian J of the round trip, and on each error's own Hessian.
            shift: What is added to the diagonal.
        """
        if self._basis is None:
            return self.dense_factor(point, weights, rows, stiffness, pulls, shift)
        periodic = self._periodic(point.periodic_curvature(weights))
        core = self._reduced(stiffness * (point.jacobian.T @ point.jacobian)) + periodic
        core += shift * sparse.eye_array(self.count)

        def rest(steps: Floats) -> Floats:
            return self._smooth(point, weights, rows, steps) - steps @ periodic

        return StructuredFactor([core + self._bends(pulls), core], rest, self._basis, self._order)

    def dense_factor(
        self, point: Figures, weights: Mapping[str, float], rows: Floats, stiffness: float, pulls: Floats, shift: float
    ) -> DenseFactor:
        """`factor`, as one whole matrix."""
        identity, core = np.eye(self.count), self._reduced(stiffness * (point.jacobian.T @ point.jacobian))
        smooth = in_batches(partial(self._smooth, point, weights, rows), identity)
        return DenseFactor(smooth + core.toarray() + self._bends(pulls) + shift * identity)
