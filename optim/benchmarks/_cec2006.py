"""g01 to g24, from the CEC 2006 report of Liang, Runarsson, Mezura-Montes, Clerc, Suganthan, Coello Coello and Deb.

The report counts an equality as met to within 1e-4, and its optima use that freedom.
"""

import numpy as np

from optim._support.types import Floats
from optim.benchmarks import _floudas_pardalos as book
from optim.benchmarks._definition import Collection, Values, excess

PROBLEMS = Collection()
EQUALITY_TOLERANCE = 1e-4
# The report's open bound 0 < x.
_POSITIVE = [(1e-16, 10.0)]

PROBLEMS.add("g01", [*book.UNIT * 9, *[(0, 100)] * 3, (0, 1)], 1.0)(book.quadratic_3)
PROBLEMS.add("g04", book.PROBLEMS["3.2"].bounds, 25.0)(book.himmelblau)
PROBLEMS["g10"], PROBLEMS["g24"] = book.PROBLEMS["3.1"], book.PROBLEMS["4.6"]


@PROBLEMS.add("g02", _POSITIVE * 20)
def g02(x: Floats) -> Values:
    fourths, squares, spread = 0.0, 1.0, 0.0
    for i in range(20):
        square = np.cos(x[i]) ** 2
        fourths += square**2
        squares *= square
        spread += (i + 1) * x[i] ** 2
    return -abs(fourths - 2 * squares) / np.sqrt(spread), (0.75 - x.prod(), x.sum() - 150), ()


@PROBLEMS.add("g03", book.UNIT * 10)
def g03(x: Floats) -> Values:
    return -1e5 * x.prod(), (), ((x * x).sum() - 1,)


@PROBLEMS.add("g05", [(0, 1200), (0, 1200), (-0.55, 0.55), (-0.55, 0.55)])
def g05(x: Floats) -> Values:
    x1, x2, x3, x4 = x
    h = (
        1000 * (np.sin(-x3 - 0.25) + np.sin(-x4 - 0.25)) + 894.8 - x1,
        1000 * (np.sin(x3 - 0.25) + np.sin(x3 - x4 - 0.25)) + 894.8 - x2,
        1000 * (np.sin(x4 - 0.25) + np.sin(x4 - x3 - 0.25)) + 1294.8,
    )
    return 3 * x1 + 1e-6 * x1**3 + 2 * x2 + 2e-6 / 3 * x2**3, (x3 - x4 - 0.55, x4 - x3 - 0.55), h


@PROBLEMS.add("g06", [(13, 100), (0, 100)])
def g06(x: Floats) -> Values:
    x1, x2 = x
    g = 100 - (x1 - 5) ** 2 - (x2 - 5) ** 2, (x1 - 6) ** 2 + (x2 - 5) ** 2 - 82.81
    return (x1 - 10) ** 3 + (x2 - 20) ** 3, g, ()


@PROBLEMS.add("g07", [(-10, 10)] * 10)
def g07(x: Floats) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    f = x1**2 + x2**2 + x1 * x2 - 14 * x1 - 16 * x2 + (x3 - 10) ** 2 + 4 * (x4 - 5) ** 2 + (x5 - 3) ** 2
    f += 2 * (x6 - 1) ** 2 + 5 * x7**2 + 7 * (x8 - 11) ** 2 + 2 * (x9 - 10) ** 2 + (x10 - 7) ** 2 + 45
    g = (
        4 * x1 + 5 * x2 - 3 * x7 + 9 * x8 - 105,
        10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
        -8 * x1 + 2 * x2 + 5 * x9 - 2 * x10 - 12,
        3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
        5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
        x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
        0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
        -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
    )
    return f, g, ()


@PROBLEMS.add("g08", [(0, 10)] * 2)
def g08(x: Floats) -> Values:
    x1, x2 = x
    f = -(np.sin(2 * np.pi * x1) ** 3) * np.sin(2 * np.pi * x2) / (x1**3 * (x1 + x2))
    return f, (x1**2 - x2 + 1, 1 - x1 + (x2 - 4) ** 2), ()


@PROBLEMS.add("g09", [(-10, 10)] * 7)
def g09(x: Floats) -> Values:
    x1, x2, x3, x4, x5, x6, x7 = x
    f = (x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2 + 10 * x5**6
    f += 7 * x6**2 + x7**4 - 4 * x6 * x7 - 10 * x6 - 8 * x7
    g = (
        2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5 - 127,
        7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5 - 282,
        23 * x1 + x2**2 + 6 * x6**2 - 8 * x7 - 196,
        4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
    )
    return f, g, ()


@PROBLEMS.add("g11", [(-1, 1)] * 2)
def g11(x: Floats) -> Values:
    x1, x2 = x
    return x1**2 + (x2 - 1) ** 2, (), (x2 - x1**2,)


@PROBLEMS.add("g12", [(0, 10)] * 3)
def g12(x: Floats) -> Values:
    """Feasible inside any of 729 balls, centred on the whole numbers from 1 to 9."""
    f, to_nearest = -1.0, 0.0
    for value in x:
        f += (value - 5) ** 2 / 100
        to_nearest += (value - min(max(np.rint(value), 1.0), 9.0)) ** 2
    return f, (to_nearest - 0.0625,), ()


@PROBLEMS.add("g13", [*[(-2.3, 2.3)] * 2, *[(-3.2, 3.2)] * 3])
def g13(x: Floats) -> Values:
    x1, x2, x3, x4, x5 = x
    return np.exp(x.prod()), (), ((x * x).sum() - 10, x2 * x3 - 5 * x4 * x5, x1**3 + x2**3 + 1)


_FREE_ENERGY = np.array([-6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179])


@PROBLEMS.add("g14", _POSITIVE * 10)
def g14(x: Floats) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    h = x1 + 2 * x2 + 2 * x3 + x6 + x10 - 2, x4 + 2 * x5 + x6 + x7 - 1, x3 + x7 + x8 + 2 * x9 + x10 - 1
    return (x * (_FREE_ENERGY + np.log(x / x.sum()))).sum(), (), h


@PROBLEMS.add("g15", [(0, 10)] * 3)
def g15(x: Floats) -> Values:
    x1, x2, x3 = x
    f = 1000 - x1**2 - 2 * x2**2 - x3**2 - x1 * x2 - x1 * x3
    return f, (), (x1**2 + x2**2 + x3**2 - 25, 8 * x1 + 14 * x2 + 7 * x3 - 56)


_G16_RANGES = np.array(
    [
        (213.1, 405.23), (17.505, 1053.6667), (11.275, 35.03), (214.228, 665.585), (7.458, 584.463),
        (0.961, 265.916), (1.612, 7.046), (0.146, 0.222), (107.99, 273.366), (922.693, 1286.105),
        (926.832, 1444.046), (18.766, 537.141), (1072.163, 3247.039), (8961.448, 26844.086), (0.063, 0.386),
        (71084.33, 140000), (2802713, 12146108),
    ]
)  # fmt: skip


@PROBLEMS.add("g16", [(704.4148, 906.3855), (68.6, 288.88), (0, 134.75), (193, 287.0966), (25, 84.1988)])
def g16(x: Floats) -> Values:
    x1, x2, x3, x4, x5 = x
    y1 = x2 + x3 + 41.6
    y2 = 12.5 / (0.024 * x4 - 4.62) + 12
    y3 = (0.0003535 * x1**2 + 0.5311 * x1 + 0.08705 * y2 * x1) / (0.052 * x1 + 78 + 0.002377 * y2 * x1)
    y4 = 19 * y3
    c4 = 0.04782 * (x1 - y3) + 0.1956 * (x1 - y3) ** 2 / x2 + 0.6376 * y4 + 1.594 * y3
    y5 = (x1 - y3 - y4) * (0.95 - c4 / (100 * x2))
    y6 = x1 - y5 - y4 - y3
    y7 = 0.995 * (y5 + y4) / y1
    y8 = 0.995 * (y5 + y4) / 3798
    y9 = 96.82 / (y7 - 0.0663 * y7 / y8 - 0.3153) + 0.321 * y1
    y10 = 1.29 * y5 + 1.258 * y4 + 2.29 * y3 + 1.71 * y6
    y11 = 1.71 * x1 - 0.452 * y4 + 0.58 * y3
    c12 = 0.995 * y10 + 1998
    y12 = 12.3 / 752.3 * x1 + 1.75 * y2 * 0.995 * x1 / c12
    y13 = c12 - 1.75 * y2
    y14 = 3623 + 64.4 * x2 + 58.4 * x3 + 146312 / (y9 + x5)
    y15 = y13 / (0.995 * y10 + 60.8 * x2 + 48 * x4 - 0.1121 * y14 - 5095)
    y16 = 148000 - 331000 * y15 + 40 * y13 - 61 * y15 * y13
    y17 = 14130000 - 1328 * y10 - 531 * y11 + (2324 * y10 - 28740000 * y2) / c12
    f = 0.000117 * y14 + 0.1365 + 0.00002358 * y13 + 0.000001502 * y16 + 0.0321 * y12 + 0.004324 * y5
    f += 0.0001 * (y13 / y15 - y13 / 0.52) / (1.104 - 0.72 * y15) + 37.48 * y2 / c12 - 0.0000005843 * y17
    g = np.empty(38)
    g[0], g[1], g[2], g[3] = 0.28 / 0.72 * y5 - y4, x3 - 1.5 * x2, 3496 * y2 / c12 - 21, 110.6 + y1 - 62212 / (y9 + x5)
    for i, y in enumerate((y1, y2, y3, y4, y5, y6, y7, y8, y9, y10, y11, y12, y13, y14, y15, y16, y17)):
        g[4 + 2 * i], g[5 + 2 * i] = _G16_RANGES[i, 0] - y, y - _G16_RANGES[i, 1]
    return f, g, ()


@PROBLEMS.add("g17", [(0, 400), (0, 1000), (340, 420), (340, 420), (-1000, 1000), (0, 0.5236)])
def g17(x: Floats) -> Values:
    """The cost is on a1 and a2, as in the organisers' code, where the report prints x1 and x2."""
    x1, x2, x3, x4, x5, x6 = x
    mutual, own3, own4 = x3 * x4 / 131.078, 0.90798 * x3**2 / 131.078, 0.90798 * x4**2 / 131.078
    a1 = 300 - mutual * np.cos(1.48477 - x6) + own3 * np.cos(1.47588)
    a2 = -mutual * np.cos(1.48477 + x6) + own4 * np.cos(1.47588)
    a5 = -mutual * np.sin(1.48477 + x6) + own4 * np.sin(1.47588)
    a4 = 200 - mutual * np.sin(1.48477 - x6) + own3 * np.sin(1.47588)
    f = (30 if x1 < 300 else 31) * a1 + (28 if x2 < 100 else 29 if x2 < 200 else 30) * a2
    return f, (), (a1 - x1, a2 - x2, a5 - x5, a4)


@PROBLEMS.add("g18", [*[(-10, 10)] * 8, (0, 20)])
def g18(x: Floats) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8, x9 = x
    g = (
        x3**2 + x4**2 - 1,
        x9**2 - 1,
        x5**2 + x6**2 - 1,
        x1**2 + (x2 - x9) ** 2 - 1,
        (x1 - x5) ** 2 + (x2 - x6) ** 2 - 1,
        (x1 - x7) ** 2 + (x2 - x8) ** 2 - 1,
        (x3 - x5) ** 2 + (x4 - x6) ** 2 - 1,
        (x3 - x7) ** 2 + (x4 - x8) ** 2 - 1,
        x7**2 + (x8 - x9) ** 2 - 1,
        x2 * x3 - x1 * x4,
        -x3 * x9,
        x5 * x9,
        x6 * x7 - x5 * x8,
    )
    return -(x1 * x4 - x2 * x3 + x3 * x9 - x5 * x9 + x5 * x8 - x6 * x7) / 2, g, ()


_G19_A = np.array(
    [
        [-16, 0, -3.5, 0, 0, 2, -1, -1, 1, 1],
        [2, -2, 0, -2, -9, 0, -1, -2, 2, 1],
        [0, 0, 2, 0, -2, -4, -1, -3, 3, 1],
        [1, 0.4, 0, -4, 1, 0, -1, -2, 4, 1],
        [0, 2, 0, -1, -2.8, 0, -1, -1, 5, 1],
    ]
)
_G19_B = np.array([-40, -2, -0.25, -4, -4, -1, -40, -60, 5, 1])
_G19_C = np.array(
    [
        [30, -20, -10, 32, -10],
        [-20, 39, -6, -31, 32],
        [-10, -6, 10, -6, -10],
        [32, -31, -6, 39, -20],
        [-10, 32, -10, -20, 30],
    ],
    float,
)
_G19_D = np.array([4, 8, 10, 6, 2], float)
_G19_E = np.array([-15, -27, -36, -18, -12], float)


@PROBLEMS.add("g19", [(0, 10)] * 15)
def g19(x: Floats) -> Values:
    u, v = x[:10], x[10:]
    coupled = excess(_G19_C, v, np.zeros(5))
    f = (v * coupled + 2 * _G19_D * v**3).sum() - (_G19_B * u).sum()
    return f, excess(_G19_A, u, _G19_E) - 2 * coupled - 3 * _G19_D * v**2, ()


_G20_A = np.array([0.0693, 0.0577, 0.05, 0.2, 0.26, 0.55, 0.06, 0.1, 0.12, 0.18, 0.1, 0.09])
_G20_B = np.array([44.094, 58.12, 58.12, 137.4, 120.9, 170.9, 62.501, 84.94, 133.425, 82.507, 46.07, 60.097])
_G20_C = np.array([123.7, 31.7, 45.7, 14.7, 84.7, 27.7, 49.7, 7.1, 2.1, 17.7, 0.85, 0.64])
_G20_D = np.array([31.244, 36.12, 34.784, 92.7, 82.7, 91.6, 56.708, 82.7, 80.8, 64.517, 49.4, 49.1])
_G20_E = np.array([0.1, 0.3, 0.4, 0.3, 0.6, 0.3])
_G20_LIMITED = np.array([0, 1, 2, 6, 7, 8])


@PROBLEMS.add("g20", [(0, 10)] * 24)
def g20(x: Floats) -> Values:
    """No feasible point is known."""
    u, v = x[:12], x[12:]
    moles_u, moles_v = (u / _G20_B).sum(), (v / _G20_B).sum()
    h = np.empty(14)
    for i in range(12):
        h[i] = (v[i] / moles_v - _G20_C[i] * u[i] / (40 * moles_u)) / _G20_B[i]
    h[12] = x.sum() - 1
    h[13] = (u / _G20_D).sum() + 0.7302 * 530 * 14.7 / 40 * moles_v - 1.671
    return (_G20_A * (u + v)).sum(), (u + v)[_G20_LIMITED] / (x.sum() + _G20_E), h


@PROBLEMS.add("g21", [(0, 1000), (0, 40), (0, 40), (100, 300), (6.3, 6.7), (5.9, 6.4), (4.5, 6.25)])
def g21(x: Floats) -> Values:
    x1, x2, x3, x4, x5, x6, x7 = x
    h = (
        -300 * x3 + 7500 * x5 - 7500 * x6 - 25 * x4 * x5 + 25 * x4 * x6 + x3 * x4,
        100 * x2 + 155.365 * x4 + 2500 * x7 - x2 * x4 - 25 * x4 * x7 - 15536.5,
        np.log(900 - x4) - x5,
        np.log(x4 + 300) - x6,
        np.log(700 - 2 * x4) - x7,
    )
    return x1, (35 * x2**0.6 + 35 * x3**0.6 - x1,), h


@PROBLEMS.add(
    "g22",
    [
        (0, 20000), *[(0, 1e6)] * 3, *[(0, 4e7)] * 3, (100, 299.99), (100, 399.99), (100.01, 300), (100, 400),
        (100, 600), *[(0, 500)] * 3, (0.01, 300), (0.01, 400), *[(-4.7, 6.25)] * 5,
    ],
)  # fmt: skip
def g22(x: Floats) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15, x16, x17, x18, x19, x20, x21, x22 = x
    h = (
        x5 - 1e5 * x8 + 1e7,
        x6 + 1e5 * x8 - 1e5 * x9,
        x7 + 1e5 * x9 - 5e7,
        x5 + 1e5 * x10 - 3.3e7,
        x6 + 1e5 * x11 - 4.4e7,
        x7 + 1e5 * x12 - 6.6e7,
        x5 - 120 * x2 * x13,
        x6 - 80 * x3 * x14,
        x7 - 40 * x4 * x15,
        x8 - x11 + x16,
        x9 - x12 + x17,
        np.log(x10 - 100) - x18,
        np.log(300 - x8) - x19,
        np.log(x16) - x20,
        np.log(400 - x9) - x21,
        np.log(x17) - x22,
        -x8 - x10 + x13 * x18 - x13 * x19 + 400,
        x8 - x9 - x11 + x14 * x20 - x14 * x21 + 400,
        x9 - x12 - 4.60517 * x15 + x15 * x22 + 100,
    )
    return x1, (x2**0.6 + x3**0.6 + x4**0.6 - x1,), h


@PROBLEMS.add("g23", [(0, 300), (0, 300), (0, 100), (0, 200), (0, 100), (0, 300), (0, 100), (0, 200), (0.01, 0.03)])
def g23(x: Floats) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8, x9 = x
    g = x9 * x3 + 0.02 * x6 - 0.025 * x5, x9 * x4 + 0.02 * x7 - 0.015 * x8
    h = x1 + x2 - x3 - x4, 0.03 * x1 + 0.01 * x2 - x9 * (x3 + x4), x3 + x6 - x5, x4 + x7 - x8
    return 6 * x1 + 16 * x2 + 10 * (x6 + x7) - 9 * x5 - 15 * x8, g, h
