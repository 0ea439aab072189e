"""`improve` for a DFT bank with one end kept.

E_r, and the top and the bottom of every other metric, are then quadratic in the other end. So is the Lagrangian. Where
that is convex, its least value is a lower bound on the E_r of every prototype within the bounds.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import linalg

from qmfdesign._core.design import Design, with_designed_end
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.metrics import snr_ceiling_db
from qmfdesign._families.dft.descent import PEAK, Point
from qmfdesign._families.dft.figures import OF_ONE_END
from qmfdesign._families.dft.freedom import Freedom
from qmfdesign._families.dft.integers import MOST_SHAPED, delivered
from qmfdesign._families.dft.newton import in_batches
from qmfdesign._families.dft.search import NEARLY_EXACT, Aim, Search, check_size
from qmfdesign._families.dft.shape import Shape
from qmfdesign._search.designer import Designed
from qmfdesign._search.stages import Stages


def designed_for_kept_end(start: Design, shape: Shape, stages: Stages) -> Designed:
    """The least objective or, if that is E_r and it can be zero, the exact prototype with the least `band_alias`."""
    assert start.baseline is not None
    if stages.options.tie is not None:
        raise InputError(f"with one end kept, the other is free; leave out {option('tie')}")
    check_size(shape, None)
    kept = start.bank_family.kept
    fixed = {name for name, end in {**OF_ONE_END, PEAK: 0}.items() if end == (kept == "synthesis")}
    if start.objective in fixed:
        raise InputError(f"{start.objective} is that of the {kept}, which is kept; leave out {option('minimize')}")
    aim = Aim.of(shape, start.objective, start.bounds, start.specification, None)
    aim = replace(aim, kept=kept, bounds={name: bound for name, bound in aim.bounds.items() if name not in fixed})
    search, proof = Search(stages), []
    point = search.descended(aim, np.append(start.taps, start.synthesis_taps), steps=100, tolerance=1e-5)
    if aim.objective == "E_r" and point.values["E_r"] < 100 * NEARLY_EXACT:
        exact = aim.for_aliasing(math.inf)
        other = search.descended(exact, point.taps, steps=40, tolerance=1e-3)
        point = point if other.miss({**aim.bounds, **exact.bounds}) else other
    elif aim.objective == "E_r" and (least := _least_error(aim, point)) > NEARLY_EXACT:
        claim = f"no prototype of this length within these bounds has an SNR above {snr_ceiling_db(least):.2f} dB"
        proof = [f"The dual proves that {claim}."]
    found = delivered(aim, point, search, 1.0)
    designed = found.synthesis if kept == "analysis" and found.synthesis else found
    return Designed(with_designed_end(start, designed), proof=tuple(proof))


def _least_error(aim: Aim, point: Point) -> float:
    """The least value of E_r + the sum of mu (top - bound bottom), for the point's multipliers; 0 if it has none."""
    freedom, error = Freedom(aim.shape, kept=aim.kept), point.values["E_r"]
    if freedom.count > 2 * MOST_SHAPED:
        return 0.0
    # The Lagrangian is divided by E_r, and its multipliers are for the metrics' logarithms.
    top = {name: point.multipliers.get(name, 0.0) / value for name, value in point.tops.items()}
    bottom = {name: weight * aim.bounds.get(name, 0.0) for name, weight in top.items()}
    value, slope = 1.0, point.rows("E_r")[1][0]
    for name in top:
        over, under = top[name] * point.tops[name], bottom[name] * point.bottoms[name]
        value += over - under
        slope += over * point.slopes[name] + (over - under) * point.bottom_slopes[name]
    steps = freedom.scattered(np.eye(freedom.count))
    errors = point.jacobian @ steps.T
    hessian = freedom.gathered(in_batches(partial(point.form_curvature, top, bottom), steps))
    try:
        root = linalg.cholesky(hessian + point.per_error * errors.T @ errors)
    except linalg.LinAlgError:
        return 0.0
    return error * (value - float(np.square(linalg.solve_triangular(root, freedom.gathered(slope), "T")).sum()) / 2)
