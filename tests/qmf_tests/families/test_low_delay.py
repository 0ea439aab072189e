"""Low-delay QMFs, and the comparison of every kind of bank."""

import json

import numpy as np
import pytest
from scipy import signal

import qmfdesign
from qmfdesign import InputError


@pytest.fixture(scope="module")
def short():
    return qmfdesign.design(0.704, 64.2, taps=32, delay=15, restarts=0)


def snr_db(taps, delay):
    high = taps * (-1.0) ** np.arange(len(taps))
    error = np.convolve(taps, taps) - np.convolve(high, high) - np.eye(1, 2 * len(taps) - 1, delay)[0]
    return -10 * np.log10(error @ error)


def test_g722s_stopband_at_fifteen_samples(short):
    w, response = signal.freqz(short.taps, worN=8192, fs=2)
    assert (
        short.delay == 15
        and snr_db(short.taps, 15) == pytest.approx(short.metrics.snr_db)
        and short.metrics.snr_db > 75
    )
    assert 20 * np.log10(np.abs(response[w >= 0.704]).max()) <= -64.2 and 20 * np.log10(np.abs(response).max()) <= 0.5
    assert snr_db(qmfdesign.design(0.704, 64.2, taps=24, delay=15, restarts=0).taps, 15) > 53


def test_the_shortest_holds_its_phase_as_well_as_its_gain():
    bank = qmfdesign.design(0.704, 50, delay=11, restarts=0)
    assert bank.feasible and snr_db(bank.taps, 11) >= bank.specification.snr_db > 45


def test_the_natural_delay_is_the_symmetric_bank():
    assert qmfdesign.design(0.7, 30, taps=12, delay=11, restarts=0).to_dict()["settings"]["delay"] is None


def test_its_taps_read_back_and_a_truncated_symmetric_filter_does_not(short):
    assert qmfdesign.load(short.taps * 2**15).delay == 15
    with pytest.raises(InputError, match="not symmetric"):
        qmfdesign.load(qmfdesign.load("48d").taps[2:])


def test_a_sweep_sets_delay_against_quality_and_resumes(run, unrendered, few_starts):
    command = "sweep", "johnston-8a", "--taps", 12, "--delay", "7:11:2", "--restarts", 0, "--workers", 1, "--json"
    points = json.loads(run(*command).out)["points"]
    designs = [qmfdesign.load(f"johnston-8a-sweep/{point['file']}") for point in points]
    assert [design.delay for design in designs] == [point["cost"] for point in points] == [7, 9, 11]
    assert "Resumed: 3 of 3" in run(*command).err


@pytest.mark.parametrize(("delay", "message"), [(14, "odd delay"), (33, "at most 31")])
def test_impossible_delays_are_refused(delay, message):
    with pytest.raises(InputError, match=message):
        qmfdesign.design(0.7, 40, taps=32, delay=delay)


def test_an_snr_decides_a_symmetric_banks_length():
    bank = qmfdesign.design(0.7, 40, snr=80, restarts=0)
    assert snr_db(bank.taps, bank.delay) >= 80
    assert not qmfdesign.design(0.7, 40, snr=80, taps=len(bank.taps) - 2, restarts=0).feasible


def test_compare_gives_commands_that_make_its_rows(run, unrendered):
    rows = json.loads(run("compare", "--stopband-edge", 0.9, "--attenuation", 15, "--json", "--plot", "a.png").out)
    assert {row["bank"] for row in rows} >= {"qmf", "qmf, low delay", "orthogonal", "allpass", "lifting"}
    for row in rows:
        made = json.loads(run(*row["commands"][0].split()[1:], "--json").out)
        assert row["met"] and made["feasible"] and [len(made.get("taps") or made["coefficients"])] == row["taps"]


def test_compare_states_a_trees_true_delay(few_starts):
    tree = qmfdesign.compare(attenuation=15, channels=4).alternatives[-1]
    assert tree.met and tree.snr_db > 25
    assert tree.delay == qmfdesign.Analyzer(tree.designs, levels=2, tree="uniform").delay
