"""Dense Newton steps: a safe factor, Mehrotra's step, and the solver of a Gauss-Newton descent's subproblem.

Nearly every ripple of a long filter is an active constraint. An active-set solver adds those one at a time, while
an interior-point method spends a dozen matrix products, whatever their number.
"""

from collections.abc import Mapping

import numpy as np
from scipy import linalg
from scipy.linalg.lapack import dpotrf, dpotrs

from optim._support.types import Floats

_MOST_ITERATIONS = 50
# The duality gap at which to stop: a share of the step's own gain, and a floor.
_RELATIVE_GAP, _LEAST_GAP = 1e-3, 1e-10
_TO_BOUNDARY = 0.995


def upper_factor(hessian: Floats, ridge: float = 1e-13) -> Floats:
    """The Cholesky factor, with any negative eigenvalue made positive.

    `ridge` is the share of the diagonal that is added to cover the matrix's own rounding error.
    """
    try:
        return linalg.cholesky(hessian + np.diag(ridge * hessian.diagonal()), check_finite=False)
    except linalg.LinAlgError:
        values, vectors = linalg.eigh(hessian, driver="evd", check_finite=False)
        scales = np.sqrt(np.abs(values) + max(ridge, 1e-16) * values.max())
        return linalg.qr((vectors * scales).T, mode="r", check_finite=False)[0]


def mehrotra_step(
    factor: Floats, slope: Floats, rows: Floats, values: Floats, room: Floats, dual: Floats, least_centring: float = 0.0
) -> tuple[float, Floats, Floats, Floats]:
    """A step of Mehrotra's method (1992): the share of it to take, and its moves in the point, `room` and `dual`.

    Args:
        factor, slope: The Cholesky factor of the Newton matrix, and the objective's gradient.
        rows, values: The gradients and the values of the constraints, which should be at least zero.
        room, dual: Their slack variables and their multipliers.
    """
    gap, weights, shortfall = room @ dual, dual / room, values - room
    aim = np.zeros(len(room))  # For each product of a slack and its multiplier, over that slack.
    for predicting in (True, False):
        move = dpotrs(factor, (aim - weights * shortfall) @ rows - slope)[0]
        room_move = rows @ move + shortfall
        dual_move = aim - dual - weights * room_move
        length = 1 / max(-(room_move / room).min(), -(dual_move / dual).min(), _TO_BOUNDARY)
        if predicting:
            reached = (room + length * room_move) @ (dual + length * dual_move)
            aim = (max((reached / gap) ** 3, least_centring) * gap / len(room) - length * room_move * dual_move) / room
    return length * _TO_BOUNDARY, move, room_move, dual_move


def solve_elastic(
    q: Floats, normals: Floats, slacks: Floats, soft: Floats, penalty: float, balls: Mapping[int, Floats]
) -> tuple[Floats, Floats, float]:
    """Minimise ``z.z / 2 + q.z + penalty * v``, with ``slacks + normals @ z + soft * v >= 0`` and ``v >= 0``.

    It gives z, each row's multiplier and the least value. `normals` is (m, n), and `soft` (m,) holds ones and zeros.
    A row in `balls` is quadratic: with the matrix G (n, n) that it has there, it also loses ``z @ G @ z / 2``.
    """
    count, size = len(slacks) + 1, len(q) + 1
    rows = np.zeros((count, size))
    rows[:-1, :-1], rows[:-1, -1], rows[-1, -1] = normals, soft, 1
    offsets, cost, curved = np.append(slacks, 0), np.append(q, penalty), np.append(np.ones(size - 1), 0)
    at_rest = penalty * -offsets.min()
    x, room = np.zeros(size), np.maximum(offsets, 0) + 0.3 - offsets.min()
    dual = np.append(np.full(count - 1, penalty / count), penalty / 2)
    dual[list(balls)] = penalty / 4
    unmet = 1.0  # The share of the first residuals that is left.

    for _ in range(_MOST_ITERATIONS):
        values = offsets + rows @ x
        for row, bend in balls.items():
            rows[row, :-1] = normals[row] - bend @ x[:-1]
            values[row] = slacks[row] + (rows[row, :-1] + normals[row]) / 2 @ x[:-1] + x[-1]
        gap, value = room @ dual, (cost + curved * x / 2) @ x
        if max(gap, unmet, (room - values).max() / 100) < _RELATIVE_GAP * min(abs(at_rest - value), 1) + _LEAST_GAP:
            break
        scaled = rows * np.sqrt(dual / room)[:, None]
        matrix = scaled.T @ scaled
        for row, bend in balls.items():
            matrix[:-1, :-1] += dual[row] * bend
        matrix.flat[:: size + 1] += curved + 1e-15 * matrix.diagonal()
        factor, failed = dpotrf(matrix.T, overwrite_a=True, clean=False)
        if failed:
            break
        length, move, room_move, dual_move = mehrotra_step(factor, cost + curved * x, rows, values, room, dual)
        x, room, dual = x + length * move, room + length * room_move, dual + length * dual_move
        unmet *= 1 - length
    return x[:-1], dual[:-1], float((cost + curved * x / 2) @ x)
