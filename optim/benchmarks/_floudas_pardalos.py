"""Problems from Floudas and Pardalos, "A Collection of Test Problems for Constrained Global Optimization
Algorithms" (LNCS 455, 1990), under the book's numbers.

The definitions follow GLOBALLib and, for 5.2 and 5.4, the CEC 2020 real-world suite of Kumar et al.;
`optima.toml` names each one's file. Where the original leaves a variable unbounded, the bound here removes
no feasible point. Problems 4.4 and 7.4 are missing, for want of a public definition.
"""

import numpy as np

from optim._support.jit import shared
from optim._support.types import Floats
from optim.benchmarks._definition import Collection, Values, excess

PROBLEMS = Collection()
UNIT = [(0.0, 1.0)]


@PROBLEMS.add("2.1", UNIT * 5)
def concave_knapsack(x: Floats) -> Values:
    x1, x2, x3, x4, x5 = x
    f = 42 * x1 + 44 * x2 + 45 * x3 + 47 * x4 + 47.5 * x5 - 50 * (x1**2 + x2**2 + x3**2 + x4**2 + x5**2)
    return f, (20 * x1 + 12 * x2 + 11 * x3 + 7 * x4 + 4 * x5 - 40,), ()


@PROBLEMS.add("2.2", [*UNIT * 5, (0, 20)])
def quadratic_2(x: Floats) -> Values:
    x1, x2, x3, x4, x5, y = x
    squares = x1**2 + x2**2 + x3**2 + x4**2 + x5**2
    f = -10.5 * x1 - 7.5 * x2 - 3.5 * x3 - 2.5 * x4 - 1.5 * x5 - 10 * y - squares / 2
    return f, (6 * x1 + 3 * x2 + 3 * x3 + 2 * x4 + x5 - 6.5, 10 * x1 + 10 * x3 + y - 20), ()


@PROBLEMS.add("2.3", UNIT * 13, 8.0)
def quadratic_3(x: Floats, unit: float) -> Values:
    """With a `unit` of 8 it lies in the unit box, as Wah and Wang (1999) scale it."""
    x1, x2, x3, x4, x5, x6, x7, x8, x9, y1, y2, y3, x13 = x
    y1, y2, y3 = unit * y1, unit * y2, unit * y3
    f = 5 * (x1 + x2 + x3 + x4 - x1**2 - x2**2 - x3**2 - x4**2) - (x5 + x6 + x7 + x8 + x9 + y1 + y2 + y3 + x13)
    g = (
        2 * x1 + 2 * x2 + y1 + y2 - 10,
        2 * x1 + 2 * x3 + y1 + y3 - 10,
        2 * x2 + 2 * x3 + y2 + y3 - 10,
        y1 - 8 * x1,
        y2 - 8 * x2,
        y3 - 8 * x3,
        y1 - 2 * x4 - x5,
        y2 - 2 * x6 - x7,
        y3 - 2 * x8 - x9,
    )
    return f, g, ()


@PROBLEMS.add("2.4", [(0, 1), (0, 8), (0, 2), (0, 1), (0, 1), (0, 2)])
def quadratic_4(x: Floats) -> Values:
    x1, x2, x3, x4, x5, x6 = x
    g = (
        x1 + 2 * x2 + 8 * x3 + x4 + 3 * x5 + 5 * x6 - 16,
        -8 * x1 - 4 * x2 - 2 * x3 + 2 * x4 + 4 * x5 - x6 + 1,
        2 * x1 + 0.5 * x2 + 0.2 * x3 - 3 * x4 - x5 - 4 * x6 - 24,
        0.2 * x1 + 2 * x2 + 0.1 * x3 - 4 * x4 + 2 * x5 + 2 * x6 - 12,
        -0.1 * x1 - 0.5 * x2 + 2 * x3 + 5 * x4 - 5 * x5 + 3 * x6 - 3,
    )
    return 6.5 * x1 - x1**2 / 2 - x2 - 2 * x3 - 3 * x4 - 2 * x5 - x6, g, ()


@shared
def _separable(x: Floats, linear: Floats, concave: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += (linear[i] - concave[i] * x[i]) * x[i]
    return total


_ROWS_5 = np.array(
    [
        [-2, -6, -1, 0, -3, -3, -2, -6, -2, -2],
        [6, -5, 8, -3, 0, 1, 3, 8, 9, -3],
        [-5, 6, 5, 3, 8, -8, 9, 2, 0, -9],
        [9, 5, 0, -9, 1, -8, 3, -9, -9, -3],
        [-8, 7, -4, -5, -9, 1, -7, -1, 3, -2],
        [-7, -5, -2, 0, -6, -6, -7, -6, 7, 7],
        [1, -3, -3, -4, -1, 0, -4, 1, 6, 0],
        [1, -2, 6, 9, 0, -7, 9, -9, -6, 4],
        [-4, 6, 7, 2, 2, 0, 6, 6, -7, 4],
        [1] * 10,
        [-1] * 10,
    ],
    float,
)
_LIMITS_5 = np.array([-4, 22, -6, -23, -12, -3, 1, 12, 15, 9, -1], float)
_COSTS_5 = np.array([[-20, -80, -20, -50, -60, -90, 0, 10, 10, 10], [5] * 7 + [0] * 3], float)
_COSTS_6 = np.array([[48, 42, 48, 45, 44, 41, 47, 42, 45, 46], [50] * 10], float)


@PROBLEMS.add("2.5", UNIT * 10)
def quadratic_5(x: Floats) -> Values:
    return _separable(x, _COSTS_5[0], _COSTS_5[1]), excess(_ROWS_5, x, _LIMITS_5), ()


@PROBLEMS.add("2.6", UNIT * 10)
def quadratic_6(x: Floats) -> Values:
    return _separable(x, _COSTS_6[0], _COSTS_6[1]), excess(_ROWS_5[:5], x, _LIMITS_5[:5]), ()


# Nine rows are rotations of one, and the tenth caps the sum.
_ROW_7 = [-3, 7, 0, -5, 1, 1, 0, 2, -1, -1, -9, 3, 5, 0, 0, 1, 7, -7, -4, -6]
_ROWS_7 = np.array([*(np.roll(_ROW_7, -shift) for shift in range(9)), [1] * 20], float)
_LIMITS_7 = np.array([-5, 2, -1, -3, 5, 4, -1, 0, 9, 40], float)


@PROBLEMS.add("2.7(1)", [(0, 40)] * 20, 2.0, 1.0, 0.0)
@PROBLEMS.add("2.7(2)", [(0, 40)] * 20, -5.0, 1.0, 0.0)
@PROBLEMS.add("2.7(3)", [(0, 40)] * 20, 0.0, 20.0, 0.0)
@PROBLEMS.add("2.7(4)", [(0, 40)] * 20, 8.0, 1.0, 0.0)
@PROBLEMS.add("2.7(5)", [(0, 40)] * 20, 2.0, 1.0, 1.0)
def quadratic_7(x: Floats, centre: float, first_weight: float, weight_step: float) -> Values:
    f = 0.0
    for i in range(20):
        f -= (first_weight + i * weight_step) * (x[i] - centre) ** 2 / 2
    return f, excess(_ROWS_7, x, _LIMITS_7), ()


_FREIGHT = np.array(
    [
        [300, 270, 460, 800],
        [740, 600, 540, 380],
        [300, 490, 380, 760],
        [430, 250, 390, 600],
        [210, 830, 470, 680],
        [360, 290, 400, 310],
    ],
    float,
).ravel()
_DISCOUNT = np.array(
    [[7, 4, 6, 8], [12, 9, 14, 7], [13, 12, 8, 4], [7, 9, 16, 8], [4, 10, 21, 13], [17, 9, 8, 4]], float
).ravel()
_TOTALS = np.vstack([np.kron(np.eye(6), np.ones(4)), np.kron(np.ones(6), np.eye(4))])
_SUPPLY_AND_DEMAND = np.array([8, 24, 20, 24, 16, 12, 29, 41, 13, 21], float)


@PROBLEMS.add("2.8", [(0, 100)] * 24)
def transportation(x: Floats) -> Values:
    """From six sources to four destinations, with concave costs."""
    return _separable(x, _FREIGHT, _DISCOUNT), (), excess(_TOTALS, x, _SUPPLY_AND_DEMAND)


@PROBLEMS.add("3.1", [(100, 10000), (1000, 10000), (1000, 10000), *[(10, 1000)] * 5])
def heat_exchanger_design(x: Floats) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8 = x
    g = (
        0.0025 * (x4 + x6) - 1,
        0.0025 * (x5 + x7 - x4) - 1,
        0.01 * (x8 - x5) - 1,
        100 * x1 - x1 * x6 + 833.33252 * x4 - 83333.333,
        x2 * x4 - x2 * x7 - 1250 * x4 + 1250 * x5,
        x3 * x5 - x3 * x8 - 2500 * x5 + 1250000,
    )
    return x1 + x2 + x3, g, ()


@PROBLEMS.add("3.2", [(78, 102), (33, 45), *[(27, 45)] * 3], 24.9)
def himmelblau(x: Floats, cap: float) -> Values:
    """GLOBALLib's cap on w is 24.9, where g04 has 25. The optimum is far from either."""
    x1, x2, x3, x4, x5 = x
    f = 5.3578547 * x3**2 + 0.8356891 * x1 * x5 + 37.293239 * x1 - 40792.141
    u = 85.334407 + 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4 - 0.0022053 * x3 * x5
    v = 80.51249 + 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2 + 0.0021813 * x3**2
    w = 9.300961 + 0.0047026 * x3 * x5 + 0.0012547 * x1 * x3 + 0.0019085 * x3 * x4
    return f, (u - 92, -u, v - 110, 90 - v, w - cap, 20 - w), ()


@PROBLEMS.add("3.3", [(0, 6), (0, 6), (1, 5), (0, 6), (1, 5), (0, 10)])
def hesse(x: Floats) -> Values:
    x1, x2, x3, x4, x5, x6 = x
    f = -25 * (x1 - 2) ** 2 - (x2 - 2) ** 2 - (x3 - 1) ** 2 - (x4 - 4) ** 2 - (x5 - 1) ** 2 - (x6 - 4) ** 2
    g = 4 - (x3 - 3) ** 2 - x4, 4 - (x5 - 3) ** 2 - x6, x1 - 3 * x2 - 2, x2 - x1 - 2, x1 + x2 - 6, 2 - x1 - x2
    return f, g, ()


@PROBLEMS.add("3.4", [(0, 2), (0, 2), (0, 3)])
def reverse_convex(x: Floats) -> Values:
    x1, x2, x3 = x
    outside = x1 * (20 - 4 * x1 + 4 * x2 - 4 * x3) + x2 * (2 * x3 - 2 * x2 - 9) + x3 * (13 - 2 * x3) - 24
    return -2 * x1 + x2 - x3, (outside, x1 + x2 + x3 - 4, 3 * x2 + x3 - 6), ()


@PROBLEMS.add("4.3", [(0, 3), (0, 4), (0, 2), (0, 1)])
def two_stage_process(x: Floats) -> Values:
    x1, x2, u1, u2 = x
    f = x1**0.6 + x2**0.6 - 6 * x1 - 4 * u1 + 3 * u2
    return f, (x1 + 2 * u1 - 4, x2 + 2 * u2 - 4), (x2 - 3 * x1 - 3 * u1,)


@PROBLEMS.add("4.5", [(0, 3), (0, 4), (0, 4), (0, 2), (0, 2), (0, 6)])
def three_stage_process(x: Floats) -> Values:
    x1, x2, x3, u1, u2, u3 = x
    f = x1**0.6 + x2**0.6 + x3**0.4 - 4 * x3 + 2 * u1 + 5 * u2 - u3
    g = x1 + 2 * u1 - 4, x2 + u2 - 4, x3 + u3 - 6
    return f, g, (x2 - 3 * x1 - 3 * u1, x3 - 2 * x2 - 2 * u2, 4 * u1 - u3)


@PROBLEMS.add("4.6", [(0, 3), (0, 4)])
def two_quartics(x: Floats) -> Values:
    x1, x2 = x
    g = x2 - 2 * x1**4 + 8 * x1**3 - 8 * x1**2 - 2, x2 - 4 * x1**4 + 32 * x1**3 - 88 * x1**2 + 96 * x1 - 36
    return -x1 - x2, g, ()


@PROBLEMS.add("4.7", [(0, 2), (0, 3)])
def quartic_equality(x: Floats) -> Values:
    x1, x2 = x
    return x2**2 - 12 * x1 - 7 * x2, (), (2 - 2 * x1**4 - x2,)


_FLOW, _RECOVERY = [(0.0, 300.0)], [(0.85, 1.0)]


@PROBLEMS.add(
    "5.2",
    _FLOW * 20
    + UNIT * 3
    + (_RECOVERY + _FLOW) * 3
    + UNIT
    + _RECOVERY
    + _FLOW
    + UNIT * 2
    + (_FLOW + UNIT) * 2
    + UNIT * 8,
)
def nonsharp_separation(x: Floats) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15, x16, x17, x18, x19, x20 = x[:20]
    x21, x22, x23, x24, x25, x26, x27, x28, x29, x30, x31, x32, x33 = x[20:33]
    x34, x35, x36, x37, x38, x39, x40, x41, x42, x43, x44, x45, x46 = x[33:]
    first = x5 * (-0.0139904 + 0.0093514 * x24 + 0.0077308 * x28 - 0.0005719 * x33 + 0.0042656 * x34)
    second = x13 * (-0.0661588 + 0.0338147 * x26 + 0.0373349 * x31 + 0.0016371 * x38 + 0.0288996 * x39)
    splitters = x1 + x2 + x3 + x4 - 300, x6 - x7 - x8, x9 - x10 - x11 - x12, x14 - x15 - x16 - x17, x18 - x19 - x20
    recoveries = x6 * x21 - x24 * x25, x14 * x22 - x26 * x27, x9 * x23 - x28 * x29, x18 * x30 - x31 * x32
    feeds = x25 - x5 * x33, x29 - x5 * x34, x35 - x5 * x36, x37 - x13 * x38, x27 - x13 * x39, x32 - x13 * x40
    columns = (
        x25 - x6 * x21 - x9 * x41,
        x29 - x6 * x42 - x9 * x23,
        x35 - x9 * x43,
        x37 - x14 * x44,
        x27 - x14 * x22 - x18 * x45,
        x32 - x14 * x46 - x18 * x30,
    )
    mixers = (
        x1 / 3 + x15 * x44 - x25,
        x1 / 3 + x15 * x22 - x29,
        x1 / 3 + x15 * x46 - x35,
        x2 / 3 + x10 * x41 - x37,
        x2 / 3 + x10 * x23 - x27,
        x2 / 3 + x10 * x43 - x32,
    )
    fractions = (
        x33 + x34 + x36 - 1,
        x21 + x42 - 1,
        x23 + x41 + x43 - 1,
        x38 + x39 + x40 - 1,
        x22 + x44 + x46 - 1,
        x30 + x45 - 1,
    )
    product = (
        x3 / 3 + x7 * x21 + x11 * x41 + x16 * x44 - 30,
        x3 / 3 + x7 * x42 + x11 * x23 + x16 * x22 + x19 * x45 - 50,
        x3 / 3 + x11 * x43 + x16 * x46 + x19 * x30 - 30,
    )
    return 0.99782 + first + second, (), splitters + recoveries + feeds + columns + mixers + fractions + product


@PROBLEMS.add("5.4", _FLOW * 20 + UNIT * 12)
def sharp_separation(x: Floats) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15, x16, x17, x18, x19, x20 = x[:20]
    x21, x22, x23, x24, x25, x26, x27, x28, x29, x30, x31, x32 = x[20:]
    splitters = x1 + x2 + x3 + x4 - 300, x6 - x7 - x8, x9 - x10 - x11 - x12, x14 - x15 - x16 - x17, x18 - x19 - x20
    columns = (
        x5 * x21 - x6 * x22,
        x5 * x23 - x9 * x24,
        x5 * x25 - x9 * x26,
        x13 * x27 - x14 * x28,
        x13 * x29 - x14 * x30,
        x13 * x31 - x18 * x32,
    )
    mixers = (
        x1 / 3 - x5 * x21 + x15 * x28,
        x1 / 3 - x5 * x23 + x15 * x30,
        x1 / 3 - x5 * x25,
        x2 / 3 - x13 * x27,
        x2 / 3 + x10 * x24 - x13 * x29,
        x2 / 3 + x10 * x26 - x13 * x31,
    )
    product = (
        x3 / 3 + x7 * x22 + x16 * x28 - 30,
        x3 / 3 + x11 * x24 + x16 * x30 - 50,
        x3 / 3 + x11 * x26 + x19 * x32 - 30,
    )
    fractions = x21 + x23 + x25 - 1, x22 - 1, x24 + x26 - 1, x27 + x29 + x31 - 1, x28 + x30 - 1, x32 - 1
    return 0.9979 + 0.00432 * x5 + 0.01517 * x13, (), splitters + columns + mixers + product + fractions


@PROBLEMS.add("6.2", [(0, 100), (0, 200), *[(0, 500)] * 7], 16.0)
@PROBLEMS.add("6.3", [(0, 600), (0, 200), *[(0, 500)] * 7], 16.0)
@PROBLEMS.add("6.4", [(0, 100), (0, 200), *[(0, 500)] * 7], 13.0)
def haverly_pooling(x: Floats, price_of_b: float) -> Values:
    """Crudes a and b share a pool, and c goes straight to two products. The objective is minus the profit."""
    first, second, a, b, c1, c2, sulphur, pool1, pool2 = x
    f = 6 * a + price_of_b * b + 10 * (c1 + c2) - 9 * first - 15 * second
    g = sulphur * pool1 + 2 * c1 - 2.5 * first, sulphur * pool2 + 2 * c2 - 1.5 * second
    h = pool1 + pool2 - a - b, first - c1 - pool1, second - c2 - pool2, sulphur * (pool1 + pool2) - 3 * a - b
    return f, g, h


@shared
def _exchanger_cost(duty: float, transfer: float, hot_end: float, cold_end: float) -> float:
    """RECONSTRUCTED: GLOBALLib's cost law, with Paterson's mean temperature difference in place of its own.

    That choice gives the published optima of 7.2 and 7.3 to all five digits.
    """
    mean = 2 / 3 * np.sqrt(hot_end * cold_end) + (hot_end + cold_end) / 6
    return 1300 * (duty / (transfer * mean)) ** 0.6


@PROBLEMS.add("7.2", [*[(10, 350)] * 2, *[(10, 200)] * 2, *[(0, 10)] * 8, *[(150, 310)] * 4])
def two_exchangers(x: Floats) -> Values:
    d1, d2, d3, d4, f1, f2, f3, f4, f5, f6, f7, f8, t1, t2, t3, t4 = x
    f = _exchanger_cost(1000.0, 0.05, d1, d2) + _exchanger_cost(600.0, 0.05, d3, d4)
    flows = f1 + f5 - 10, f1 - f2 + f7, f3 + f5 - f6, f3 + f4 - f2, f7 + f8 - f6
    heat = 150 * f1 - f2 * t1 + f7 * t4, f3 * t3 + 150 * f5 - f6 * t2, f2 * (t3 - t1) - 1000, f6 * (t4 - t2) - 600
    differences = d1 + t3 - 500, d2 + t1 - 250, d3 + t4 - 350, d4 + t2 - 200
    return f, (), flows + heat + differences


@PROBLEMS.add("7.3", [*[(10, 110)] * 6, *[(0, 45)] * 15, *[(100, 200)] * 6])
def three_exchangers(x: Floats) -> Values:
    """The third transfer coefficient, 2, gives the published optimum, but no public file confirms it."""
    d1, d2, d3, d4, d5, d6 = x[:6]
    f1, f2, f3, f4, f5, f6, f7, f8, f9, f10, f11, f12, f13, f14, f15 = x[6:21]
    t1, t2, t3, t4, t5, t6 = x[21:]
    f = _exchanger_cost(2e3, 0.5, d1, d2) + _exchanger_cost(1e3, 1.0, d3, d4) + _exchanger_cost(1.5e3, 2.0, d5, d6)
    mixers = f1 + f6 + f11 - 45, f1 - f2 + f8 + f14, f3 + f6 - f7 + f13, f4 + f9 + f11 - f12
    splitters = f3 + f4 + f5 - f2, f8 + f9 + f10 - f7, f13 + f14 + f15 - f12
    heat = (
        100 * f1 - f2 * t1 + f8 * t4 + f14 * t6,
        f3 * t2 + 100 * f6 - f7 * t3 + f13 * t6,
        f4 * t2 + f9 * t4 + 100 * f11 - f12 * t5,
        f2 * (t2 - t1) - 2000,
        f7 * (t4 - t3) - 1000,
        f12 * (t6 - t5) - 1500,
    )
    differences = d1 + t2 - 210, d2 + t1 - 130, d3 + t4 - 210, d4 + t3 - 160, d5 + t6 - 210, d6 + t5 - 180
    return f, (), mixers + splitters + heat + differences
