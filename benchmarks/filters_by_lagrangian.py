"""Run the papers' local and global searches on Johnston's filters.

python benchmarks/filters_by_lagrangian.py [NAME ...]
"""

import sys
import time

import qmfdesign

NAMES = ["16a", "16b", "16c", "24b", "24c", "24d", "32c", "32d", "32e", "48c", "48d", "48e", "64d", "64e"]


def cells(name: str, method: str) -> str:
    start = time.process_time()
    design = qmfdesign.improve(name, method=method, paper_bounds=True, workers=1)
    ratio = f"{design.ratios['E_r']:.4f}" if design.feasible else "infeasible"
    return f"{ratio} | {time.process_time() - start:.2f}"


def main(names: list[str]) -> None:
    qmfdesign.improve("8a", method="novel", restarts=1)
    print("| filter | `lagrangian` | CPU seconds | `novel` | CPU seconds |\n|---|---|---|---|---|")
    for name in names:
        print(f"| {name} | {cells(name, 'lagrangian')} | {cells(name, 'novel')} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or NAMES)
