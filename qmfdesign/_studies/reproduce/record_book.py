"""Checking saved designs by running their commands. A command is parsed, and never given to a shell."""

import inspect
import shlex
from pathlib import Path
from typing import Any, NamedTuple

from qmfdesign._api.design import design
from qmfdesign._api.improve import improve
from qmfdesign._api.load import load
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._core.text import printable, quoted
from qmfdesign._studies.sweep.folder import DOCUMENT

SAME, CLOSE, BETTER, WORSE = "the same taps", "the same figure", "better", "WORSE"
_SEARCHES: dict[str, Any] = {"improve": improve, "design": design}
_NOT_RECORDED = ("source", "bounds", "workers", "callback")
# Another processor may round differently, and so end a hair's breadth away.
_SAME_FIGURE = 1e-4


class Record(NamedTuple):
    """A saved design, and its command as the name and the keywords of a function."""

    path: Path
    design: Design
    function: str
    keywords: dict[str, Any]


class RecordCheck(NamedTuple):
    file: str
    saved: float
    now: float | None
    verdict: str


def read_book(folder: Path) -> list[Record]:
    """Every design in and below `folder`. One that cannot be run refuses them all, before any search."""
    paths = [folder] if folder.is_file() else sorted(path for path in folder.rglob("*.json") if path.name != DOCUMENT)
    if not paths:
        raise InputError(f"there are no saved designs in {printable(str(folder))}; in a clone, the book is in designs/")
    return [_record(path) for path in paths]


def _record(path: Path) -> Record:
    saved = load(path)
    try:
        if saved.search is None or saved.search.command is None:
            raise InputError("it holds no command; move it out of the folder")
        return Record(path, saved, *parse_command(saved.search.command))
    except InputError as error:
        raise InputError(f"{printable(str(path))}: {error}") from None


def parse_command(command: str) -> tuple[str, dict[str, Any]]:
    """The inverse of `command_line`. Only a search's own options are taken, so nothing is written or sent."""
    refusal = InputError(f"its command, {quoted(command, 120)}, is not one that improve or design records")
    try:
        program, name, *words = shlex.split(command)
        parameters = inspect.signature(_SEARCHES[name]).parameters
        keywords: dict[str, Any] = {"source": words.pop(0)} if name == "improve" else {}
        while words:
            flag = words.pop(0)
            keyword = flag.removeprefix("--").replace("-", "_")
            if flag == "--bound" and "bounds" in parameters:
                metric, limit = words.pop(0).split("=")
                keywords.setdefault("bounds", {})[metric] = limit
            elif not flag.startswith("--") or keyword in _NOT_RECORDED:
                raise refusal
            else:
                keywords[keyword] = parameters[keyword].default is False or _value(words.pop(0))
    except (ValueError, LookupError):
        raise refusal from None
    if program != "qmfdesign" or keywords.get("source") == "-":
        raise refusal
    return name, keywords


def _value(word: str) -> object:
    for kind in (int, float):
        try:
            return kind(word)
        except ValueError:
            continue
    return word


def run(record: Record) -> Design | None:
    """The design that the command finds now, knowing nothing of the saved one; None if Ctrl-C cut it short."""
    found: Design = _SEARCHES[record.function](**record.keywords, workers=1)
    return None if found.search is not None and found.search.ending == "interrupted" else found


def comparison(record: Record, found: Design | str) -> RecordCheck:
    """A saved design beside what its command `found` now, which is an error's text if it failed."""
    if isinstance(found, str):
        return RecordCheck(str(record.path), _figure(record.design), None, f"FAILED: {found}")
    return RecordCheck(str(record.path), _figure(record.design), _figure(found), _verdict(record.design, found))


def _figure(design: Design) -> float:
    """The objective, as a ratio if there is a baseline."""
    return (design.ratios or {}).get(design.objective) or getattr(design.metrics, design.objective)


def _verdict(saved: Design, found: Design) -> str:
    if saved.taps.tolist() == found.taps.tolist():
        return SAME
    if bool(saved.missed) != bool(found.missed):
        return WORSE if found.missed else BETTER
    if abs(_figure(found) - _figure(saved)) <= _SAME_FIGURE * _figure(saved):
        return CLOSE
    return BETTER if _figure(found) < _figure(saved) else WORSE
