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
_FORM_RULE = f"all but CUTE's may end in {', '.join(_ENDINGS[1:])}"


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
        return sorted([*_floudas_pardalos.PROBLEMS, *_cec2006.PROBLEMS])
    if suite not in _suites():
        raise ValueError(f"unknown suite {suite!r}; choose from {_suite_choices()}; {_FORM_RULE}")
    return sorted(_suites()[suite])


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
    if not is_problem(key):
        raise ValueError(f"unknown problem {name!r}; choose from {problem_choices()}")
    return _benchmark(key, bool(compiled))


def is_problem(name: str) -> bool:
    return any(name in suite for suite in _suites().values())


def is_known(name: str) -> bool:
    """Whether it is a suite or a problem, in any letter case."""
    return name.lower() in _suites() or is_problem(name.lower())


def problem_choices() -> str:
    return f"{', '.join(names())}, thesis-g1 to thesis-g10, or one of CUTE's such as cute-hs71; {_FORM_RULE}"


def expand(choices: list[str]) -> list[str]:
    """The problems that a list of suites and problems stands for, each once."""
    found = [name for choice in choices for name in _suites().get(choice.lower(), [choice.lower()])]
    for name in found:
        if not is_problem(name):
            raise ValueError(f"unknown suite or problem {name!r}; choose from {_suite_choices()}, {problem_choices()}")
        if name in _cute.index():
            _cute.check_installed()
    return sorted(set(found))


def known_optimum(name: str) -> float | None:
    return _cute.index()[name].get("best") if name in _cute.index() else _facts(name).get("optimum")


@cache
def _suites() -> dict[str, list[str]]:
    own = {
        suite + ending: [name + ending for name in problems]
        for suite, problems in _COLLECTIONS.items()
        for ending in _ENDINGS
    }
    return own | _cute.suites()


def _suite_choices() -> str:
    return ", ".join([*_COLLECTIONS, *_cute.suites()])


def _facts(name: str) -> dict[str, Any]:
    original = name.partition("/")[0]
    return read_facts("optima.toml")[_thesis.SAME_AS.get(original, original)]


@cache
def _benchmark(name: str, compiled: bool) -> Benchmark:
    original, _, form = name.partition("/")
    if form:
        return replace(FORMS[form](_benchmark(original, compiled)), name=name)
    if name in _thesis.SAME_AS:
        return replace(_benchmark(_thesis.SAME_AS[name], compiled), name=name)
    return _cute.benchmark(name) if name in _cute.index() else _from_formulas(name, compiled)


def _from_formulas(name: str, compiled: bool) -> Benchmark:
    from scipy.optimize import NonlinearConstraint

    formulas, bounds = _DEFINITIONS[name]
    facts = _facts(name)
    if compiled:
        whole = first_class_kernel(formulas)
        fun, inequalities, equalities = (_compiled_part(whole, index) for index in range(3))
    else:
        fun, inequalities, equalities = (partial(_plain_part, formulas, index) for index in range(3))
    _, g, h = formulas(np.mean(bounds, axis=1))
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


def _plain_part(formulas: Formulas, index: int, x: Floats) -> Any:
    with np.errstate(all="ignore"):  # Some divide by zero on a face of the box.
        return formulas(np.asarray(x, dtype=np.float64))[index]


def _compiled_part(whole: Formulas, index: int) -> Any:
    return numba.njit(nogil=True)(lambda x: whole(x)[index])
