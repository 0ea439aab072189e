import sys
import warnings
from typing import NamedTuple

import pytest
from hypothesis import settings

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

    return call


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are drawn, but saved as empty files. Rendering one takes longer than most searches."""
    monkeypatch.setattr("optim._support.figures.render", lambda *_, **__: b"")
