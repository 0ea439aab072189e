"""The multiplierless methods side by side.

python benchmarks/multiplierless.py methods [PLOT]    quality against time, and the rate of moves

Everything runs on one core, and times are processor seconds.
"""

import sys
import time

import numpy as np
from matplotlib.figure import Figure

import qmfdesign

METHODS = {
    "DSA": {"method": "dsa"},
    "DLM-QMF, static weights": {"method": "dlm", "weights": "static"},
    "DLM-QMF, adaptive weights": {"method": "dlm"},
    "beam (the default)": {},
}
CASES = [("johnston-24c", 6), ("johnston-32e", 3)]
MOMENTS = (1, 3, 10)


def history(name: str, terms: int, options: dict[str, str]) -> tuple[list[tuple[float, float]], float]:
    """When each better dominating design appeared, and the evaluations a second."""
    qmfdesign.improve("8a", terms=terms, restarts=0, **options)
    start, gains = time.process_time(), []

    def watch(progress: qmfdesign.Progress) -> None:
        seconds = time.process_time() - start
        if seconds > MOMENTS[-1]:
            raise StopIteration
        if progress.ratio is not None and progress.ratio < (gains[-1][1] if gains else 1):
            gains.append((seconds, progress.ratio))

    design = qmfdesign.improve(name, terms=terms, paper_bounds=True, workers=1, callback=watch, **options)
    return gains, design.search.evaluations / (time.process_time() - start)


def numpy_rate(taps: np.ndarray) -> float:
    """Full evaluations a second in NumPy, on the moves' own grid, with no interpolation between samples."""
    half = taps[len(taps) // 2 :]
    w = np.linspace(0, np.pi, 16 * len(half) + 1)
    matrix = 2 * np.cos(np.outer(w, np.arange(len(half)) + 0.5))

    def evaluate() -> tuple[float, ...]:
        a = matrix @ half
        peaks = np.flatnonzero(np.diff(np.diff(a) > 0)) + 1
        delta_p, delta_s = np.abs(a[peaks[peaks < len(w) // 2]] - 1).max(), np.abs(a[peaks[peaks > len(w) // 2]]).max()
        p, s = np.argmax(a < 1 - delta_p), np.argmax(a < delta_s)
        errors = a**2 + a[::-1] ** 2 - 1, a[:p] - 1, a[s:]
        return *(w[1] * (error @ error) for error in errors), delta_p, delta_s, w[s] - w[p]

    start = time.process_time()
    for _ in range(5000):
        evaluate()
    return 5000 / (time.process_time() - start)


def compare_methods(plot: str | None) -> None:
    figure = Figure(figsize=(7.4, 3.2), layout="constrained")
    print("| case | method | " + " | ".join(f"{moment} s" for moment in MOMENTS) + " |\n" + "|---" * 5 + "|")
    rates = {}
    for (name, terms), ax in zip(CASES, figure.subplots(1, len(CASES)), strict=True):
        case, rounded = f"{name}, {terms} terms", qmfdesign.quantize(name, terms=terms)
        outcome = f"{rounded.ratios['E_r']:.4f}, with {len(rounded.missed)} bounds missed"
        print(f"| {case} | plain rounding | {outcome} | | |")
        for label, options in METHODS.items():
            gains, rates[name, label] = history(name, terms, options)
            best = [min((ratio for seconds, ratio in gains if seconds <= moment), default=None) for moment in MOMENTS]
            print(f"| | {label} | " + " | ".join(f"{ratio:.4f}" if ratio else "none" for ratio in best) + " |")
            ends = [(MOMENTS[-1], gains[-1][1])] if gains else []
            ax.step(*np.reshape(gains + ends, (-1, 2)).T, where="post", label=label)
        ax.set(title=case, xscale="log", xlabel="Processor time (s)", ylabel="E_r ratio", xlim=(0.1, MOMENTS[-1]))
    for name, _ in CASES:
        moves, full = rates[name, "DLM-QMF, adaptive weights"], numpy_rate(qmfdesign.load(name).taps)
        print(f"{name}: {moves:,.0f} compiled moves a second; {full:,.0f} in NumPy; ratio {moves / full:.0f}")
    if plot:
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, fontsize=8)
        figure.savefig(plot, dpi=130)


if __name__ == "__main__":
    compare_methods(sys.argv[2] if len(sys.argv) > 2 else None)
