"""Measure SAT flips a second, how that depends on the formula's size, and the loading of a million clauses.

python -m benchmarks.sat_speed [FILE ...]

Every time is CPU time.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from optim._support.jit import kernel
from optim.sat import Formula, read_dimacs, solve
from optim.sat._dimacs import dimacs_lines
from optim.sat._formula import from_clauses
from tests.sat_formulas import random_ksat

METHODS = ("basic", "trap", "distance", "auto")
FLIPS = 4_000_000
BYTES_A_CLAUSE = 56  # What a search of random 3-SAT touches, its variables included.
LOAD = """
import pathlib, re, sys, time, optim.sat
optim.sat.read_dimacs(sys.argv[1])
peak = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(f"{time.process_time():.2f} s and {int(peak) / 1024:.0f} MB, starting Python included")
"""


def flips_a_second(formula: Formula, method: str) -> float:
    """Over as many seeds as it takes to make FLIPS flips, less the time that each takes to start."""

    def timed(seed: int, flips: int) -> np.ndarray:
        began = time.process_time()
        result = solve(formula, method=method, rng=seed, max_flips=flips, workers=1)
        return np.array([result.flips, time.process_time() - began])

    total, seed = np.zeros(2), 0
    while total[0] < FLIPS / 2 and seed < 100:
        total += timed(seed, FLIPS) - timed(seed, 1)
        seed += 1
    return total[0] / total[1]


@kernel
def follow(links: np.ndarray, steps: int) -> int:
    place = 0
    for _ in range(steps):
        place = links[place]
    return place


def nanoseconds_a_read(size: int) -> float:
    """The latency of memory, in an array of `size` bytes. It is what makes a flip dearer in a large formula."""
    order = np.random.default_rng(0).permutation(size // 8)
    links = np.empty_like(order)
    links[order] = np.roll(order, 1)
    follow(links, 1)
    began = time.process_time()
    follow(links, FLIPS)
    return (time.process_time() - began) / FLIPS * 1e9


def random_formula(variables: int, clauses: int) -> Formula:
    return from_clauses(random_ksat(variables, clauses, 3, np.random.default_rng(0)))


def main(paths: list[str]) -> None:
    solve([[1]])
    formulas = {Path(path).name: read_dimacs(path) for path in paths}
    formulas |= {f"3-SAT, {n:,} variables": random_formula(n, n * 425 // 100) for n in (2000, 20_000, 200_000)}
    print(f"{'million flips a second':28}", *(f"{method:>9}" for method in METHODS), " ns a read")
    for name, formula in formulas.items():
        speeds = (f"{flips_a_second(formula, method) / 1e6:9.2f}" for method in METHODS)
        print(f"{name:28}", *speeds, f"{nanoseconds_a_read(BYTES_A_CLAUSE * len(formula)):10.0f}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "million.cnf")
        path.write_text("".join(dimacs_lines(random_formula(240_000, 1_000_000))))
        print("Loading a million clauses:", end=" ", flush=True)
        subprocess.run([sys.executable, "-c", LOAD, path], check=True)


if __name__ == "__main__":
    main(sys.argv[1:])
