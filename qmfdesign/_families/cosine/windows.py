"""The MDCT's usual windows, for any number of channels, under names such as "sine-960" and "kbd4-1024"."""

import re

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.checks import checked_count
from qmfdesign._core.limits import MAX_CHANNELS

_NAME = re.compile(r"(sine|vorbis|kbd(\d{1,2}(?:\.\d+)?)?)-(\d{1,9})")
_KBD_ALPHA = 4.0  # AAC's, for long blocks. Its short blocks have 6.


def sine_window(channels: int, length: int) -> Floats:
    """A prototype at unit gain. With fewer than 2M taps, its slopes are shorter and its middle is flat."""
    rising = np.sin(np.pi / 2 * np.minimum((np.arange(length) + 0.5) / max(length - channels, 0.5), 1))
    return np.minimum(rising, rising[::-1]) / (channels * 2**0.5)


def named_window(name: str) -> tuple[Floats, str] | None:
    """The prototype of this name and a statement of its source, or None if no window has such a name."""
    if (match := _NAME.fullmatch(name.lower())) is None:
        return None
    kind, alpha = match[1], float(match[2] or _KBD_ALPHA)
    channels = checked_count("channels", int(match[3]), 2, MAX_CHANNELS)
    if kind == "sine":
        return sine_window(channels, 2 * channels), "the sine window"
    if kind == "vorbis":
        angles = np.pi / (2 * channels) * (np.arange(channels) + 0.5)
        return _prototype(np.sin(np.pi / 2 * np.sin(angles) ** 2)), "the window of Vorbis and CELT"
    sums = np.cumsum(np.kaiser(channels + 1, np.pi * alpha))
    return _prototype(np.sqrt(sums[:-1] / sums[-1])), f"the Kaiser-Bessel derived window, with alpha = {alpha:g}"


def _prototype(rising: Floats) -> Floats:
    """From the first half of a window whose overlapping squares add up to 1."""
    return np.concatenate([rising, rising[::-1]]) / (len(rising) * 2**0.5)
