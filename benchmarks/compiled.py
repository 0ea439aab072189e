"""Compare each method on a compiled problem with the same problem as plain Python functions.

python benchmarks/compiled.py
"""

import time

import optim
import optim.benchmarks

CASES = {"lagrangian": ("2.3", "7.3"), "novel": ("2.3", "7.3"), "em": ("g07", "g09")}


def microseconds(method: str, name: str, compiled: bool) -> float:
    """CPU time for each evaluation, the method's own work included. The least of three, after compiling."""
    problem = optim.benchmarks.get(name, compiled=compiled)
    times = []
    for _ in range(4):
        start = time.process_time()
        result = optim.minimize(
            problem.fun, problem.bounds, problem.constraints, method=method, rng=0, max_evaluations=50_000
        )
        times.append(1e6 * (time.process_time() - start) / result.nfev)
    return min(times[1:])


def main() -> None:
    print("| method | problem | plain Python | compiled | speed-up |\n|---|---|---|---|---|")
    for method, names in CASES.items():
        for name in names:
            plain, compiled = (microseconds(method, name, choice) for choice in (False, True))
            print(f"| `{method}` | {name} | {plain:.1f} us | {compiled:.2f} us | {plain / compiled:.0f} |", flush=True)


if __name__ == "__main__":
    main()
