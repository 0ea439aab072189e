"""A design in the arithmetic that runs it, ours or CMSIS-DSP's, and as the streams of which a tree is built."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from qmfdesign._core.bank import Samples
from qmfdesign._core.design import Design
from qmfdesign._core.quantization import USUAL_BITS, Rounding
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._hardware.cmsis import CmsisModel, cmsis_tables
from qmfdesign._hardware.model import BankModel, StructureModel, saturated, structure_of
from qmfdesign._hardware.options import Precision


class Datapath:
    """One bank, ready to run: as the C and HDL exports do at a `Precision`, or as CMSIS-DSP does in a named type.

    Attributes:
        original: The design as it was given.
        design: The same, with its taps as they were rounded.
        rounding: How they were.
        model: Makes the streams of one audio channel.
        sample_bits: The signed width of its input and output; None in floating point.
        band_bits: That of its bands.
        band_gain: A band sample over an input sample, in the passband.
        gain: The gain that remains from the input to the output.
        notes: Sentences on its overflow, rounding errors and limit cycles.
    """

    def __init__(self, original: Design, bits: int | None, arithmetic: Precision | str) -> None:
        own, self.original = arithmetic_of(original), original
        if isinstance(arithmetic, Precision):
            self.rounding = Rounding(own.fills_word, partial(structure_of, precision=arithmetic))
            self.design = self.rounding.with_integers(original, bits)
            structure = structure_of(self.design, arithmetic)
            self.model: Callable[[], BankModel] = partial(StructureModel, structure)
            self.notes = structure.notes
        else:
            if bits is None and arithmetic == "q15" and own.is_mirrored:
                bits = USUAL_BITS
            self.rounding = Rounding(own.fills_word and arithmetic != "q15", partial(cmsis_tables, word=arithmetic))
            self.design = original if bits is None else self.rounding.with_integers(original, bits)
            self.model, self.notes = partial(CmsisModel, cmsis_tables(self.design, arithmetic)), ()
        model = self.model()
        self.sample_bits, self.band_bits = model.sample_bits, model.band_bits
        self.band_gain, self.gain = model.band_gain, model.gain


class BitTrueStreams:
    """A model for each audio channel, as a `Splitter` and a `Merger`.

    What another bank or a codec sends them saturates at their word, and counts as a clipped band.
    """

    def __init__(self, models: Sequence[BankModel]) -> None:
        self._models = models

    def split(self, samples: Samples, zeros: int = 0) -> Sequence[Samples]:
        rows = np.pad(self._entered(samples, self._models[0].sample_bits), ((0, 0), (0, zeros)))
        return list(np.stack([model.analyze(row) for model, row in zip(self._models, rows, strict=True)], axis=1))

    def merge(self, bands: Sequence[Samples]) -> Samples:
        rows = self._entered(np.stack(bands, axis=1), self._models[0].band_bits)
        return np.array([model.synthesize(*own) for model, own in zip(self._models, rows, strict=True)])

    def _entered(self, samples: Samples, bits: int | None) -> Samples:
        words, clipped = saturated(samples, bits)
        self._models[0].clipped_bands += clipped
        return words
