"""The table of search methods."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from qmfdesign._core.errors import InputError, option

if TYPE_CHECKING:
    from optim._support.types import Floats
    from qmfdesign._core.form import Found
    from qmfdesign._core.options import SearchOptions
    from qmfdesign._search.designer import Designer
    from qmfdesign._search.problem import BankProblem
    from qmfdesign._search.stages import Stages


@dataclass(frozen=True)
class SearchMethod:
    """A way to search a `BankProblem`.

    Attributes:
        module: The module, relative to this folder, that has its `search` and `rehearse`. It is imported on first use.
        integers: Whether it finds integer taps, and not real ones.
        pools: Whether it can keep to a total of terms or of adders.
        weighted: Whether it has a Lagrangian weight, which `weights` sets.
        restarts: Whether it can make more than one run.
    """

    name: str
    module: str
    integers: bool = False
    pools: bool = False
    weighted: bool = False
    restarts: bool = True

    def rehearse(self, problem: "BankProblem", start: "Floats") -> None:
        """Compile what `search` needs, by running it on a small problem from the free coefficients `start`."""
        import_module(f".{self.module}", __package__).rehearse(self.name, problem, start)

    def search(self, problem: "BankProblem", start: "Floats", options: "SearchOptions", stages: "Stages") -> "Found":
        """The best filter found from the taps `start` or, if none meets the bounds, the closest."""
        module = import_module(f".{self.module}", __package__)
        return module.search(problem, problem.family.form.free(start), options, stages)


METHODS = {
    method.name: method
    for method in (
        SearchMethod("sqp", "real"),
        SearchMethod("lagrangian", "lagrangian", weighted=True, restarts=False),
        SearchMethod("novel", "lagrangian", weighted=True),
        SearchMethod("beam", "integer", integers=True, pools=True),
        SearchMethod("dlm", "thesis", integers=True, weighted=True),
        SearchMethod("dsa", "thesis", integers=True),
    )
}


def method_for(designer: "Designer[Any]", options: "SearchOptions") -> SearchMethod:
    """The method that the options name, or else the family's first for such taps. Options that clash are refused."""
    family, methods, budget = designer.family, designer.methods, options.budget
    if options.taps is not None:
        family.check_length(options.taps)
    if options.tie is not None and not designer.can_tie:
        raise InputError(f"{option('tie')} is for the two prototypes of a DFT bank that has a synthesis")
    if options.leak is not None and "leak" not in designer.limits:
        raise InputError(f"{option('leak')} does not apply to the {family.name} family; leave it out")
    suitable = [name for name in methods if METHODS[name].integers == (budget is not None)]
    name = suitable[0] if options.method == "auto" else options.method
    if name not in METHODS:
        raise InputError(f"unknown method {name!r}; choose from auto, {', '.join(METHODS)}")
    method, chosen, leave_out = METHODS[name], option("method", name), f"leave out {option('method')}"
    if method.integers and budget is None:
        raise InputError(f"{chosen} finds integer taps; add {option('terms')} or {option('bits')}")
    if name not in methods:
        raise InputError(f"{chosen} is not for the {family.name} family; choose from auto, {', '.join(suitable)}")
    if name not in suitable:
        raise InputError(f"{chosen} finds real taps; {leave_out}")
    if budget is not None and budget.is_pooled and not method.pools:
        raise InputError(f"{chosen} limits only the terms in each tap; use {option('terms')}, or {leave_out}")
    if options.weights == "static" and not method.weighted:
        weighted = " or ".join(sorted(name for name, other in METHODS.items() if other.weighted))
        raise InputError(f"{option('weights')} is for {option('method')} {weighted}; add that, or leave it out")
    if options.restarts and not method.restarts:
        raise InputError(
            f"{chosen} is a single descent; leave out {option('restarts')}, or use {option('method', 'novel')}"
        )
    return method
