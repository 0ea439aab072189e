"""The text of an FIR bank's PyTorch file. `pqmf.py.in` is the part that is the same for every bank."""

import textwrap
from collections.abc import Iterable
from importlib import resources

from qmfdesign._core.design import Design


def listed(values: Iterable[float], indent: int = 0) -> str:
    """A Python list over several lines, for a place that is indented by this much."""
    lines = textwrap.fill(" ".join(f"{value!r}," for value in values), 110, break_on_hyphens=False)
    return f"[\n{textwrap.indent(lines, ' ' * (indent + 4))}\n{' ' * indent}]"


def pqmf_source(design: Design, filters: str | None = None) -> str:
    """The file, given the text that defines `_filters()`. By default that lists every filter."""
    framing = design.framing
    constants = {
        "SUBBANDS": design.channels,
        "DELAY": design.delay,
        "PHASE": framing.phase,
        "EARLY": framing.early,
        "ALTERNATES": framing.alternates,
    }
    bank = "".join(f"{name} = {value}\n" for name, value in constants.items()) + (filters or _every_filter(design))
    template = (resources.files(__package__) / "pqmf.py.in").read_text(encoding="utf-8")
    return template.replace("@BANK@\n", bank)


def _every_filter(design: Design) -> str:
    bank = design.bank()
    tables = "".join(
        f"{name} = [\n" + "".join(f"    {listed(row, 4)},\n" for row in rows.tolist()) + "]\n"
        for name, rows in (("ANALYSIS", bank.analysis), ("SYNTHESIS", bank.synthesis))
    )
    return f'''{tables}

def _filters():
    """The analysis and the synthesis filters, each (SUBBANDS, taps)."""
    return torch.tensor(ANALYSIS, dtype=torch.float64), torch.tensor(SYNTHESIS, dtype=torch.float64)
'''
