"""`band_alias`: the aliasing that is left when a bank's bands get unrelated gains."""

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.family import Family

# Only the bands near 0 and Nyquist differ, by overlapping their own mirror images. This many at each end are measured.
_OUTER_BANDS = 16


def band_alias(family: Family, taps: Floats, second: Floats | None) -> float:
    """The power of all the bands' aliases over that of their signals, when white noise passes each band alone."""
    count, hop = family.band_count, family.decimation
    bands, weights = np.arange(count), np.ones(count)
    if count > 2 * _OUTER_BANDS:
        bands, weights = np.append(bands[:_OUTER_BANDS], bands[-_OUTER_BANDS:]), weights[: 2 * _OUTER_BANDS]
        weights[_OUTER_BANDS - 1 : _OUTER_BANDS + 1] += count / 2 - _OUTER_BANDS
    analysis, synthesis = family.filters(taps, second, bands)
    size = hop << ((analysis.shape[1] + synthesis.shape[1]) // hop).bit_length()
    h, g = (np.abs(np.fft.fft(rows, size)).reshape(len(bands), hop, -1) ** 2 for rows in (analysis, synthesis))
    # Decimation adds up the `hop` slices of a band's spectrum, and each slice of the synthesis filter passes that sum.
    signal = weights @ (h * g).sum(axis=(1, 2))
    total = weights @ (h.sum(axis=1) * g.sum(axis=1)).sum(axis=1)
    return float(total / signal - 1) if signal else np.inf
