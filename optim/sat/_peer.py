"""A solver from python-sat as a program, since only a process can be stopped at any moment.

    python _peer.py SOLVER SECONDS CALLERS_PID

Standard input holds the clauses as 32-bit integers, each closed by a 0. The output is the SAT competition's. The time
that Python takes to load the clauses is not charged to the solver.
"""

import faulthandler
import math
import os
import sys
import time
from array import array
from pathlib import Path
from typing import Any

# With no time limit, the search pauses after this many conflicts, and then ever more seldom.
_FIRST_CONFLICTS, _GROWTH = 50_000, 1.2


def main(name: str, seconds: float, caller: int) -> None:
    from pysat.solvers import Solver

    solver, numbers, start = Solver(name=name), array("i", sys.stdin.buffer.read()), 0
    while start < len(numbers):
        end = numbers.index(0, start)
        solver.add_clause(numbers[start:end].tolist())
        start = end + 1
    began, cpu_before = time.perf_counter(), time.process_time()
    satisfiable = _solve_within(solver, seconds) if seconds < math.inf else _solve_while_wanted(solver, caller)
    print(f"c solved in {time.perf_counter() - began} {time.process_time() - cpu_before}")
    if satisfiable:
        print("s SATISFIABLE\nv", " ".join(map(str, solver.get_model() or ())), 0)
    else:
        print("s UNSATISFIABLE")


def _solve_within(solver: Any, seconds: float) -> bool:
    with Path(os.devnull).open("w") as nowhere:
        # This watchdog needs no GIL, which the solver holds.
        faulthandler.dump_traceback_later(seconds, exit=True, file=nowhere)
        satisfiable = solver.solve()
        faulthandler.cancel_dump_traceback_later()
    return satisfiable


def _solve_while_wanted(solver: Any, caller: int) -> bool:
    """Exits at a pause if the caller has been killed."""
    conflicts = _FIRST_CONFLICTS
    while os.name != "posix" or os.getppid() == caller:
        solver.conf_budget(conflicts)
        if (satisfiable := solver.solve_limited()) is not None:
            return satisfiable
        conflicts = round(conflicts * _GROWTH)
    sys.exit()


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]))
