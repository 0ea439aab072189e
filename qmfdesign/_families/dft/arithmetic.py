"""A DFT bank in floating-point C, in PyTorch and as arrays. It has no integer arithmetic."""

from importlib import resources
from typing import Any

import numpy as np

from optim._support.types import Floats
from qmfdesign._families.dft.family import Dft
from qmfdesign._families.dft.shape import carriers
from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.floating import FloatingBank
from qmfdesign._hardware.modulated import fourier_bank
from qmfdesign._hardware.pytorch import listed


class DftArithmetic(Arithmetic):
    contents = "taps of the prototype"

    @property
    def _family(self) -> Dft:
        assert isinstance(self.design.bank_family, Dft)
        return self.design.bank_family

    def floating_point(self) -> FloatingBank:
        design, family = self.design, self._family
        bands = np.arange(family.band_count)
        phases = carriers(family.channels, family.odd, family.delay_at(len(design.taps)), bands, 0)
        # A band between 0 and pi stands for its mirror image too.
        mirrored = np.where((2 * bands + family.odd) % family.channels, 2 * phases, phases)
        h, g = design.taps, design.synthesis_taps
        return fourier_bank(h, g, family.channels, family.hop, family.odd, phases, mirrored)

    def torch_source(self) -> str:
        design, family = self.design, self._family
        settings = {"CHANNELS": family.channels, "HOP": family.hop, "DELAY": design.delay, "ODD": family.odd}
        text = "".join(f"{name} = {value}\n" for name, value in settings.items())
        text += f"ANALYSIS = {listed(design.taps.tolist())}\n"
        text += f"SYNTHESIS = {listed(design.synthesis_taps.tolist()) if not family.analysis_only else None}\n"
        return (resources.files(__package__) / "bank.py.in").read_text(encoding="utf-8").replace("@BANK@\n", text)

    def dft_prototypes(self, library: str) -> tuple[Floats, Floats | None]:
        if self._family.odd:
            return super().dft_prototypes(library)
        return self.design.taps, None if self._family.analysis_only else self.design.synthesis_taps

    def arrays(self) -> dict[str, Any]:
        """The prototypes alone, since it may have thousands of bands."""
        synthesis = {} if self._family.analysis_only else {"synthesis_prototype": self.design.synthesis_taps}
        return {"prototype": self.design.taps, "analysis_prototype": self.design.taps, **synthesis}
