"""The problems by name, in the forms that `optim.minimize` and SciPy take."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numba
import numpy as np

from optim._support.jit import first_class_kernel
from optim._support.types import Floats
from optim.benchmarks import _cec2006, _cute, _floudas_pardalos, _thesis
from optim.benchmarks._benchmark import Benchmark
from optim.benchmarks._definition import Formulas, read_facts
from optim.benchmarks._forms import FORMS

_COLLECTIONS = {
    "floudas-pardalos": _floudas_pardalos.PROBLEMS,
    "cec2006": _cec2006.PROBLEMS,
    "thesis": _thesis.PROBLEMS,
}
_DEFINITIONS = _floudas_pardalos.PROBLEMS | _cec2006.PROBLEMS | _thesis.PROBLEMS
_ENDINGS = ["", *(f"/{form}" for form in FORMS)]
_SUITES = {
    suite + ending: [name + ending for name in problems]
    for suite, problems in _COLLECTIONS.items()
    for ending in _ENDINGS
} | _cute.SUITES
PROBLEMS = {name for suite in _SUITES.values() for name in suite}
_STANDARD = sorted(_floudas_pardalos.PROBLEMS | _cec2006.PROBLEMS)

# For messages.
_FORM_RULE = f"all but CUTE's may end in {', '.join(_ENDINGS[1:])}"
_SUITE_CHOICES = ", ".join([*_COLLECTIONS, *_cute.SUITES])
PROBLEM_CHOICES = f"{', '.join(_STANDARD)}, thesis-g1 to thesis-g10, or one of CUTE's such as cute-hs71; {_FORM_RULE}"


def names(suite: str | None = None) -> list[str]:
    """List benchmark problems.

    Args:
        suite: "floudas-pardalos", "cec2006", "thesis", "cute" or "cute-large"; by default, the first two. All but the
            last two may end in "/discrete", "/mixed", "/nonsmooth" or "/noisy", as their problems' names then do.

    Returns:
        The sorted names, as `get` takes them.

    Examples:
        >>> names("cec2006/mixed")[:2]
        ['g01/mixed', 'g02/mixed']
    """
    if suite is None:
        return list(_STANDARD)
    if suite not in _SUITES:
        raise ValueError(f"unknown suite {suite!r}; choose from {_SUITE_CHOICES}; {_FORM_RULE}")
    return sorted(_SUITES[suite])


def get(name: str, *, compiled: bool = True) -> Benchmark:
    """Load a benchmark problem.

    Args:
        name: Such as "2.7(1)", "g07/mixed" or "cute-hs71". CUTE's need the extra "cute".
        compiled: Whether its functions are numba's, or plain Python. CUTE's are always plain.

    Returns:
        The problem, with its best known value.

    Examples:
        >>> round(get("g06", compiled=False).optimum, 2)
        -6961.81
    """
    key = str(name).lower()
    if key not in PROBLEMS:
        raise ValueError(f"unknown problem {name!r}; choose from {PROBLEM_CHOICES}")
    return _benchmark(key, bool(compiled))


def is_known(name: str) -> bool:
    """Whether it is a suite or a problem, in any letter case."""
    return name.lower() in _SUITES or name.lower() in PROBLEMS


def expand(choices: list[str]) -> list[str]:
    """The problems that a list of suites and problems stands for, each once."""
    if unknown := [choice.lower() for choice in choices if not is_known(choice)]:
        raise ValueError(f"unknown suite or problem {unknown[0]!r}; choose from {_SUITE_CHOICES}, {PROBLEM_CHOICES}")
    found = {name for choice in choices for name in _SUITES.get(choice.lower(), [choice.lower()])}
    if not found.isdisjoint(_cute.INDEX):
        _cute.check_installed()
    return sorted(found)


def known_optimum(name: str) -> float | None:
    return _cute.INDEX[name].get("best") if name in _cute.INDEX else _facts(name).get("optimum")


def _facts(name: str) -> dict[str, Any]:
    original = name.partition("/")[0]
    return read_facts("optima.toml")[_thesis.SAME_AS.get(original, original)]


@cache
def _benchmark(name: str, compiled: bool) -> Benchmark:
    original, _, form = name.partition("/")
    if form:
        return replace(FORMS[form](_benchmark(original, compiled)), name=name)
    return _cute.benchmark(name) if name in _cute.INDEX else _from_formulas(name, compiled)


def _from_formulas(name: str, compiled: bool) -> Benchmark:
    from scipy.optimize import NonlinearConstraint

    formulas, bounds, constants = _DEFINITIONS[name]
    facts = _facts(name)
    if compiled:
        whole = first_class_kernel(formulas)
        fun, inequalities, equalities = (_compiled_part(whole, constants, index) for index in range(3))
    else:
        fun, inequalities, equalities = (partial(_plain_part, formulas, constants, index) for index in range(3))
    _, g, h = formulas(np.mean(bounds, axis=1), *constants)
    band = _cec2006.EQUALITY_TOLERANCE if name in _cec2006.PROBLEMS else 0.0
    constraints = [NonlinearConstraint(inequalities, -np.inf, 0.0)] if len(g) else []
    constraints += [NonlinearConstraint(equalities, -band, band)] if len(h) else []
    return Benchmark(
        name=name,
        fun=fun,
        bounds=tuple((float(low), float(high)) for low, high in bounds),
        constraints=tuple(constraints),
        optimum=known_optimum(name),
        x=tuple(facts["point"]) if "point" in facts else None,
        source=facts["source"],
    )


def _plain_part(formulas: Formulas, constants: tuple[float, ...], index: int, x: Floats) -> Any:
    with np.errstate(all="ignore"):  # Some divide by zero on a face of the box.
        return formulas(np.asarray(x, dtype=np.float64), *constants)[index]


def _compiled_part(whole: Formulas, constants: tuple[float, ...], index: int) -> Any:
    return numba.njit(nogil=True)(lambda x: whole(x, *constants)[index])
