import gc
import math
import os
import signal
import sys
import warnings
from typing import NamedTuple

import pytest
from hypothesis import settings

# There is a worker for each core, so the threads of BLAS and PyTorch would only spin. NumPy is not imported yet.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# As in the command: numba and PyTorch make millions of objects that last, which the collector would search for ever.
gc.set_threshold(500_000)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Runs the qmfdesign command, or another `main`, in this process, in an empty folder."""
    from qmfdesign._cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments, main=main):
        monkeypatch.setattr(sys, "argv", ["qmfdesign", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stopped:
            main()
        return Outcome(stopped.value.code or 0, *capsys.readouterr())

    # A command that has been sent SIGTERM ignores it from then on, and so would the processes of later tests.
    monkeypatch.setattr("optim._support.halting._terminated_at", -math.inf)
    handler = signal.getsignal(signal.SIGTERM)
    yield call
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture
def few_starts(monkeypatch):
    """A QMF's default is 8 restarts, not 160. An integer search spends most of them whatever `restarts` is."""
    monkeypatch.setattr("qmfdesign._search.problem.BankProblem.default_restarts", 8)


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are drawn, but saved as empty files. Rendering one takes longer than most searches."""
    monkeypatch.setattr("optim._support.figures.render", lambda *_, **__: b"")
