"""A bank as a file of PyTorch modules."""

from qmfdesign._core.conventions import CONVENTIONS, PLAIN
from qmfdesign._core.design import Design
from qmfdesign._core.errors import option
from qmfdesign._formats.registry import ExportOptions
from qmfdesign._formats.write.notes import commented, title
from qmfdesign._hardware.arithmetic import arithmetic_of

# The title must not be in the first two lines, where Python would take a name such as "coding" for a declaration.
_OPENING = ["Generated code: export the design again, rather than edit it.", ""]


def module(design: Design, options: ExportOptions) -> str:
    return commented("#", [*_OPENING, *title(design)]) + arithmetic_of(design).torch_source()


def notices(design: Design, options: ExportOptions) -> list[str]:
    if design.convention != PLAIN or design.family != CONVENTIONS["melgan"].family:
        return []
    return [
        f"Note: these are qmfdesign's plain bands. For a network that has ParallelWaveGAN's or RAVE's, add "
        f"{option('convention', 'melgan')} or {option('convention', 'rave')}."
    ]
