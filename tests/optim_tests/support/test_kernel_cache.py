"""A kernel is compiled again exactly when something that goes into it has changed."""

import importlib
import os
import sys

import numba
import numpy as np
import pytest
from numba.core import caching

from optim._support.jit import interpreted, kernel, leading_zeros, on_cache_miss, parallel
from optim._support.jit.fingerprint import fingerprint

SOURCES = {
    "__init__": "",
    "constants": "SCALE = 2\nSHIFT = 0\nUNUSED = 1\n",
    "inner": (
        "from optim._support.jit import kernel, shared\n"
        "from tiny import constants\n"
        "from tiny.constants import SCALE\n"
        "@shared\n"
        "def plain(x):\n"
        "    return x + constants.SHIFT\n"
    ),
    "middle": (
        "from optim._support.jit import kernel\n"
        "from tiny.inner import SCALE, plain\n"
        "@kernel\n"
        "def callee(x):\n"
        "    'Its docstring.'\n"
        "    return SCALE * plain(x) + 1\n"
    ),
    "outer": (
        "from collections import namedtuple\n"
        "from optim._support.jit import kernel\n"
        "from tiny.middle import callee\n"
        "Pair = namedtuple('Pair', 'left right')\n"
        "@kernel\n"
        "def caller(pair):\n"
        "    return callee(pair.left)\n"
    ),
}


class Package:
    """A tiny package on disk, which is imported afresh for each use as a new process would import it."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in SOURCES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        before, text = path.stat(), path.read_text()
        assert old in text
        path.write_text(text.replace(old, new))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))  # An installer may keep a file's date.

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]

    def load(self):
        self.forget()
        importlib.invalidate_caches()
        return importlib.import_module("tiny.outer")

    def run(self):
        """The kernel's result, and whether it came from the cache."""
        outer = self.load()
        return outer.caller(outer.Pair(10, 20)), bool(outer.caller.dispatcher.stats.cache_hits)


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    package = Package(tmp_path / "tiny")
    yield package
    package.forget()


@pytest.mark.parametrize("place", ["package", "NUMBA_CACHE_DIR", "user"])
def test_an_upgrade_of_a_callee_replaces_its_callers_code(tiny, tmp_path, monkeypatch, place):
    if place == "NUMBA_CACHE_DIR":
        monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / place))
    elif place == "user":
        (tiny.folder / "__pycache__").touch()  # The package's folder cannot hold a cache, even for root.
        monkeypatch.setattr(caching.AppDirs, "user_cache_dir", str(tmp_path / place))
    assert [tiny.run(), tiny.run()] == [(21, False), (21, True)]
    tiny.edit("middle", "+ 1", "+ 5")
    tiny.edit("outer", "@kernel", "\n\n@kernel")
    assert [tiny.run(), tiny.run()] == [(25, False), (25, True)]
    files = list((tiny.folder if place == "package" else tmp_path / place).rglob("*.nb?"))
    assert sorted(path.suffix for path in files) == [".nbc", ".nbi"]


@pytest.mark.parametrize(
    ("edit", "result"),
    [
        (("constants", "SCALE = 2", "SCALE = 3"), 31),
        (("constants", "SHIFT = 0", "SHIFT = 1"), 23),
        (("outer", "left right", "right left"), 41),
    ],
)
def test_constants_and_an_arguments_fields_count(tiny, edit, result):
    tiny.run()
    tiny.edit(*edit)
    assert tiny.run() == (result, False)


@pytest.mark.parametrize(
    ("edit", "matters"),
    [
        (("inner", "x + constants", "x - constants"), True),
        (("middle", "import kernel", "import lean_kernel as kernel"), True),
        (("middle", "+ 1", "+ 1.0"), True),
        (("middle", "Its docstring.", "Another."), False),
        (("middle", "@kernel", "# A comment.\ndef other(): pass\n@kernel"), False),
        (("constants", "UNUSED = 1", "UNUSED = 22"), False),
    ],
)
def test_the_fingerprint_follows_only_what_is_compiled(tiny, edit, matters):
    before = fingerprint(tiny.load().caller)
    tiny.edit(*edit)
    assert (fingerprint(tiny.load().caller) != before) == matters


@kernel
def _width(value):
    return 64 - leading_zeros(value)


def test_leading_zeros_is_the_same_compiled_and_interpreted():
    for value in np.int64([1, 2, 3, 2**31, 2**61 - 1]):
        assert _width(value) == interpreted(_width)(value) == int(value).bit_length()


@pytest.mark.parametrize(("body", "cached"), [("caller(Pair(1, 2))", True), ("raise SystemExit(1)", False)])
def test_another_process_fills_the_cache_or_fails_harmlessly(tiny, monkeypatch, body, cached):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(parallel, "available_cores", lambda: 2)
    tiny.edit("outer", "@kernel", f"def rehearse():\n    {body}\n@kernel")
    outer = tiny.load()
    with parallel.compiling_alongside(outer.rehearse):
        outer.callee(1.0)
    assert tiny.run() == (21, cached)


def test_no_process_starts_when_nothing_compiles(monkeypatch):
    monkeypatch.delattr(parallel.subprocess, "Popen")
    with parallel.compiling_alongside(print):
        pass
    assert not on_cache_miss
