"""A few small measurements run uncompiled, and give the very bits that compiled ones do."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qmfdesign
from optim._support.jit import interpreted, unless_brief
from qmfdesign._families.qmf import kernels


def assert_same_bits(half):
    rows, results = kernels.row_count(len(half), with_ripple=True), []
    for form in (interpreted(kernels.measure), kernels.measure):
        results.append(np.zeros(rows))
        form(half, *kernels.tables_for(len(half)), 2.0, results[-1], np.zeros((rows, 0)))
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("name", ["8a", "16c", "g722", "32e", "48d", "64d"])
def test_published_filters(name):
    taps = qmfdesign.load(name).taps
    assert_same_bits(np.array(taps[len(taps) // 2 :]))


@settings(max_examples=60)
@given(st.lists(st.floats(-2, 2) | st.sampled_from([0.0, 0.5, -0.5, 1e-200, 1e100]), min_size=1, max_size=10))
def test_any_taps(half):
    assert_same_bits(np.array(half))


def test_long_work_is_compiled():
    assert unless_brief(kernels.measure, kernels.interpreter_seconds(128)) is kernels.measure


def test_evaluate_needs_no_compiler():
    code = (
        "import sys; from qmfdesign._cli import application; "
        "application()(['evaluate', '64d'], standalone_mode=False); "
        "sys.exit('numba' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == 0 and "stopband" in done.stdout, done.stderr
