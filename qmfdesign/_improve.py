"""`improve`: from a baseline and options to a checked design."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from optim._types import Floats
from optim._workers import available_cores
from qmfdesign._bounds import resolve_bounds
from qmfdesign._catalog import find_entry
from qmfdesign._design import Design
from qmfdesign._errors import InputError
from qmfdesign._limits import MAX_WORKERS
from qmfdesign._load import Source, load
from qmfdesign._metrics.figures import metric_name
from qmfdesign._metrics.response import inner_half, mirrored
from qmfdesign._options import checked_count, checked_positive, checked_taps, command_line
from qmfdesign._records import Progress, Provenance, Search
from qmfdesign._search import real
from qmfdesign._search.problem import FilterProblem
from qmfdesign._search.stages import Stages
from qmfdesign._search.starts import resized
from qmfdesign._version import __version__

_METHODS = ("auto", "sqp")


def improve(
    source: Source,
    *,
    taps: int | None = None,
    minimize: str = "E_r",
    bounds: Mapping[str, float | str] | None = None,
    hold_edges: bool = False,
    method: str = "auto",
    restarts: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | Executor = -1,
    gain: float | None = None,
    half: str | None = None,
    callback: Callable[[Progress], object] | None = None,
) -> Design:
    """Search for a filter that is better than `source` on one metric and no worse on the other five.

    Args:
        source: The baseline: anything that `load` takes, with its `gain` and `half`.
        taps: The length of the new filter. The default is the baseline's.
        minimize: The metric to lower. The other five of E_r, E_p, E_s, delta_p, delta_s and T_t are bounded.
        bounds: Changes to those bounds, by metric: a multiple of the baseline's value (``{"T_t": 1.013}``),
            a signed change (``"+1.3%"``) or, for delta_s, an attenuation (``"40dB"``).
        hold_edges: Also keep omega_p no lower, and omega_s no higher, than the baseline's.
        method: "auto" or "sqp".
        restarts: How many descents follow the one from the baseline; 0 is a local solve alone.
        seed: The same seed and options give the same design for any `workers`, unless the search is cut short.
        time_limit: The most seconds to search, not counting compilation.
        workers: A number of threads, -1 for all cores, or any `concurrent.futures.Executor`.
        callback: Called with a `Progress` as the search goes. Raise StopIteration in it to stop.

    Returns:
        The best design found, even after Ctrl-C or a time limit (see `search.ending`). Check `improved`:
        when it is False this is the closest design, or the baseline's own taps if nothing beat them.

    Raises:
        InputError: For a source or an option that cannot be used, before the search starts.

    >>> wider = improve("johnston-32e", bounds={"T_t": "+1.3%"})
    >>> round(wider.ratios["E_r"], 2), wider.feasible
    (0.5, True)
    """
    if str(method).lower() not in _METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(_METHODS)}")
    if not isinstance(bounds, Mapping | None):
        raise InputError(f"bounds must be a dict such as {{'T_t': 1.013}}; got {bounds!r}")
    objective = metric_name(minimize)
    options: dict[str, Any] = {
        "gain": gain,
        "half": half,
        "taps": None if taps is None else checked_taps(taps),
        "minimize": None if objective == "E_r" else objective,
        "bounds": {metric_name(name): str(change) for name, change in (bounds or {}).items()} or None,
        "hold_edges": bool(hold_edges) or None,
        "restarts": None if restarts is None else checked_count("--restarts", restarts, 0, 10**6),
        "seed": checked_count("--seed", seed, 0, 2**63 - 1),
        "time_limit": None if time_limit is None else checked_positive("--time-limit", time_limit),
    }
    if not isinstance(workers, Executor):
        workers = available_cores() if workers == -1 else checked_count("--workers", workers, 1, MAX_WORKERS)
    stages = Stages(options["seed"], options["time_limit"], workers, callback)

    baseline = load(source, gain=gain, half=half)
    half_length = (options["taps"] or len(baseline.taps)) // 2
    start = resized(inner_half(baseline.taps), half_length)
    design = replace(
        baseline.against(baseline),
        taps=mirrored(start),
        objective=objective,
        bounds=resolve_bounds(baseline.metrics, objective, bounds, hold_edges),
        provenance=Provenance(kind="designed", source=f"qmfdesign improve, against {baseline.name}"),
    )
    if getattr(baseline.metrics, objective) > 0:
        design = _better(design, _search(design, start, options["restarts"], stages))

    given = {name: value for name, value in options.items() if value is not None}
    if gain is not None:
        given["gain"] = float(gain)
    reference = _reference(source, baseline)
    search = Search(
        command=None if reference is None else command_line(reference, given),
        options=given,
        method="sqp",
        evaluations=stages.evaluations,
        ending=stages.ending,
        version=__version__,
    )
    return replace(design, name=f"{baseline.name}-{'improved' if design.improved else 'closest'}", search=search)


def _search(goal: Design, start: Floats, restarts: int | None, stages: Stages) -> Design:
    assert goal.baseline is not None
    problem = FilterProblem(goal.baseline.metrics, goal.objective, goal.bounds, len(start))
    real.compile_kernels()
    with stages.running():
        count = real.default_restarts(len(start)) if restarts is None else restarts
        return replace(goal, taps=mirrored(real.search_real(problem, start, count, stages)))


def _better(start: Design, found: Design) -> Design:
    """The search works to slightly tighter bounds, so a start that is optimal already can beat its result."""
    return start if start.feasible and not replace(found, baseline=start).improved else found


def _reference(source: Source, baseline: Design) -> str | None:
    """What to type for `source` in a command, if anything can be."""
    if isinstance(source, str | os.PathLike) and not (isinstance(source, str) and find_entry(source)):
        return os.fspath(source)
    entry = find_entry(baseline.name)
    return entry.name if entry and entry.inner_half == inner_half(baseline.taps).tolist() else None
