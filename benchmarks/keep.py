"""The table of docs/results/keep.md: one end kept, and the other designed to suit it.

    python benchmarks/keep.py

Times are processor time, as a ratio to that of `improve johnston-32e` in the same run. Each is the median of three.
"""

import statistics
import time
from collections.abc import Callable
from functools import partial

import qmfdesign

CASES = {
    "g722": [(24, 23), (40, 23), (56, 39)],
    "melgan-4": [(63, 62), (79, 62), (95, 78), (127, 94)],
    "sbc-8": [(79, 78), (111, 78), (143, 110)],
    "rave-16": [(377, 376), (505, 376), (505, 440)],
}


def timed(search: Callable[..., qmfdesign.Design]) -> tuple[qmfdesign.Design, float]:
    found, seconds = search(), []
    for seed in range(3):
        start = time.process_time()
        search(seed=seed)
        seconds.append(time.process_time() - start)
    return found, statistics.median(seconds)


def main() -> None:
    _, unit = timed(partial(qmfdesign.improve, "johnston-32e"))
    print(f"`improve johnston-32e` takes {unit:.2f} s.\n")
    print("| analysis kept | SNR | synthesis taps | delay | new SNR | time |")
    for name, sizes in CASES.items():
        for taps, delay in sizes:
            bank, seconds = timed(partial(qmfdesign.improve, name, keep="analysis", taps=taps, delay=delay))
            before, after = qmfdesign.evaluate(name).snr_db, bank.metrics.snr_db
            print(f"| {name} | {before:.1f} dB | {taps} | {delay} | {after:.1f} dB | {seconds / unit:.1f} |")


if __name__ == "__main__":
    main()
