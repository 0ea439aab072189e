"""The two promises: a program written against a release keeps working, and a design that it saved opens whole."""

import json
import shutil
from functools import cache
from pathlib import Path

import pytest
import surface

import qmfdesign

RELEASED = Path(__file__).parent / "released"
PINS = {path.stem: json.loads(path.read_text()) for path in sorted(RELEASED.glob("surface-*.json"))}
SAMPLES = sorted(RELEASED.glob("format-*.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


# Broken since the pinned release: a "name", the default of a "name parameter", or a "command flag".
BROKEN = {
    "qmfdesign.Analyzer axis",
    "qmfdesign.Bank",
    "qmfdesign.analyze axis",
    "qmfdesign.design minimize",
    "qmfdesign.improve minimize",
    "qmfdesign design --weight",
    *(f"qmfdesign {name} {flag}" for name in ("design", "improve", "sweep") for flag in ("--minimize", "--minimise")),
}


def pinned(section):
    return [
        pytest.param(key, without_breaks(key, was), id=key)
        for pin in PINS.values()
        for key, was in pin[section].items()
        if key not in BROKEN
    ]


def without_breaks(key, was):
    if "flags" in was:
        return was | {"flags": {flag: old for flag, old in was["flags"].items() if f"{key} {flag}" not in BROKEN}}
    if "parameters" in was:
        kept = [
            [name, kind, None if f"{key} {name}" in BROKEN else default] for name, kind, default in was["parameters"]
        ]
        return was | {"parameters": kept}
    return was


@pytest.mark.parametrize("broken", sorted(BROKEN))
def test_a_break_has_its_upgrade_step(broken):
    assert broken.replace(".", " ").split()[-1] in (RELEASED.parents[1] / "CHANGELOG.md").read_text()


@cache
def today(section):
    return getattr(surface, section)()


def assert_old_calls_work(was, now):
    by_name = {name: (kind, default) for name, kind, default in now}
    for name, kind, default in was:
        assert by_name[name][0] == kind, name
        assert default is None or by_name[name][1] == default, name
    order = [name for name, kind, _ in was if kind in POSITIONAL]
    assert [name for name, _, _ in now[: len(order)]] == order
    old_names = {name for name, _, _ in was}
    assert [
        name for name, kind, default in now if name not in old_names and default is None and "VAR" not in kind
    ] == []


@pytest.mark.parametrize(("name", "was"), pinned("names"))
def test_public_name_is_kept(name, was):
    now = today("names")[name]
    assert was.keys() <= now.keys()
    assert_old_calls_work(was.get("parameters", []), now.get("parameters", []))
    assert was.get("values", {}).items() <= now.get("values", {}).items()
    assert set(was.get("bases", [])) <= set(now.get("bases", []))
    for member, parameters in was.get("members", {}).items():
        assert (parameters is None) == (now["members"][member] is None), member
        assert_old_calls_work(parameters or [], now["members"][member] or [])


@pytest.mark.parametrize(("method", "was"), pinned("method_options"))
def test_method_options_are_kept(method, was):
    assert was and set(was) <= set(today("method_options")[method])


@pytest.mark.parametrize(("command", "was"), pinned("commands"))
def test_command_is_kept(command, was):
    now = today("commands")[command]
    assert len(now["arguments"]) >= len(was["arguments"])
    for number, argument in enumerate(now["arguments"]):
        old = was["arguments"][number] if number < len(was["arguments"]) else {"required": False, "many": False}
        assert argument["required"] <= old["required"] and argument["many"] >= old["many"]
    assert was["flags"].keys() <= now["flags"].keys()
    for flag, new in now["flags"].items():
        old = was["flags"].get(flag, new | {"required": False})
        assert new["switch"] == old["switch"] and new["repeats"] >= old["repeats"], flag
        assert new["required"] <= old["required"] and (old["required"] or new["default"] == old["default"]), flag


def assert_holds(saved, now, where="the document", computed=False):
    """Everything that was saved is still there. A later release may add keys."""
    if isinstance(saved, dict):
        for key, value in saved.items():
            assert_holds(value, now[key], key, computed or key in ("metrics", "ratios"))
    elif where == "snr_db" and computed and saved is not None and saved > 250:
        assert now is None or now > 250  # An exact bank: the figure is the rounding of doubles.
    elif isinstance(saved, float) and computed:
        assert now == pytest.approx(saved, rel=1e-9, abs=1e-24), where
    else:
        assert now == saved, where


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_saved_design_opens_whole(path, run):
    saved, now = json.loads(path.read_text()), qmfdesign.load(path).to_dict()
    del saved["format"]
    for old, new in [(saved, now), (saved.get("baseline") or {}, now["baseline"])]:
        if "omega_s" in old:  # Format 2's name for this setting.
            assert old.pop("omega_s") == new["settings"]["stopband_edge"]
    assert_holds(saved, now)
    assert run("evaluate", path).status == 0


def test_a_sweep_of_another_release_is_run_again(run):
    shutil.copytree(RELEASED / "sweep-1", "folder")
    outcome = run("sweep", "johnston-8a", "--taps", "8,10", "--bound", "T_t=+1%", "--restarts", "0", "-o", "folder")
    assert outcome.status == 0 and "Resumed" not in outcome.err
    for old in (RELEASED / "sweep-1").glob("taps-*"):
        assert Path("folder", old.name).read_bytes() == old.read_bytes()
