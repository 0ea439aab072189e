"""Time a cosine bank's `analyze` and `synthesize` beside SciPy's `upfirdn` and PyTorch's strided convolutions.

python benchmarks/signals.py

It needs PyTorch. All run on one thread, and times are processor time.
"""

import statistics
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from scipy.signal import upfirdn
from torch.nn import functional

import qmfdesign

BANKS = ("melgan-4", "rave-16", "mpeg-32")
SHAPES = {"2^20 samples": (1, 1 << 20), "16 clips of 16,384": (16, 1 << 14)}
SEEDS = range(9)


def seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def each_band(filters: np.ndarray, x: np.ndarray) -> list[np.ndarray]:
    return [upfirdn(taps, x, down=len(filters)) for taps in filters]


def one_run(design: qmfdesign.Design, x: np.ndarray) -> list[float]:
    """The five times, in turn, so that a change in the machine's speed affects them all."""
    plain = qmfdesign.load(design, convention="plain")  # The peers only convolve, and are spared the framing.
    bank, stride = plain.bank(), design.channels
    analysis, synthesis = bank.analysis.astype(x.dtype), bank.synthesis.astype(x.dtype)
    kernels = torch.from_numpy(analysis[:, None, ::-1].copy())
    bands = qmfdesign.analyze(x, plain, mode="full")
    # The padding is done beforehand, and not timed: conv1d's own can be several times slower.
    padded = functional.pad(torch.from_numpy(x[:, None]), [kernels.shape[2] - 1] * 2)
    strided = partial(functional.conv1d, padded, kernels, None, stride)
    assert np.allclose(strided().numpy(), bands, atol=1e-5)
    transposed = torch.from_numpy(bands), torch.from_numpy(synthesis[:, None]), None, stride
    calls = [
        partial(each_band, analysis, x),
        strided,
        partial(qmfdesign.analyze, x, design),
        partial(functional.conv_transpose1d, *transposed),
        partial(qmfdesign.synthesize, qmfdesign.analyze(x, design), design),
    ]
    return [seconds(call) for call in calls]


def main() -> None:
    torch.set_num_threads(1)
    print("| bank | signal | `analyze` | against `upfirdn` | against `conv1d` | `synthesize` |", end="")
    print(" against `conv_transpose1d` |\n|---|---|---|---|---|---|---|")
    cases = [(label, np.float32) for label in SHAPES] + [(next(iter(SHAPES)), np.float64)]
    for name in BANKS:
        for label, dtype in cases:
            signals = (np.random.default_rng(seed).standard_normal(SHAPES[label], dtype) for seed in SEEDS)
            runs = [one_run(qmfdesign.load(name), x) for x in signals]
            scipy, strided, split, transposed, merged = map(statistics.median, zip(*runs, strict=True))
            print(
                f"| {name} | {label}, {dtype.__name__} | {1e3 * split:.1f} ms | {scipy / split:.0f} | "
                f"{strided / split:.1f} | {1e3 * merged:.1f} ms | {transposed / merged:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
