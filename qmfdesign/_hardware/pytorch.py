"""The text of a bank's PyTorch file. `pqmf.py.in` is the part that is the same for every FIR bank of real bands."""

import textwrap
from collections.abc import Mapping
from importlib import resources
from typing import Any

from qmfdesign._core.design import Design


def literal(value: object) -> str:
    """A value in Python. A list, or a list of lists, is spread over several lines."""
    if not isinstance(value, list):
        return str(value)
    text = "\n".join(f"{literal(item)}," for item in value)
    if not isinstance(value[0], list):
        text = textwrap.fill(text, 110, break_on_hyphens=False)
    return f"[\n{textwrap.indent(text, '    ')}\n]"


def from_template(package: str, name: str, constants: Mapping[str, object], functions: str = "") -> str:
    """One of a package's templates, with these definitions in place of its line "@BANK@"."""
    bank = "".join(f"{key} = {literal(value)}\n" for key, value in constants.items()) + functions
    return (resources.files(package) / name).read_text(encoding="utf-8").replace("@BANK@\n", bank)


def pqmf_source(design: Design, tables: Mapping[str, Any], filters: str, helpers: str = "") -> str:
    """The file, given an expression that makes the analysis and the synthesis `filters` of these tables and helpers."""
    framing = design.framing
    constants = {"SUBBANDS": design.channels, "DELAY": design.delay, "PHASE": framing.phase, "EARLY": framing.early}
    constants |= {"ALTERNATES": framing.alternates, **tables}
    functions = f'''{helpers}

def _filters():
    """The analysis and the synthesis filters, each (SUBBANDS, taps)."""
    return {filters}
'''
    return from_template(__package__, "pqmf.py.in", constants, functions)
