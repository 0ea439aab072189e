"""The all-pass bank's searches."""

from collections.abc import Mapping

from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.allpass import elliptic, search
from qmfdesign._families.allpass.family import Allpass
from qmfdesign._search.designer import Contender, Designed, Designer
from qmfdesign._search.methods import SearchMethod
from qmfdesign._search.stages import Stages


class AllpassDesigner(Designer[Allpass]):
    objectives = ("delta_s",)

    @classmethod
    def contenders(cls, bands: int) -> list[Contender]:
        return [Contender("allpass", "not linear", {"family": "allpass"})] if bands == 2 else []

    def default_edge(self, asked: Mapping[str, float], options: SearchOptions) -> float:
        if options.taps is None or "attenuation" not in asked:
            return super().default_edge(asked, options)
        return elliptic.earliest_edge(options.taps, asked["attenuation"])

    def completed(self, asked: Specification, objective: str, options: SearchOptions) -> Specification:
        if asked.attenuation_db is None and options.taps is None:
            raise InputError(f"give {option('attenuation')} in dB, or the number of coefficients as {option('taps')}")
        if asked.stopband_edge < 0.500001:
            raise InputError("an edge this near to the crossover puts poles on the unit circle; try 0.500001 or more")
        return asked

    def design(self, specification: Specification, objective: str, stages: Stages) -> Designed:
        return search.design(self.family, specification, stages)

    def improve(self, start: Design, method: SearchMethod, stages: Stages) -> Designed:
        return search.improve(start, stages)
