"""The beams that round real coefficients."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import qmfdesign
from qmfdesign._core.budget import Budget
from qmfdesign._search.rounding import closest_integers


@pytest.mark.parametrize("sign", [1, -1])
def test_a_filter_of_either_sign_is_rounded_to_its_nearest_integers(sign):
    centre = sign * np.array([0.11, -0.27, 0.62, 0.05])
    integers, units = closest_integers(centre, np.eye(4) / 1000, Budget(6, 10), 32, np.random.default_rng(0))
    assert integers[0] / units[0] == pytest.approx(centre, abs=1e-3)


def test_a_lattice_is_rounded_alike_in_another_process():
    here = qmfdesign.improve("smith-barnwell-8", terms=2, restarts=2, workers=1)
    with ProcessPoolExecutor(1) as pool:
        assert qmfdesign.improve("smith-barnwell-8", terms=2, restarts=2, workers=pool).fixed == here.fixed
