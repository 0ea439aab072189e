"""A cosine bank's PyTorch file, which holds its prototypes and computes its filters."""

from qmfdesign._core.design import Design
from qmfdesign._families.cosine.family import Cosine
from qmfdesign._hardware.pytorch import listed, pqmf_source

_FILTERS = '''\
SIGNS = {signs}
PROTOTYPE = {prototype}
SYNTHESIS_PROTOTYPE = {synthesis}


def _modulated(prototype, phase):
    band, tap = torch.arange(SUBBANDS)[:, None], torch.arange(len(prototype))
    steps = (2 * band + 1) * (2 * tap + phase) % (8 * SUBBANDS)
    cosines = torch.tensor(SIGNS)[:, None] * torch.cos(steps.double() * (torch.pi / (4 * SUBBANDS)))
    return 2 * torch.tensor(prototype, dtype=torch.float64) * cosines


def _filters():
    """The analysis and the synthesis filters, each (SUBBANDS, taps)."""
    return _modulated(PROTOTYPE, {phases[0]}), SUBBANDS * _modulated(SYNTHESIS_PROTOTYPE, {phases[1]})
'''


def source(design: Design) -> str:
    family = design.bank_family
    assert isinstance(family, Cosine)
    analysis, synthesis = family.cosines(len(design.taps), 1), family.cosines(len(design.synthesis_taps), -1)
    filters = _FILTERS.format(
        signs=listed(analysis.signs),
        prototype=listed(design.taps.tolist()),
        synthesis="PROTOTYPE" if design.synthesis is None else listed(design.synthesis_taps.tolist()),
        phases=(analysis.phase, synthesis.phase),
    )
    return pqmf_source(design, filters)
