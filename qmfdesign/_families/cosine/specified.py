"""`design` for a cosine-modulated bank: its defaults and refusals."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from qmfdesign._core.errors import InputError, option
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.shared.mask import FirMask, with_phase_held
from qmfdesign._families.shared.specified import FirSearch
from qmfdesign._search.designer import Designed
from qmfdesign._search.stages import Stages

if TYPE_CHECKING:
    from qmfdesign._families.cosine.family import Cosine

# Without a limit on the ripple, any stopband could be had, from a filter that passes nothing.
_LOOSE_RIPPLE_DB = 1.0


def completed(family: "Cosine", asked: Specification, objective: str, options: SearchOptions) -> Specification:
    """Where the error decides the cost and has no limit, it is held as far down as the stopband."""
    if asked.attenuation_db is None:
        raise InputError(f"give {option('attenuation')}: how far the stopband lies below the passband, in dB")
    if asked.perfect and options.budget is not None:
        raise InputError(
            f"rounding the taps spoils exact reconstruction; in place of {option('perfect')}, give {option('snr')}"
        )
    if asked.perfect and objective != "E_r":
        raise InputError(f"{option('perfect')} leaves no ripple to minimise; leave out {option('minimize')}")
    cheapest = options.taps is None or (options.budget is not None and options.budget.fewest)
    if cheapest and asked.least_snr_db is None and asked.ripple_db is None:
        asked = replace(asked, snr_db=asked.attenuation_db)
    specification = replace(asked, ripple_db=asked.ripple_db or _LOOSE_RIPPLE_DB)
    if family.delay is not None:
        specification = with_phase_held(specification)
    mask = _mask(family, specification)
    if options.taps is None and (mask.is_out_of_reach or mask.shortest > mask.longest):
        raise InputError(
            f"this would take about {math.ceil(mask.estimated_length())} taps, past the limit of {mask.longest}. "
            "Try fewer channels, a later edge or fewer dB"
        )
    return specification


def _mask(family: "Cosine", specification: Specification) -> FirMask:
    shortest = max(family.channels, (family.delay or 0) + 1)
    return FirMask(family, specification, family.round_trip, (shortest, family.longest))


def design(family: "Cosine", specification: Specification, objective: str, stages: Stages) -> Designed:
    return Designed(*FirSearch(_mask(family, specification), objective, stages).run())
