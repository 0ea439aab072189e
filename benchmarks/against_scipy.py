"""Time the metrics and the local solve against what a SciPy user would write.

python benchmarks/against_scipy.py [NAME ...]
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import integrate, optimize, signal

import qmfdesign
from qmfdesign._families.qmf import kernels

SIX = ("E_r", "E_p", "E_s", "delta_p", "delta_s", "T_t")


def scipy_metrics(taps: np.ndarray, tuned: bool = True) -> np.ndarray:
    """Ripples and edges from `freqz` on a fine grid, and energies from `quad`.

    The plain version calls `freqz` inside `quad` too. The `tuned` one sums the cosines itself.
    """
    w, response = signal.freqz(taps, worN=8192)
    magnitude = np.abs(response)
    extrema = np.concatenate([[0], np.flatnonzero(np.diff(np.diff(magnitude) > 0)) + 1])
    passband, stopband = extrema[w[extrema] < np.pi / 2], extrema[w[extrema] > np.pi / 2]
    delta_p, delta_s = np.abs(magnitude[passband] - 1).max(), magnitude[stopband].max()
    slope = slice(stopband[0], passband[-1], -1)
    omega_p, omega_s = np.interp([1 - delta_p, delta_s], magnitude[slope], w[slope])

    offsets = np.arange(len(taps)) - (len(taps) - 1) / 2

    def gain(frequency: float) -> float:
        return abs(taps @ np.cos(offsets * frequency) if tuned else signal.freqz(taps, worN=[frequency])[1][0])

    def energy(error: Callable[[float], float], low: float, high: float) -> float:
        return integrate.quad(lambda x: error(x) ** 2, low, high, epsabs=0, epsrel=1e-6)[0]

    return np.array(
        [
            2 * energy(lambda x: gain(x) ** 2 + gain(np.pi - x) ** 2 - 1, 0, np.pi / 2),
            energy(lambda x: gain(x) - 1, 0, omega_p),
            energy(gain, omega_s, np.pi),
            delta_p,
            delta_s,
            omega_s - omega_p,
        ]
    )


def scipy_local_solve(taps: np.ndarray) -> np.ndarray:
    """SLSQP with finite differences on half of the taps, with each point measured only once."""
    baseline = scipy_metrics(taps)

    @lru_cache(maxsize=256)
    def ratios(half: tuple[float, ...]) -> np.ndarray:
        try:
            return scipy_metrics(np.array(half[::-1] + half)) / baseline
        except (ValueError, IndexError):  # A trial step that is no low-pass filter.
            return np.full(6, 1e9)

    result = optimize.minimize(
        lambda half: ratios(tuple(half))[0],
        taps[len(taps) // 2 :],
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda half: 1 - ratios(tuple(half))[1:]},
    )
    return np.concatenate([result.x[::-1], result.x])


def best_time(function: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = function()
        times.append(time.perf_counter() - start)
    return min(times), value


def outcome(taps: np.ndarray, baseline: qmfdesign.Design) -> str:
    """The E_r ratio, and the worst of the other five, both measured exactly."""
    design = qmfdesign.load(taps, gain=1).against(baseline)
    return f"{design.ratios['E_r']:.4f} ({max(design.ratios[name] for name in SIX[1:]):.6f})"


def compare_metrics(baselines: list[qmfdesign.Design]) -> None:
    """`evaluate` also checks its input, finds the gain and measures the ripple in dB. The kernel does not."""
    print("| filter | SciPy, plain | `evaluate` | speed-up | SciPy, tuned | kernel | speed-up |\n" + "|---" * 7 + "|")
    for baseline in baselines:
        taps = np.array(baseline.taps)
        half = taps[len(taps) // 2 :]
        rows = kernels.row_count(len(half), with_ripple=False)
        kernel = partial(
            kernels.measure, half, *kernels.tables_for(len(half)), 0.0, np.zeros(rows), np.zeros((rows, 0))
        )
        cells = [baseline.name]
        for tuned, ours in ((False, partial(qmfdesign.evaluate, taps)), (True, kernel)):
            peer_time, our_time = best_time(partial(scipy_metrics, taps, tuned), 10)[0], best_time(ours, 1000)[0]
            cells += [f"{peer_time * 1e3:.1f} ms", f"{our_time * 1e6:.0f} us", f"{peer_time / our_time:.0f}"]
        print(f"| {' | '.join(cells)} |", flush=True)


def compare_solves(baselines: list[qmfdesign.Design]) -> None:
    print("| filter | SciPy, tuned | ours | speed-up | SciPy's result | our result |\n" + "|---" * 6 + "|")
    for baseline in baselines:
        taps = np.array(baseline.taps)
        peer_time, peer_taps = best_time(partial(scipy_local_solve, taps), 1)
        our_time, design = best_time(partial(qmfdesign.improve, taps, paper_bounds=True, restarts=0), 10)
        print(
            f"| {baseline.name} | {peer_time:.1f} s | {our_time * 1e3:.1f} ms | {peer_time / our_time:.0f} "
            f"| {outcome(peer_taps, baseline)} | {outcome(design.taps, baseline)} |",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", integrate.IntegrationWarning)  # From SLSQP's wilder trial steps.
    chosen = [qmfdesign.load(name) for name in sys.argv[1:] or ["16c", "24d", "32e", "48d", "64d"]]
    compare_metrics(chosen)
    print()
    compare_solves(chosen)
