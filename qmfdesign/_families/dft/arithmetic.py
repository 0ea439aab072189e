"""A DFT bank in floating-point C, in PyTorch and as arrays. It has no integer arithmetic."""

from typing import Any

import numpy as np

from optim._support.types import Floats
from qmfdesign._families.dft.family import Dft
from qmfdesign._families.dft.shape import carriers
from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.fourier import real_dft
from qmfdesign._hardware.pytorch import from_template
from qmfdesign._hardware.structure import INPUT, FloatingBank, RealDot, exact_stage


class DftArithmetic(Arithmetic):
    contents = "taps of the prototype"

    @property
    def _family(self) -> Dft:
        assert isinstance(self.design.bank_family, Dft)
        return self.design.bank_family

    def floating_point(self) -> FloatingBank:
        """Filter k is the prototype times exp(2 pi j (k + odd/2) n / K), and times a constant phase."""
        design, family = self.design, self._family
        size, hop, odd, bands = family.channels, family.hop, family.odd, np.arange(family.band_count)
        phases = carriers(size, odd, family.delay_at(len(design.taps)), bands, 0).conj()
        h, g = (taps * (-1.0) ** (np.arange(len(taps)) // size * odd) for taps in (design.taps, design.synthesis_taps))

        folds = [[(INPUT, hop - 1 - n, -size, h[n::size])] if n < len(h) else [] for n in range(size)]
        parts = [(k, part * phase) for k, phase in enumerate(phases.tolist()) for part in (1, 1j)]
        fold = exact_stage("fold", "The prototype's window, folded", folds)
        split = [fold, *real_dft(size, odd, parts).stages("fold")]

        # A band between 0 and pi stands for its mirror image too.
        weights = np.where((2 * bands + odd) % size, 2 * phases, phases).tolist()
        parts = [(k, part * weight) for k, weight in enumerate(weights) for part in (1, -1j)]
        inverse = real_dft(size, odd, parts).transposed()
        merge = inverse._replace(last=inverse.last[: len(g)]).stages(INPUT)
        length = max(len(g), hop)
        sums: list[list[RealDot]] = [[] for _ in range(length)]
        for n, tap in enumerate(g):
            sums[n].append((merge[-1].name, n % size, 1, [tap]))
            if n + hop < length:
                sums[n].append(("overlap", n + hop - length, 1, [1]))
        merge.append(exact_stage("overlap", "The prototype's window, added to what earlier frames left", sums))
        merge.append(exact_stage("output", "The finished samples", [[("overlap", n, 1, [1])] for n in range(hop)]))
        note = f"It has {len(bands)} complex bands, each of which is two real ones: its real, then its imaginary part."
        return FloatingBank(split, merge, (note,))

    def torch_source(self) -> str:
        design, family = self.design, self._family
        settings = {"CHANNELS": family.channels, "HOP": family.hop, "DELAY": design.delay, "ODD": family.odd}
        synthesis = None if family.analysis_only else design.synthesis_taps.tolist()
        tables = {"ANALYSIS": design.taps.tolist(), "SYNTHESIS": synthesis}
        return from_template(__package__, "bank.py.in", settings | tables)

    def dft_prototypes(self, library: str) -> tuple[Floats, Floats | None]:
        if self._family.odd:
            return super().dft_prototypes(library)
        return self.design.taps, None if self._family.analysis_only else self.design.synthesis_taps

    def arrays(self) -> dict[str, Any]:
        """The prototypes alone, since it may have thousands of bands."""
        synthesis = {} if self._family.analysis_only else {"synthesis_prototype": self.design.synthesis_taps}
        return {"prototype": self.design.taps, "analysis_prototype": self.design.taps, **synthesis}
