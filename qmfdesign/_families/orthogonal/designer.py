"""The orthogonal bank's searches."""

from collections.abc import Mapping
from dataclasses import replace

from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.limits import MAX_ORTHOGONAL_DB, MAX_ORTHOGONAL_TAPS
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.orthogonal import search, specified
from qmfdesign._families.orthogonal.family import Orthogonal
from qmfdesign._search.designer import Contender, Designed, Designer
from qmfdesign._search.methods import SearchMethod
from qmfdesign._search.stages import Stages

# As many as PyWavelets' longest Daubechies wavelet has, and a few more.
_MOST_MOMENTS = 40
_TWO_OF_THREE = "an orthogonal bank is designed from any two of {}, {} and {}; give another"


class OrthogonalDesigner(Designer[Orthogonal]):
    objectives = ("delta_s", "E_s")

    @classmethod
    def contenders(cls, bands: int) -> list[Contender]:
        return [Contender("orthogonal", "linear overall", {"family": "orthogonal"})] if bands == 2 else []

    def default_edge(self, asked: Mapping[str, float], options: SearchOptions) -> float:
        moments = int(asked.get("vanishing_moments", 0))
        length = options.taps or (0 if "attenuation" in asked else 2 * moments)
        if not length or ("attenuation" not in asked and length > 2 * moments + 2):
            raise InputError(_TWO_OF_THREE.format(*map(option, ("taps", "stopband_edge", "attenuation"))))
        _check_demands(length, asked.get("attenuation"), moments)
        return specified.earliest_edge(length, asked.get("attenuation", 40.0), moments)

    def completed(self, asked: Specification, objective: str, options: SearchOptions) -> Specification:
        if options.taps is None and asked.attenuation_db is None and not asked.vanishing_moments:
            raise InputError(_TWO_OF_THREE.format(*map(option, ("taps", "stopband_edge", "attenuation"))))
        _check_demands(options.taps or MAX_ORTHOGONAL_TAPS, asked.attenuation_db, asked.vanishing_moments or 0)
        if asked.vanishing_moments and options.budget is not None:
            raise InputError(
                f"a lattice of integers cannot keep moments exactly; leave out {option('vanishing_moments')}"
            )
        if options.taps is None:
            specified.refuse_out_of_reach(asked)
        return replace(asked, perfect=True)

    def design(self, specification: Specification, objective: str, stages: Stages) -> Designed:
        return search.design(self.family, specification, objective, stages)

    def improve(self, start: Design, method: SearchMethod, stages: Stages) -> Designed:
        return search.improve(start, stages)


def _check_demands(length: int, attenuation_db: float | None, moments: int) -> None:
    if not 10 <= (attenuation_db or 10) <= MAX_ORTHOGONAL_DB:
        raise InputError(
            f"{option('attenuation')} is from 10 to {MAX_ORTHOGONAL_DB:g} dB for an orthogonal bank, whose design "
            f"works with the square of its response; got {attenuation_db:g}"
        )
    if 2 * moments > length or moments > _MOST_MOMENTS:
        raise InputError(
            f"{option('vanishing_moments')} is at most half of the taps, and at most {_MOST_MOMENTS}; got {moments}"
        )
