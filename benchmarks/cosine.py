"""The cosine-modulated banks of docs/results/cosine.md.

    python benchmarks/cosine.py

Every SNR and attenuation comes from the exported `npz` file and the prototype, by SciPy alone. Times are processor
time, as a ratio to that of `improve johnston-32e` in the same run. Each is the median over three seeds, once compiled.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from families import timed
from scipy import optimize, signal

import qmfdesign

BASELINES = ("melgan-4", "rave-16", "sbc-4", "sbc-8", "mpeg-32")
# Channels, taps and attenuation.
DESIGNS = ((4, 63, 90), (4, 48, 70), (8, 128, 100), (16, 256, 100), (32, 512, 100))
# Channels, taps and delay.
LOW_DELAYS = ((8, 48, 15), (8, 64, 31), (4, 48, 23))
WINDOWS = (32, 960, 2048)


def measured(design: qmfdesign.Design) -> tuple[float, float]:
    """The round trip's SNR, from an impulse at each phase of the decimator, and the attenuation, both in dB."""
    with tempfile.TemporaryDirectory() as folder:
        qmfdesign.export(design, Path(folder, "bank.npz"))
        bank = dict(np.load(Path(folder, "bank.npz")))
    channels, error = len(bank["analysis"]), 0.0
    for phase, impulse in enumerate(np.eye(channels)):
        bands = [signal.upfirdn(h, impulse, down=channels) for h in bank["analysis"]]
        output = sum(signal.upfirdn(f, band, up=channels) for f, band in zip(bank["synthesis"], bands, strict=True))
        output[phase + int(bank["delay"])] -= 1
        error += output @ output / channels
    stopband = signal.freqz(design.taps, worN=np.linspace(design.metrics.omega_s, np.pi, 100_000))[1]
    return -10 * np.log10(error), -20 * np.log10(np.abs(stopband).max())


def kaiser_snr(channels: int, taps: int, decibels: float) -> float:
    """The SNR of the usual recipe: the best Kaiser window that has the attenuation, with its cutoff tuned."""

    def window(cutoff: float, beta: float) -> np.ndarray:
        return signal.firwin(taps, cutoff / channels, window=("kaiser", beta))

    def crossover_miss(cutoff: float, beta: float) -> float:
        return abs(signal.freqz(window(cutoff, beta), worN=[np.pi / 2 / channels])[1][0]) - 0.5**0.5

    def error(cutoff: float, beta: float) -> float:
        return -qmfdesign.load(window(cutoff, beta), channels=channels).metrics.snr_db

    found = []
    for beta in np.arange(5, 13, 0.25):
        near = optimize.brentq(crossover_miss, 0.5, 0.7, args=(beta,))
        stopband = signal.freqz(window(near, beta), worN=np.linspace(np.pi / channels, np.pi, 4000))[1]
        if np.abs(stopband).max() < 10 ** (-decibels / 20):
            bounds, options = (near - 0.002, near + 0.002), {"xatol": 1e-6}
            found.append(-optimize.minimize_scalar(error, bounds=bounds, args=(beta,), options=options).fun)
    return max(found)


def main() -> None:
    _, unit = timed(partial(qmfdesign.improve, "johnston-32e", workers=1))
    print(f"improve johnston-32e takes {unit:.2f} s.\n\n| filter | SNR before | after | E_r ratio | time |")
    for name in BASELINES:
        new, seconds = timed(partial(qmfdesign.improve, name, workers=1))
        snr = " | ".join(f"{measured(bank)[0]:.1f} dB" for bank in (new.baseline, new))
        print(f"| {name} | {snr} | {new.ratios['E_r']:.4f}{'' if new.improved else ' MISSED'} | {seconds / unit:.1f} |")

    print("\n| channels | taps | attenuation | SNR of a Kaiser window | SNR | time |")
    for channels, taps, decibels in DESIGNS:
        new, seconds = timed(partial(qmfdesign.design, attenuation=decibels, channels=channels, taps=taps, workers=1))
        (snr, attenuation), window = measured(new), kaiser_snr(channels, taps, decibels)
        print(f"| {channels} | {taps} | {attenuation:.2f} dB | {window:.1f} dB | {snr:.1f} dB | {seconds / unit:.1f} |")

    print("\n| channels | taps | delay | attenuation | with any overshoot | that overshoot |")
    for channels, taps, delay in LOW_DELAYS:
        search = partial(qmfdesign.design, channels=channels, taps=taps, delay=delay, perfect=True, minimize="delta_s")
        held, free = (search(overshoot=limit, workers=1) for limit in (None, 40))
        figures = measured(held)[1], measured(free)[1], free.metrics.overshoot_db
        print(f"| {channels} | {taps} | {delay} | {' | '.join(f'{figure:.1f} dB' for figure in figures)} |")

    print("\n| channels | coding gain | over the sine window's | time |")
    for channels in WINDOWS:
        new, seconds = timed(partial(qmfdesign.design, channels=channels, perfect=True, workers=1))
        gain, sine = (bank.metrics.coding_gain_db for bank in (new, qmfdesign.load(f"sine-{channels}")))
        print(f"| {channels} | {gain:.4f} dB | {gain - sine:.0e} dB | {seconds / unit:.1f} |")


if __name__ == "__main__":
    main()
