"""A user's numbers, or a window's name, as a DFT bank's prototypes."""

import math
import re
from dataclasses import replace

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.reader import Prototype, Reader
from qmfdesign._families.dft.family import Dft


class ChannelizerReader(Reader[Dft]):
    def read(self, values: Floats, gain: float | None) -> Prototype:
        """Real values keep their size, so that the bands are those that the user has now. Integers become fractions."""
        if gain is None:
            is_whole = np.array_equal(values, np.rint(values)) and np.abs(values).max() > 1
            gain = 2.0 ** math.frexp(np.abs(values).max())[1] if is_whole else 1.0
        self.family.check(values / gain)
        return Prototype(values, gain)

    def from_window(self, name: str) -> Floats | None:
        from qmfdesign._families.dft.pairing import scipy_window

        return scipy_window(name, self.family.channels, self.family.longest)

    def from_library(self, name: str) -> None:
        if re.match(r"(sqrt[-_])?(hann|hamming|blackman|kaiser)\b", name.lower()):
            raise InputError(f"for a window, give {option('channels')}, the size of the FFT, and {option('hop')}")


class DftReader(ChannelizerReader):
    def for_pair(self, delay: int | None) -> "DftReader":
        return DftReader(replace(self.family, delay=delay))

    def paired(self, taps: Floats, synthesis: Floats | str | None) -> tuple[Family, Found | None]:
        """The delay, if none is set, is that of the least E_r. A lone prototype serves as it is, or reversed."""
        from qmfdesign._families.dft.pairing import dual, fits

        own = self.family
        own.configured(own.channels, own.delay, own.hop)
        if isinstance(synthesis, str):
            own.check_synthesis(taps, None)
            shape = own.shape(len(taps), len(taps))
            return replace(own, delay=shape.delay), Found(dual(shape, taps))
        choices = [taps, taps[::-1]] if synthesis is None else [synthesis]
        replace(own, delay=own.delay or 0).check_synthesis(taps, choices[0])
        delays = slice(own.hop - 1, None) if own.delay is None else slice(own.delay, own.delay + 1)
        scores = np.array([fits(own.channels, own.hop, taps, g)[delays] for g in choices])
        choice, place = np.unravel_index(scores.argmax(), scores.shape)
        family, g = replace(own, delay=delays.start + int(place)), choices[choice]
        gain = family.shape(len(taps), len(g)).best_gain(np.append(taps, g))
        if not gain:
            raise InputError(f"these prototypes give no output at a delay of {family.delay}; leave that out")
        g = g if abs(gain - 1) < 1e-13 else gain * g
        return family, None if np.array_equal(g, taps) else Found(g)
