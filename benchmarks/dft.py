"""Measure DFT banks: what the searches reach, how their cost grows, and the streams beside PyTorch's and SciPy's.

python benchmarks/dft.py [improve] [design] [scaling] [streams] [--seeds N]

`streams` needs PyTorch. All run on one thread, times are processor time, and figures are medians over the seeds.
"""

import argparse
import statistics
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import signal
from threadpoolctl import threadpool_limits

import qmfdesign

PUBLISHED = ("sbr-64", "afstft-low-delay", "liquid-64", "athena-aec", "low-latency-512")
# Channels, hop, delay, taps and the round trip's SNR, which is None for an exact bank.
REQUESTS = (
    (16, 4, 15, 32, None),
    (64, 16, 63, 128, None),
    (512, 128, 511, 1024, None),
    (256, 128, 255, 512, 60),
    (16, 12, 191, 192, 70),
)
FRAMES = ((512, 128), (400, 160), (64, 16), (2048, 512))
SAMPLES = 480_000


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def medians(search: Callable[..., qmfdesign.Design], seeds: int) -> str:
    times, designs = zip(*(timed(partial(search, seed=seed)) for seed in range(seeds)), strict=True)
    snr, alias = (statistics.median(getattr(d.metrics, name) for d in designs) for name in ("snr_db", "band_alias_db"))
    met = sum(design.feasible for design in designs)
    return f"SNR {snr:.1f} dB, band_alias {alias:.1f} dB, {statistics.median(times):.1f} s, {met} of {seeds} in bounds"


def request(channels: int, hop: int, delay: int, taps: int, snr: float | None) -> Callable[..., qmfdesign.Design]:
    return partial(qmfdesign.design, channels=channels, hop=hop, delay=delay, taps=taps, snr=snr, perfect=snr is None)


def improve(seeds: int) -> None:
    for name in PUBLISHED:
        before = qmfdesign.evaluate(name)
        after = medians(partial(qmfdesign.improve, name), seeds)
        print(f"{name}: SNR {before.snr_db:.1f} dB, band_alias {before.band_alias_db:.1f} dB -> {after}", flush=True)


def design(seeds: int) -> None:
    for sizes in REQUESTS:
        sines = qmfdesign.evaluate(signal.windows.cosine(sizes[0]), channels=sizes[0], hop=sizes[1])
        print(f"{sizes}: sine windows {sines.band_alias_db:.1f} dB; {medians(request(*sizes), seeds)}", flush=True)


def scaling(seeds: int) -> None:
    for channels in (512, 5120):
        search = request(channels, channels // 4, channels - 1, 2 * channels, None)
        tracemalloc.start()
        search(restarts=0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{channels} channels: {medians(search, seeds)}, arrays of {peak / 1e6:.0f} MB at most", flush=True)


def streams(seeds: int) -> None:
    import torch

    torch.set_num_threads(1)
    print("time as a share of torch.stft's, ShortTimeFFT.stft's; torch.istft's, ShortTimeFFT.istft's")
    for size, hop in FRAMES:
        bank, window = qmfdesign.load("hann", channels=size, hop=hop), signal.get_window("hann", size)
        scipys = signal.ShortTimeFFT(window, hop, 1)
        for kind in (np.float32, np.float64):
            frames, shares = {"n_fft": size, "hop_length": hop, "window": torch.from_numpy(window.astype(kind))}, []
            for seed in range(seeds + 1):
                x = np.random.default_rng(seed).standard_normal(SAMPLES).astype(kind)
                ours, bands = timed(partial(qmfdesign.analyze, x, bank))
                torchs, spectra = timed(partial(torch.stft, torch.from_numpy(x), return_complex=True, **frames))
                theirs, slices = timed(partial(scipys.stft, x))
                back = timed(partial(qmfdesign.synthesize, bands, bank))[0]
                others = timed(partial(torch.istft, spectra, **frames))[0], timed(partial(scipys.istft, slices))[0]
                shares.append([ours / torchs, ours / theirs, back / others[0], back / others[1]])
            print(size, hop, kind.__name__, np.median(shares[1:], axis=0).round(2), flush=True)  # The first compiles.


if __name__ == "__main__":
    parts = {part.__name__: part for part in (improve, design, scaling, streams)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for part in arguments.parts:
            parts[part](arguments.seeds)
