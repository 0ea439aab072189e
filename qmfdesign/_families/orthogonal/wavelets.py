"""PyWavelets' wavelets, by name."""

import re

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.errors import InputError


def wavelet_taps(name: str) -> Floats | None:
    """The low-pass filter of the orthogonal wavelet of this name, or None if there is no such wavelet."""
    if not re.fullmatch(r"haar|dmey|(db|sym|coif)\d+", name):
        return None
    try:
        import pywt
    except ImportError:
        raise InputError(f"{name} is one of PyWavelets' wavelets; run `pip install PyWavelets` to load it") from None
    return np.array(pywt.Wavelet(name).rec_lo) if name in pywt.wavelist(kind="discrete") else None
