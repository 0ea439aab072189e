"""The cosine-modulated bank's searches: their defaults, their refusals and where they start."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bounds import EXACT
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.limits import LOOSE_RIPPLE_DB, MAX_INTEGER_TAPS
from qmfdesign._core.metrics import CODING_NOISE, RIPPLE, ROUGHNESS, BankMetrics
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.cosine.family import Cosine
from qmfdesign._families.cosine.windows import sine_window
from qmfdesign._families.shared.designer import FirDesigner
from qmfdesign._families.shared.mask import FirMask, with_low_delay_limits
from qmfdesign._search.designer import Contender, Designed
from qmfdesign._search.methods import SearchMethod
from qmfdesign._search.specified import SpecifiedSearch, spends_error
from qmfdesign._search.stages import Stages

# A round trip this good is exact, but for the digits that a table was printed with.
_TABLE_SNR_DB = 140.0
# Unchecked, a window gains a little near the edge by jumps that cost it 40 dB far away. The sine window is the
# smoothest there is, so some room is left.
_ROUGHER = 1.05


class CosineDesigner(FirDesigner[Cosine]):
    objectives = (*FirDesigner.objectives, CODING_NOISE)

    @classmethod
    def contenders(cls, bands: int) -> list[Contender]:
        own = {"channels": bands}
        kinds = [
            Contender("cosine", "linear overall", own, is_inexact=True),
            Contender("cosine, low delay", "nearly linear overall", own, is_inexact=True, has_low_delay=True),
            Contender("cosine, exact", "linear overall", own | {"perfect": True, "restarts": 0}),
        ]
        return kinds if bands > 2 else []

    def improving(self, source: Design, length: int, delay: int | None) -> tuple[Family, Found]:
        own = self.family
        kept = None if own.delay is None or own.delay >= length else own.delay
        family = own.configured(own.channels, delay or kept).at_length(length)
        assert isinstance(family, Cosine)
        return family, Found(family.moved(source.taps, own.delay_at(len(source.taps)), length))

    def default_objective(self, baseline: BankMetrics, options: SearchOptions) -> str:
        return "E_s" if baseline.snr_db > _TABLE_SNR_DB and options.budget is None else "E_r"

    def guards(self, start: Design, options: SearchOptions, paper_bounds: bool) -> dict[str, float]:
        """An improvement on an exact bank is exact too, and keeps its coding gain and its smoothness."""
        guards = super().guards(start, options, paper_bounds)
        if start.baseline is not None and start.baseline.metrics.snr_db > _TABLE_SNR_DB:
            old = start.baseline.metrics
            guards |= EXACT | {CODING_NOISE: old.coding_noise, ROUGHNESS: _ROUGHER * old.roughness}
        return guards

    def improve(self, start: Design, method: SearchMethod, stages: Stages) -> Designed:
        is_exact = start.bounds.get("E_r", math.inf) <= EXACT["E_r"]
        _check_budget(stages.options, len(start.taps), start.objective, is_exact)
        return super().improve(start, method, stages)

    def default_aim(self, asked: Mapping[str, float]) -> str:
        """An exact bank has no error to lower. With no demand on its stopband either, it is for a codec."""
        if "perfect" not in asked:
            return "E_r"
        return "E_s" if "attenuation" in asked else CODING_NOISE

    def default_edge(self, asked: Mapping[str, float], options: SearchOptions) -> float:
        return 1 / self.family.channels

    def completed(self, asked: Specification, objective: str, options: SearchOptions) -> Specification:
        """Where the search would spend the error and it has no limit, it is held as far down as the stopband."""
        if asked.attenuation_db is None and not asked.perfect:
            raise InputError(
                f"give {option('attenuation')}: how far the stopband lies below the passband, in dB. For an MDCT "
                f"window, give {option('perfect')}"
            )
        if asked.perfect and objective in ("E_r", RIPPLE):
            raise InputError(f"{option('perfect')} leaves no error to minimise; leave out {option('minimize')}")
        if spends_error(objective, options) and asked.least_snr_db is None and asked.ripple_db is None:
            asked = replace(asked, snr_db=asked.attenuation_db)
        specification = replace(asked, ripple_db=asked.ripple_db or LOOSE_RIPPLE_DB)
        if self.family.delay is not None:
            specification = with_low_delay_limits(specification)
        mask = _CosineMask(self.family, specification)
        _check_budget(options, options.taps or mask.estimated_length(), objective, asked.perfect)
        if options.taps is None and (mask.is_out_of_reach or mask.shortest > mask.longest):
            raise InputError(
                f"this would take about {math.ceil(mask.estimated_length())} taps, past the limit of {mask.longest}. "
                "Try fewer channels, a later edge or fewer dB"
            )
        return specification

    def design(self, specification: Specification, objective: str, stages: Stages) -> Designed:
        return SpecifiedSearch(_CosineMask(self.family, specification), objective, stages).run()


class _CosineMask(FirMask):
    def __init__(self, family: Cosine, specification: Specification) -> None:
        # With no attenuation to meet, the shortest exact bank that is of use is an MDCT.
        blocks = 1 if specification.attenuation_db else 2
        super().__init__(family, specification, max(blocks * family.channels, (family.delay or 0) + 1))

    def rough_design(self, length: int, keep: str, stages: Stages) -> Floats:
        channels, span = self.family.channels, (self.family.delay or length - 1) + 1
        is_window = span == length or self.specification.attenuation_db is None
        if self.specification.perfect and span <= 2 * channels and is_window:
            return np.pad(sine_window(channels, span), (0, length - span))
        return super().rough_design(length, keep, stages)


def _check_budget(options: SearchOptions, length: float, objective: str, is_exact: bool) -> None:
    """Refuse what a search for integers cannot do."""
    if options.budget is None:
        return
    if is_exact:
        raise InputError(
            f"rounding the taps spoils exact reconstruction. For integers, use `design` with {option('snr')} in place "
            f"of {option('perfect')}, or let `export` round the taps"
        )
    if objective in (CODING_NOISE, ROUGHNESS):
        raise InputError(f"rounding hardly changes {objective}; lower it with real taps, and let `export` round them")
    if length > MAX_INTEGER_TAPS:
        raise InputError(f"a search for integers takes at most {MAX_INTEGER_TAPS} taps; `export` rounds a longer bank")
