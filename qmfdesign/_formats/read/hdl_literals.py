"""Verilog's and VHDL's literals, rewritten as plain integers so that the readers of lists can take them."""

import re

from qmfdesign._core.errors import InputError
from qmfdesign._core.text import quoted
from qmfdesign._formats.read.table import twos_complement
from qmfdesign._formats.read.text import line_at

_VERILOG = re.compile(
    r"(?<![\w'])(?:(\d{1,3})[ \t]*'|'(?=s?[bodh][\da-f_]+\s*[,;}]))(s?)([bodh])[ \t]*([\w?]{1,200})", re.IGNORECASE
)
_RADIX = {"b": 2, "o": 8, "d": 10, "h": 16}
_VHDL_CALL = re.compile(r"\b(?:to_signed|conv_signed|conv_std_logic_vector)\s*\(([^(),]*),[^(),\n]*\)", re.IGNORECASE)
_VHDL_HEX = re.compile(r'\bx"([\da-f]{1,16})"', re.IGNORECASE)


def with_plain_integers(code: str) -> str:
    """`code`, which has no comments, with each sized word as its two's complement value. Lines stay where they are."""
    # Where negative taps are written with a minus sign, an unsigned decimal is a magnitude.
    has_signs = re.search(r"-\s*\d+\s*'d", code, re.IGNORECASE) is not None

    def verilog(match: re.Match[str]) -> str:
        width, signed, radix = int(match[1] or 32), match[2], _RADIX[match[3].lower()]
        try:
            word = int(match[4].replace("_", ""), radix)
        except ValueError:  # Left for the reader to refuse, if it is among the taps.
            return match[0].replace("'", "`")
        if not width or word >> width:
            line = line_at(code, match.start())
            raise InputError(f"line {line}: {quoted(match[0])} does not fit its {width} bits; correct it")
        is_label = re.match(r"[ \t]*:", code[match.end() : match.end() + 20])
        return str(word if is_label or (radix == 10 and has_signs and not signed) else twos_complement(word, width))

    code = _VERILOG.sub(verilog, code).replace("'{", " {")
    code = _VHDL_HEX.sub(lambda match: str(twos_complement(int(match[1], 16), 4 * len(match[1]))), code)
    return _VHDL_CALL.sub(r"\1", code)
