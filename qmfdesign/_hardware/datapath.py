"""A design in the arithmetic that runs it, ours or CMSIS-DSP's, and as the streams of which a tree is built."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qmfdesign._core.bank import Samples
from qmfdesign._core.design import Design
from qmfdesign._core.quantization import USUAL_BITS, Rounding
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._hardware.cmsis import CmsisModel, cmsis_tables
from qmfdesign._hardware.model import BankModel, StructureModel, saturated, structure_of
from qmfdesign._hardware.precision import Precision


@dataclass(frozen=True)
class Datapath:
    """One bank, ready to run.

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

    original: Design
    design: Design
    rounding: Rounding
    model: Callable[[], BankModel]
    sample_bits: int | None
    band_bits: int | None
    band_gain: float
    gain: float
    notes: tuple[str, ...] = ()

    @classmethod
    def exported(cls, original: Design, bits: int | None, precision: Precision) -> "Datapath":
        """The arithmetic of the C and HDL exports."""
        rounding = Rounding(arithmetic_of(original).fills_word, partial(structure_of, precision=precision))
        design = rounding.with_integers(original, bits)
        made = structure_of(design, precision)
        widths = made.words.sample_bits, made.words.band_bits
        return cls(
            original, design, rounding, partial(StructureModel, made), *widths, made.band_gain, made.gain, made.notes
        )

    @classmethod
    def cmsis(cls, original: Design, bits: int | None, word: str) -> "Datapath":
        """The arithmetic of the CMSIS-DSP export in this type."""
        if bits is None and word == "q15" and arithmetic_of(original).is_mirrored:
            bits = USUAL_BITS
        rounding = Rounding(arithmetic_of(original).fills_word and word != "q15", partial(cmsis_tables, word=word))
        design = original if bits is None else rounding.with_integers(original, bits)
        made = cmsis_tables(design, word)
        return cls(
            original, design, rounding, partial(CmsisModel, made), made.bits, made.bits, made.band_gain, made.gain
        )


class BitTrueStreams:
    """A datapath as a `Splitter` and a `Merger`. What another bank or a codec sends it saturates at its word."""

    def __init__(self, datapath: Datapath, audio_channels: int) -> None:
        self._datapath = datapath
        self._models = [datapath.model() for _ in range(audio_channels)]
        self._clipped_on_entry = 0

    @property
    def clipped_bands(self) -> int:
        return self._clipped_on_entry + sum(model.clipped_bands for model in self._models)

    @property
    def clipped_outputs(self) -> int:
        return sum(model.clipped_outputs for model in self._models)

    def split(self, samples: Samples, zeros: int = 0) -> Sequence[Samples]:
        rows = np.pad(self._entered(samples, self._datapath.sample_bits), ((0, 0), (0, zeros)))
        return list(np.stack([model.analyze(row) for model, row in zip(self._models, rows, strict=True)], axis=1))

    def merge(self, bands: Sequence[Samples]) -> Samples:
        rows = self._entered(np.stack(bands, axis=1), self._datapath.band_bits)
        return np.array([model.synthesize(*own) for model, own in zip(self._models, rows, strict=True)])

    def _entered(self, samples: Samples, bits: int | None) -> Samples:
        words, clipped = saturated(samples, bits)
        self._clipped_on_entry += clipped
        return words
