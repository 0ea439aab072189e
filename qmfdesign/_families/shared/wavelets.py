"""PyWavelets' wavelets, by name."""

import re
from typing import Any

from qmfdesign._core.errors import InputError


def wavelet_named(name: str, pattern: str) -> Any:
    """The `pywt.Wavelet` of this name, in any letter case; None unless it exists and its name fits the pattern."""
    if not re.fullmatch(pattern, name := name.lower()):
        return None
    try:
        import pywt
    except ImportError:
        raise InputError(f"{name} is one of PyWavelets' wavelets; run `pip install PyWavelets` to load it") from None
    return pywt.Wavelet(name) if name in pywt.wavelist(kind="discrete") else None
