import pytest

from qmfdesign import InputError
from qmfdesign._families import family_named


@pytest.mark.parametrize(
    ("channels", "delay", "fs", "samples"),
    [
        (8, "0.94ms", 16_000, 15),
        (8, "1 ms", 16_000, 16),
        (2, "1ms", 16_000, 15),
        (4, "2.3MS", 10_000, 23),
        (4, "31", None, 31),
    ],
)
def test_a_time_becomes_the_longest_delay_within_it(channels, delay, fs, samples):
    assert family_named(None, channels, delay, fs).delay == samples


@pytest.mark.parametrize(
    ("delay", "fs", "cause"), [("1ms", None, "sample rate"), ("1.5", 8000, "such as"), ("0ms", 8000, "delay")]
)
def test_a_bad_time_is_refused(delay, fs, cause):
    with pytest.raises(InputError, match=cause):
        family_named(None, 2, delay, fs)


def test_the_commands_take_times(run):
    common = ["--stopband-edge", 6000, "--attenuation", 25, "--fs", 16_000, "--taps", 12, "--restarts", 0]
    assert '"delay": 7' in run("design", *common, "--delay", "0.5ms", "--json").out
    assert '"asked_delay": 5' in run("sweep", *common, "--delay", "0.35,0.5ms", "--workers", 1, "--json").out
