"""`design` for a cosine-modulated bank: its defaults and refusals."""

import math
from dataclasses import replace

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.limits import MAX_INTEGER_TAPS
from qmfdesign._core.metrics import CODING_NOISE, RIPPLE, ROUGHNESS
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.cosine.family import Cosine
from qmfdesign._families.cosine.windows import sine_window
from qmfdesign._families.shared.mask import FirMask, with_low_delay_limits
from qmfdesign._families.shared.specified import FirSearch
from qmfdesign._search.designer import Designed
from qmfdesign._search.specified import spends_error
from qmfdesign._search.stages import Stages

# Without a limit on the ripple, any stopband could be had, from a filter that passes nothing.
_LOOSE_RIPPLE_DB = 1.0


class _CosineMask(FirMask):
    def __init__(self, family: Cosine, specification: Specification) -> None:
        # With no attenuation to meet, the shortest exact bank that is of use is an MDCT.
        blocks = 1 if specification.attenuation_db else 2
        super().__init__(
            family, specification, (max(blocks * family.channels, (family.delay or 0) + 1), family.longest)
        )

    def rough_design(self, length: int, keep: str, stages: Stages) -> Floats:
        channels, span = self.family.channels, (self.family.delay or length - 1) + 1
        is_window = span == length or self.specification.attenuation_db is None
        if self.specification.perfect and span <= 2 * channels and is_window:
            return np.pad(sine_window(channels, span), (0, length - span))
        return super().rough_design(length, keep, stages)


def check_budget(options: SearchOptions, length: float, objective: str, is_exact: bool) -> None:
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


def completed(family: Cosine, asked: Specification, objective: str, options: SearchOptions) -> Specification:
    """Where the search would spend the error and it has no limit, it is held as far down as the stopband."""
    if asked.attenuation_db is None and not asked.perfect:
        raise InputError(
            f"give {option('attenuation')}: how far the stopband lies below the passband, in dB. For an MDCT window, "
            f"give {option('perfect')}"
        )
    if asked.perfect and objective in ("E_r", RIPPLE):
        raise InputError(f"{option('perfect')} leaves no error to minimise; leave out {option('minimize')}")
    if spends_error(objective, options) and asked.least_snr_db is None and asked.ripple_db is None:
        asked = replace(asked, snr_db=asked.attenuation_db)
    specification = replace(asked, ripple_db=asked.ripple_db or _LOOSE_RIPPLE_DB)
    if family.delay is not None:
        specification = with_low_delay_limits(specification)
    mask = _CosineMask(family, specification)
    check_budget(options, options.taps or mask.estimated_length(), objective, asked.perfect)
    if options.taps is None and (mask.is_out_of_reach or mask.shortest > mask.longest):
        raise InputError(
            f"this would take about {math.ceil(mask.estimated_length())} taps, past the limit of {mask.longest}. "
            "Try fewer channels, a later edge or fewer dB"
        )
    return specification


def design(family: Cosine, specification: Specification, objective: str, stages: Stages) -> Designed:
    return Designed(*FirSearch(_CosineMask(family, specification), objective, stages).run())
