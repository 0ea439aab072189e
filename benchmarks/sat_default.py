"""Time the default SAT method on a folder of formulas, as they are and shuffled, and on newly generated ones.

python -m benchmarks.sat_default [FOLDER] [--seed S]

It uses one thread and prints CPU seconds, so that other work on the machine matters little.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from optim.sat import read_dimacs, solve
from tests.sat_formulas import Clauses, colouring, parity, random_ksat, shuffled

TIME_LIMIT = 60


def from_folder(folder: Path, rng: np.random.Generator) -> Iterator[tuple[str, str, Clauses]]:
    for path in sorted(folder.rglob("*.cnf*")):
        clauses = list(read_dimacs(path))
        yield path.parent.name, path.name, clauses
        yield f"{path.parent.name}, shuffled", path.name, shuffled(clauses, rng)


def generated(rng: np.random.Generator) -> Iterator[tuple[str, str, Clauses]]:
    """The random k-SAT is a little below its threshold, and so almost surely satisfiable. The rest are planted."""
    kinds = {
        "3-SAT, 2,000 variables, ratio 4.2": lambda: random_ksat(2000, 8400, 3, rng),
        "3-SAT, 20,000 variables, ratio 4.1": lambda: random_ksat(20_000, 82_000, 3, rng),
        "5-SAT, 250 variables, ratio 20": lambda: random_ksat(250, 5000, 5, rng),
        "5-SAT, 2,000 variables, ratio 18": lambda: random_ksat(2000, 36_000, 5, rng),
        "7-SAT, 80 variables, ratio 80": lambda: random_ksat(80, 6400, 7, rng),
        "3-colouring, 300 vertices, 720 edges": lambda: colouring(300, 720, 3, rng),
        "17-colouring, 125 vertices, 3,850 edges": lambda: colouring(125, 3850, 17, rng),
        "parity, 100 variables, 90 equations": lambda: parity(100, 90, rng),
    }
    for kind, make in kinds.items():
        for number in range(3):
            yield kind, f"number {number}", shuffled(make(), rng)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="without one, formulas are generated")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    solve([[1]])
    groups = defaultdict(list)
    for group, name, clauses in from_folder(arguments.folder, rng) if arguments.folder else generated(rng):
        began = time.process_time()
        result = solve(clauses, rng=rng, time_limit=TIME_LIMIT, workers=1)
        seconds = time.process_time() - began
        groups[group].append((result.satisfiable is not None, seconds))
        if seconds > 1 or not result.satisfiable:
            print(f"{group}: {name}: {result.satisfiable} in {seconds:.1f} s, by {result.method}", flush=True)
    print(f"\n{'':42}answered  median s  longest s")
    for group, runs in groups.items():
        answered, seconds = zip(*runs, strict=True)
        print(f"{group:42}{sum(answered):4}/{len(runs):<3}{np.median(seconds):10.3f}{max(seconds):11.2f}")


if __name__ == "__main__":
    main()
