"""`optim bench` on SAT instances."""

import hashlib
import json
import os
import shutil
from collections.abc import Sequence
from concurrent.futures import Executor
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from optim._cli.arguments import parse_method
from optim._cli.sat import read_formula
from optim._support.results_folder import ResultsFolder
from optim._support.shell import split_command
from optim._support.terminal import BadInput, notice, refusals_as_bad_input, show
from optim.sat._bench.running import EXTERNAL, SatJob, SatOutcome, run
from optim.sat._bench.summary import as_table, plot_cactus, summarise
from optim.sat._program import PEERS, require_peers
from optim.sat._rules import METHODS
from optim.sat._solve import checked_plan

_TIME_LIMIT = 60.0
_SUFFIXES = {".cnf", ".dimacs"}


class _Solver(NamedTuple):
    """A method or a program to compare. One that is not `seeded` would only repeat itself, so it runs once."""

    method: str
    options: dict[str, Any]
    seeded: bool


@refusals_as_bad_input()
def plan(
    places: Sequence[str],
    methods: Sequence[str],
    programs: Sequence[str],
    seeds: int,
    max_flips: int | None,
    time_limit: float | None,
) -> dict[SatJob, Path]:
    """Every run to be made, with its file. Each file is read once here, so that a bad one is refused at the start."""
    instances = _instances(places)
    solvers = {label: _method(label) for label in methods or _default_methods()}
    solvers |= {label: _program(label) for label in programs}
    jobs = {}
    for instance, path in instances.items():
        read_formula(path)
        digest = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
        for label, (method, options, seeded) in solvers.items():
            limits = None if method in (EXTERNAL, *PEERS) else max_flips, time_limit or _TIME_LIMIT
            for seed in range(seeds if seeded else 1):
                jobs[SatJob(instance, digest, label, method, json.dumps(options, sort_keys=True), seed, *limits)] = path
    return jobs


def compare(files: dict[SatJob, Path], workers: int | Executor, folder: Path) -> None:
    def with_bytes(job: SatJob) -> tuple[SatJob, bytes]:
        try:
            return job, files[job].read_bytes()
        except OSError as error:
            raise BadInput(f"cannot read {files[job]} ({error.strerror})") from None

    results, jobs = ResultsFolder(folder, "cactus.png"), list(files)
    outcomes = results.complete(run, jobs, SatOutcome, workers, with_bytes)
    rows = summarise(outcomes)
    lines, figure = as_table(rows), plot_cactus(rows, jobs[0].time_limit)
    show(lines)
    results.save(lines, {"summary": [row._asdict() for row in rows]}, outcomes, figure)


def _instances(places: Sequence[str]) -> dict[str, Path]:
    """The files, each named by its path from the folder that they all share."""
    paths: list[Path] = []
    for place in map(Path, places):
        if os.path.isdir(place):  # noqa: PTH112  Path.is_dir raises for a name that is too long.
            found = [path for path in sorted(place.rglob("*")) if _is_instance(path)]
            if not found:
                raise BadInput(f"{place} holds no file with .cnf or .dimacs in its name")
            paths += found
        elif os.path.isfile(place):  # noqa: PTH113
            paths.append(place)
        else:
            raise BadInput(f"{place} is neither a file nor a folder; problems and CNF files need separate commands")
    whole = {path: path.parent.resolve() / path.name for path in paths}
    shared = os.path.commonpath([path.parent for path in whole.values()])
    return {whole[path].relative_to(shared).as_posix(): path for path in paths}


def _is_instance(path: Path) -> bool:
    """macOS leaves a hidden companion, ._name, beside each file."""
    named = not _SUFFIXES.isdisjoint(suffix.lower() for suffix in path.suffixes)
    return named and not path.name.startswith(".") and path.is_file()


def _default_methods() -> list[str]:
    if find_spec("pysat"):
        return ["auto", *PEERS]
    notice("To compare with CaDiCaL and Kissat too: pip install python-sat")
    return ["auto"]


def _method(label: str) -> _Solver:
    name, options = parse_method(label)
    name = name.lower()
    if name in PEERS:
        if options:
            raise BadInput(f"{name} takes no options; got {label!r}")
        require_peers(name)
        return _Solver(name, {}, seeded=False)
    if name not in ("auto", *METHODS):
        choices = ", ".join(["auto", *METHODS, *PEERS])
        raise BadInput(f"unknown SAT method {name!r}; choose from {choices}, or give a program with --solver")
    checked_plan(name, options, 0, None, None, 1)
    return _Solver(name, options, seeded=True)


def _program(label: str) -> _Solver:
    """A path, or a command line in which {file} and {seed} are filled in. No shell sees it."""
    words = [label] if shutil.which(label) else split_command(label)
    program = words and (shutil.which(words[0]) or shutil.which(f"./{words[0]}"))
    if not program:
        raise BadInput(f"--solver {label!r} is not a program that can be run; check its path and its permissions")
    arguments = words[1:] if any("{file}" in word for word in words) else [*words[1:], "{file}"]
    command = [str(Path(program).absolute()), *arguments]
    return _Solver(EXTERNAL, {"command": command}, seeded=any("{seed}" in word for word in arguments))
