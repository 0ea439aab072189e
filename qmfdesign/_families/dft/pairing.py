"""From the prototypes that a user has to a whole bank: its delay, a window's dual, and SciPy's windows by name."""

import re
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from optim._support.types import Floats
from qmfdesign._core.errors import InputError
from qmfdesign._core.text import quoted
from qmfdesign._families.dft.shape import Shape

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Such as hann, sqrt-hann-400 or kaiser:8.
_WINDOW = re.compile(r"(sqrt[-_])?([a-z_]+)(?:-(\d{1,9}))?(?:[:,(]([-+\d.e, ]+)\)?)?")
# A bank that overlaps more frames than this has its delay found as if it had a longer hop.
_MOST_OVERLAP = 512
_MOST_STEPS = 30


def fits(channels: int, hop: int, h: Floats, g: Floats) -> Floats:
    """For each delay, the share of the output's energy that is the delayed input: 1 - E_r / pi, at the best gain."""
    span, hop = len(h) + len(g) - 1, max(hop, min(len(h), len(g)) // _MOST_OVERLAP)
    size = fft.next_fast_len(span, real=True)
    # The energy at each lag, summed over the decimator's phases, is a sum of convolutions over shifts by whole hops.
    spectrum = fft.rfft(h * h, size) * fft.rfft(g * g, size)
    for shift in range(hop, min(len(h), len(g)), hop):
        later = np.pad(g[:-shift] * g[shift:], (shift, 0))
        spectrum += 2 * fft.rfft(h[:-shift] * h[shift:], size) * fft.rfft(later, size)
    residues = np.arange(span) % channels
    energy = np.bincount(residues, fft.irfft(spectrum, size)[:span])[residues]
    product = fft.irfft(fft.rfft(h, size) * fft.rfft(g, size), size)[:span]
    # Far from the peak both are rounding error, and the small term there also breaks ties towards the peak.
    return np.square(product) / hop / (np.abs(energy) + 1e-11 * energy.max())


def projected(shape: Shape, taps: Floats, moves: "csr_array") -> Floats:
    """The nearest pair that reconstructs as well as any can, by Newton steps along the columns of `moves`."""
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import splu

    trip = shape.residuals
    for _ in range(_MOST_STEPS):
        matrix, errors = trip.sparse_jacobian(taps) @ moves, trip.errors(taps).ravel()
        gram = matrix @ matrix.T
        solver = splu((gram + 1e-15 * gram.max() * eye_array(trip.size)).tocsc())
        nearer = taps - moves @ (matrix.T @ solver.solve(errors))
        if not np.linalg.norm(trip.errors(nearer)) < 0.9 * np.linalg.norm(errors):
            break
        taps = nearer
    return taps


def dual(shape: Shape, h: Floats) -> Floats:
    """The g of least energy that reconstructs with h, or comes nearest to it."""
    from scipy.sparse import eye_array

    moves = eye_array(sum(shape.lengths), shape.lengths[1], k=-len(h), format="csr")
    return projected(shape, np.pad(h, (0, shape.lengths[1])), moves)[len(h) :]


def scipy_window(name: str, channels: int, longest: int) -> Floats | None:
    """The periodic window of this name, as an impulse response; None if SciPy has no such window."""
    from scipy.signal import get_window

    if (match := _WINDOW.fullmatch(name.lower())) is None:
        return None
    root, kind, length, numbers = match.groups()
    if not 2 <= int(length or channels) <= longest:
        raise InputError(f"a window for this bank has 2 to {longest} taps; got {quoted(name)}")
    try:
        values = [float(word) for word in numbers.split(",")] if numbers else []
        values = [int(value) if value.is_integer() else value for value in values]
        asked = (kind, values) if kind == "general_cosine" else (kind, *values)
        with np.errstate(all="ignore"):
            window = get_window(asked if values else kind, int(length or channels))
    except (ValueError, TypeError, OverflowError) as error:
        if not numbers and "parameters" not in str(error):
            return None
        raise InputError(
            f"SciPy cannot make {quoted(name)}: {error} Give numbers after a colon, as in kaiser:8"
        ) from None
    return (np.sqrt(window.clip(0)) if root else window)[::-1]
