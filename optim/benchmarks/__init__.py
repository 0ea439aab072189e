"""Standard constrained test problems: 27 from Floudas and Pardalos (1990), and g01 to g24 of CEC 2006.

>>> import optim.benchmarks
>>> problem = optim.benchmarks.get("4.6", compiled=False)
>>> result = optim.minimize(problem.fun, problem.bounds, problem.constraints, rng=0)
>>> problem.reached(result), round(problem.optimum, 3)
(True, -5.508)
"""

from typing import TYPE_CHECKING

from optim._lazy import lazy_names

if TYPE_CHECKING:
    from optim.benchmarks._suites import Benchmark, get, names

__all__ = ["Benchmark", "get", "names"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_names(globals(), {"_suites": ["Benchmark", "get", "names"]})
