"""The lifting banks of docs/results/lifting.md: the searches, and what their banks do on photographs.

    pip install scikit-image
    python benchmarks/lifting.py [SEEDS]

The photographs are scikit-image's samples, in grey. `skimage.data` credits each photographer and states the licence.
Each is transformed over five levels, columns and then rows. Times are processor seconds, once compiled.
"""

import statistics
import sys
import time

import numpy as np
from numpy.typing import NDArray
from skimage import color, data, util

import qmfdesign

PHOTOGRAPHS = "camera", "astronaut", "coffee", "chelsea", "coins", "brick", "grass", "gravel"
SEARCHES = [
    {"adders": 7},
    {"adders": 10},
    {"adders": 12, "leak": 0.005},
    {"adders": 13, "leak": 0.0015},
    {"adders": 15, "leak": 0.0024},
    {"taps": 4},
    {"taps": 8},
]
LEVELS, KEPT = 5, 0.05


def split(image: NDArray, bank: qmfdesign.Design, mode: str) -> list[NDArray]:
    """The lowest band, and then three for each level from the deepest up."""
    bands = [image]
    for _ in range(LEVELS):
        halves = qmfdesign.analyze(bands[0], bank, mode=mode, axis=0)
        bands[:1] = [band for half in halves for band in qmfdesign.analyze(half, bank, mode=mode, axis=1)]
    return bands


def merge(given: list[NDArray], bank: qmfdesign.Design, mode: str) -> NDArray:
    bands = list(given)
    for _ in range(LEVELS):
        halves = [qmfdesign.synthesize(bands[first : first + 2], bank, mode=mode, axis=1) for first in (0, 2)]
        bands[:4] = [qmfdesign.synthesize(halves, bank, mode=mode, axis=0)]
    return bands[0]


def entropy(image: NDArray, bank: qmfdesign.Design) -> float:
    """Bits a pixel, with each lossless band coded by its own histogram."""
    bands = split(image, bank, "lossless")
    assert np.array_equal(merge(bands, bank, "lossless"), image)
    counts = [np.unique(band, return_counts=True)[1] for band in bands]
    return float(-sum(count @ np.log2(count / count.sum()) for count in counts) / image.size)


def weights(bank: qmfdesign.Design) -> list[float]:
    """The norm of what one coefficient of each band adds to an image."""
    norms = []
    for level in range(LEVELS, 0, -1):
        impulses = [qmfdesign.analyze(np.zeros(2048), bank, levels=level) for _ in range(2)]
        for band, bands in enumerate(impulses):
            bands[band][len(bands[band]) // 2] = 1
        low, high = (float(np.linalg.norm(qmfdesign.synthesize(bands, bank))) for bands in impulses)
        norms += [low * low, low * high, low * high, high * high][0 if level == LEVELS else 1 :]
    return norms


def psnr_db(image: NDArray, bank: qmfdesign.Design) -> float:
    """With only the coefficients that add most to the image."""
    bands = split(image, bank, "mirror")
    sizes = [np.abs(band) * weight for band, weight in zip(bands, weights(bank), strict=True)]
    least = np.quantile(np.concatenate([size.ravel() for size in sizes]), 1 - KEPT)
    kept = [band * (size > least) for band, size in zip(bands, sizes, strict=True)]
    return float(10 * np.log10(255**2 / np.mean((merge(kept, bank, "mirror") - image) ** 2)))


def main(seeds: int) -> None:
    originals = [getattr(data, name)() for name in PHOTOGRAPHS]
    images = [util.img_as_ubyte(color.rgb2gray(image)) if image.ndim == 3 else image for image in originals]

    def report(label: str, bank: qmfdesign.Design, search: str = "") -> None:
        found = bank.metrics
        bits, psnr = (statistics.mean(measure(image, bank) for image in images) for measure in (entropy, psnr_db))
        cost = f"{found.adders:2} adders, {found.multipliers} multipliers, leak {found.leak:.4f}"
        print(f"{label:28} {found.coding_gain_db:.4f} dB, {cost}, {bits:.3f} bits, {psnr:.2f} dB {search}", flush=True)

    for name in ("legall-5-3", "ccsds-9-7", "vc2-13-7", "cdf-9-7"):
        report(name, qmfdesign.load(name))
    qmfdesign.design(family="lifting", restarts=0)
    for options in SEARCHES:
        banks, seconds = [], []
        for seed in range(seeds):
            start = time.process_time()
            banks.append(qmfdesign.design(family="lifting", seed=seed, **options))
            seconds.append(time.process_time() - start)
        assert all(bank.feasible for bank in banks)
        worst = min(bank.metrics.coding_gain_db for bank in banks)
        label = " ".join(f"--{name} {value}" for name, value in options.items())
        report(label, banks[0], f"(worst seed {worst:.4f} dB, median {statistics.median(seconds):.0f} s)")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3)
