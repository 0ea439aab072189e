"""`Freedom`: the coefficients that a search may change, and the Hessian of its Lagrangian in them."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from optim._support.types import Floats, Ints
from qmfdesign._families.dft.figures import Figures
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
    """Both prototypes of a `shape`; or both as one, with a `tie`; or the end that is not `kept`.

    The Hessian of a long pair is approximated by its parts, unless it must be `whole`.
    """

    def __init__(self, shape: Shape, tie: str | None = None, kept: str | None = None, *, whole: bool = False) -> None:
        self.shape, self.tie, self.kept, self._whole = shape, tie, kept, whole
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
        if not self.kept:
            h, g = self.shape.ends(taps)
            ratio = math.sqrt(np.linalg.norm(g) / np.linalg.norm(h))
            taps = np.append(h * ratio, g / ratio)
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
        if self._whole or self.count <= _DENSE or max(edges) > math.pi / 4:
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
        core = self._reduced(stiffness * (point.jacobian.T @ point.jacobian)) + shift * sparse.eye_array(self.count)

        def smooth(steps: Floats) -> Floats:
            steps = self.scattered(steps)
            return self.gathered(point.curvature(weights, steps) + steps @ rows.T @ rows)

        if self._basis is None:
            return DenseFactor(in_batches(smooth, np.eye(self.count)) + (core + self._bends(pulls)).toarray())
        periodic = self._periodic(point.periodic_curvature(weights))
        core += periodic
        cores = [core + self._bends(pulls), core]
        return StructuredFactor(cores, lambda steps: smooth(steps) - steps @ periodic, self._basis, self._order)
