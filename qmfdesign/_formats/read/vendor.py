"""The text formats of filter design tools: MATLAB's .fcf and GNU Radio's CSV."""

import re
import struct

from qmfdesign._core.errors import InputError
from qmfdesign._core.text import quoted
from qmfdesign._formats.read.table import IIR, Table, check_declared, listed
from qmfdesign._formats.read.text import FLAGS, line_at, number, without, words_of


def read_fcf(text: str) -> list[Table]:
    if re.search(r"^[ \t]*SOS Matrix:", text, FLAGS):
        raise InputError(IIR)
    style = re.search(r"Coefficient Format:\s*(\w+)", text, FLAGS)
    value_of = number if style is None or style[1].lower() == "decimal" else _double
    lengths = iter(re.findall(r"Filter Length\s*:\s*(\d{1,9})", text, FLAGS))
    code, tables = without("%.*", text), []
    for section in re.finditer(r"^[ \t]*(\w+):[ \t]*$((?:\n(?![ \t]*\w[\w ]*:).*)*)", code, re.MULTILINE):
        words = words_of(section[2], line_at(code, section.start(2)))
        if section[1].lower() == "numerator" and (length := next(lengths, None)):
            check_declared("the filter", int(length), len(words))
        tables.append(listed(section[1], words, value_of))
    return tables


def _double(word: str) -> float:
    if not re.fullmatch(r"[\da-fA-F]{16}", word):
        raise InputError(f"{quoted(word)} is not a double in hexadecimal; write the .fcf file again in Decimal")
    return float(struct.unpack(">d", bytes.fromhex(word))[0])


def read_gnuradio(text: str) -> list[Table]:
    if re.search(r"^restype,\s*iir", text, FLAGS):
        raise InputError(IIR)
    row = re.search(r"^taps,(.*)", text, FLAGS)
    if row is None:
        raise InputError("this GNU Radio file has no row that starts with 'taps,'; save the design again")
    words = words_of(row[1], line_at(text, row.start()))
    if declared := re.search(r"^ntaps,(\d{1,9})\s*$", text, FLAGS):
        check_declared("the filter", int(declared[1]), len(words))
    return [listed("taps", words, number)]
