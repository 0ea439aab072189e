"""The quadratic subproblem of SQP, in coordinates where its Hessian is the identity."""

import math

import numpy as np

from optim._support.jit import ZERO, kernel
from optim._support.linalg import add_scaled, dot
from optim._support.types import Floats, Ints

# A unit normal with less than this squared length outside the active ones' span depends on them.
_DEPENDENT = 1e-15
# A violation below this share of the lengths of q and z, some fifty roundings, is noise.
_ROUNDING = 1e-14


@kernel
def dual_active_set(
    q: Floats, normals: Floats, offsets: Floats, equalities: int, z: Floats, multipliers: Floats, stop: Floats
) -> bool:
    """Minimise ``z.z / 2 + q.z`` subject to ``normals @ z + offsets <= 0``; the first rows are equalities.

    This is the dual active-set method of Goldfarb and Idnani (1983). It starts at the free minimum and
    adds one violated row at a time, dropping any whose multiplier would turn negative. With an identity
    Hessian it needs only a thin QR factorisation of the active normals, so few active rows cost little.

    `normals` is (m, n). Fills `z` (n,) and `multipliers` (m,), and returns False if the rows contradict each other.

    Shapes: `q` and `z` (size,); `normals` (count, size); `offsets` and `multipliers` (count,). `stop` is as
    in `call_haltably`.
    """
    count, size = normals.shape
    most = 1 + (count if count < size else size)
    basis = np.empty((most, size))  # Orthonormal rows; active normal j is triangle[:, j] @ basis.
    triangle = np.empty((most, most))
    active = np.empty(most, np.int64)
    dual = np.empty(most)  # Multipliers of the active rows, at unit length.
    change = np.empty(most)
    factor = np.empty(count)  # Brings a row to unit length, and turns an equality to face z.
    settled = np.empty(count, np.int64)
    for i in range(count):
        factor[i] = 1 / (math.sqrt(dot(normals[i], normals[i])) + 1e-150)
        multipliers[i], settled[i] = 0.0, 0
    for k in range(size):
        z[k] = -q[k]
    noise = _ROUNDING * math.sqrt(dot(q, q))
    held = ZERO

    for turn in range(10 * (count + size)):
        if turn < equalities:
            row = turn
        else:
            row, worst = -1, noise + _ROUNDING * math.sqrt(dot(z, z))
            for i in range(equalities, count):
                excess = (dot(normals[i], z) + offsets[i]) * factor[i]
                if excess > worst and not settled[i]:
                    row, worst = i, excess
            if row < 0:
                for j in range(held):
                    multipliers[active[j]] = dual[j] * factor[active[j]]
                return math.isfinite(dot(z, z))
        excess = (dot(normals[row], z) + offsets[row]) * factor[row]
        if excess < 0:
            excess, factor[row] = -excess, -factor[row]

        gained = 0.0
        while True:
            if stop[0]:
                return False
            outside = basis[held]
            for k in range(size):
                outside[k] = normals[row, k] * factor[row]
            freedom = _orthogonalise(basis, triangle, held, change)
            full = excess / freedom if freedom > _DEPENDENT else math.inf
            leaving, partial = ZERO - 1, math.inf
            for j in range(held):
                if active[j] >= equalities and change[j] > 1e-13 and dual[j] / change[j] < partial:
                    leaving, partial = j, dual[j] / change[j]
            if full == math.inf and gained == 0 and excess <= 1e-7 * math.sqrt(dot(z, z)) + 100 * noise:
                settled[row] = 1  # It repeats the active rows, to within the error of a finite difference.
                break
            length = partial if partial < full else full
            if not length < math.inf:
                return False
            for j in range(held):
                dual[j] -= length * change[j]
            add_scaled(z, -length, outside)
            gained += length
            excess -= length * freedom
            if full <= partial:
                triangle[held, held] = math.sqrt(freedom)
                for k in range(size):
                    outside[k] /= triangle[held, held]
                active[held], dual[held], settled[row] = row, gained, 1
                held += 1
                break
            settled[active[leaving]] = 0
            _drop(basis, triangle, active, dual, held, leaving)
            held -= 1
    return False


@kernel
def _orthogonalise(basis: Floats, triangle: Floats, held: int, weights: Floats) -> float:
    """Remove from ``basis[held]`` its part in the span of the active normals; return its squared length.

    That part goes to column `held` of `triangle`, and to `weights` as a sum of the normals themselves.

    Shapes: `basis` (most, size), `triangle` (most, most) and `weights` (most,), with `held` less than most.
    """
    vector = basis[held]
    for j in range(held):
        triangle[j, held] = 0.0
    for _ in range(2):  # One Gram-Schmidt pass loses orthogonality on nearly parallel rows.
        for j in range(held):
            earlier = basis[j]
            part = dot(earlier, vector)
            triangle[j, held] += part
            add_scaled(vector, -part, earlier)
    for j in range(held - 1, -1, -1):
        rest = triangle[j, held]
        for later in range(j + 1, held):
            rest -= triangle[j, later] * weights[later]
        weights[j] = rest / triangle[j, j]
    return dot(vector, vector)


@kernel
def _drop(basis: Floats, triangle: Floats, active: Ints, dual: Floats, held: int, leaving: int) -> None:
    """Delete one active row, and restore the factorisation by Givens rotations.

    Shapes: `basis` (most, size); `triangle` (most, most); `active` and `dual` (most,), of which `held` are in use.
    """
    for j in range(leaving, held - 1):
        active[j], dual[j] = active[j + 1], dual[j + 1]
        for i in range(j + 2):
            triangle[i, j] = triangle[i, j + 1]
    for j in range(leaving, held - 1):
        radius = math.hypot(triangle[j, j], triangle[j + 1, j])
        cos, sin = triangle[j, j] / radius, triangle[j + 1, j] / radius
        _rotate(triangle, j, j, held - 1, cos, sin)
        _rotate(basis, j, ZERO, basis.shape[1], cos, sin)


@kernel
def _rotate(matrix: Floats, row: int, first: int, last: int, cos: float, sin: float) -> None:
    """Apply a Givens rotation to a row and the next, in the columns from `first` up to `last`."""
    for k in range(first, last):
        top, bottom = matrix[row, k], matrix[row + 1, k]
        matrix[row, k], matrix[row + 1, k] = cos * top + sin * bottom, cos * bottom - sin * top
