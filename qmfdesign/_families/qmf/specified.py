"""`design` for a symmetric QMF: the best bank within a mask, or Johnston's weighted design."""

import math
from dataclasses import replace

from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.limits import LOOSE_RIPPLE_DB
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.qmf.johnston import search_johnston
from qmfdesign._families.qmf.mask import QmfMask
from qmfdesign._families.qmf.response import mirrored
from qmfdesign._search.designer import Designed
from qmfdesign._search.specified import SpecifiedSearch, spends_error
from qmfdesign._search.stages import Stages

# Where the search goes up to the limit, the default is about that of Johnston's own filters.
_USUAL_RIPPLE_DB = 0.05


def completed(asked: Specification, objective: str, options: SearchOptions) -> Specification:
    if asked.alpha is not None:
        _check_johnston(asked, objective, options)
        return asked
    if asked.attenuation_db is None:
        raise InputError(f"give {option('attenuation')} in dB or, for Johnston's weighted design, {option('alpha')}")
    default = _USUAL_RIPPLE_DB if spends_error(objective, options) and asked.snr_db is None else LOOSE_RIPPLE_DB
    return replace(asked, ripple_db=asked.ripple_db or default)


def _check_johnston(asked: Specification, objective: str, options: SearchOptions) -> None:
    if asked.attenuation_db is not None or asked.ripple_db or asked.snr_db or objective != "E_r":
        raise InputError(
            f"Johnston's design has only a weight, and takes no {option('attenuation')}, {option('ripple')}, "
            f"{option('snr')} or {option('minimize')}; leave out either those or {option('alpha')}"
        )
    if options.taps is None:
        raise InputError(f"Johnston's design needs a length; give {option('taps')}")
    if options.budget is not None or options.method not in ("auto", "sqp"):
        raise InputError(
            "Johnston's design has real taps and one method; save it, and give the budget or "
            f"{option('method')} to `improve`"
        )


def design(family: Family, specification: Specification, objective: str, stages: Stages) -> Designed:
    if specification.alpha is None:
        return SpecifiedSearch(QmfMask(family, specification), objective, stages).run()
    assert stages.options.taps is not None
    edge = specification.stopband_edge * math.pi
    return Designed(Found(mirrored(search_johnston(stages.options.taps // 2, specification.alpha, edge, stages))))
