"""An IIR bank's filters as second-order sections."""

from qmfdesign._core.design import Design
from qmfdesign._formats.registry import ExportOptions
from qmfdesign._formats.write.notes import commented, title
from qmfdesign._hardware.arithmetic import arithmetic_of


def sos(design: Design, options: ExportOptions) -> str:
    sections = arithmetic_of(design).sections() * ([1, -1, 1, 1, -1, 1] if options.high_pass else 1)
    heading = [
        *title(design),
        f"The {'high' if options.high_pass else 'low'}-pass analysis filter. Each row is b0 b1 b2 a0 a1 a2.",
        "Use it as scipy.signal.sosfilt(numpy.loadtxt(FILE, ndmin=2), x)[::2].",
        "For synthesis, put zeros between the samples, and take twice the low-pass less twice the high-pass.",
    ]
    return commented("#", heading) + "".join(" ".join(map(repr, row)) + "\n" for row in (sections + 0.0).tolist())
