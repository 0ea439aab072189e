"""The contents of an FPGA's memory: Xilinx .coe, Intel .mif, and the files of $readmemh and $readmemb."""

import re
from dataclasses import replace

import numpy as np

from qmfdesign._core.errors import InputError
from qmfdesign._core.text import quoted
from qmfdesign._formats.read.table import MOST_PARTS, WHOLE, Cell, Table, listed, twos_complement
from qmfdesign._formats.read.text import FLAGS, line_at, number, without, words_of
from qmfdesign._formats.statement import WIDTH_LABEL

_COE_DATA = r"(?:coefdata|memdata|memory_initialization_vector)\s*="
COE_SIGN = rf"^[^;#%\n]*(?:(?:radix|_width)[^;\n]*;[^;#%\n]*?)*{_COE_DATA}"
MIF_SIGN = r"^[ \t]*CONTENT\s+BEGIN\b"
MEMORY_SUFFIXES = (".mem", ".hex", ".vmem", ".mif")
MEMORY_SIGN = rf"(?-i:{WIDTH_LABEL})|^[ \t]*@[\da-f_]+(?:\s|$)"

_MIF_RADIX = {"BIN": 2, "OCT": 8, "DEC": 10, "UNS": 10, "HEX": 16}
_DEEPEST = 1 << 16
# Shorter words of zeros and ones might be hexadecimal, and could hardly hold binary taps.
_SHORTEST_BINARY = 6


def _number(word: Cell, radix: int, sign: str = "") -> int:
    if not re.fullmatch(f"{sign}[{'0123456789abcdef'[:radix]}]{{1,64}}", word[0], re.IGNORECASE):
        raise InputError(f"line {word[1]}: {quoted(word[0])} is not a number in radix {radix}; correct it")
    return int(word[0], radix)


def _signed(name: str, words: list[Cell], radix: int, width: int | None) -> list[Table]:
    """The words as two's complement. With no `width`, the largest word gives it, as a small negative tap fills it."""
    numbers = [_number(word, radix) for word in words]
    written = max((len(word) for word, _ in words), default=1) * (radix - 1).bit_length()
    if width is None and len(words) > 2:
        largest = max(numbers)
        width = largest.bit_length() if written - 4 < largest.bit_length() and f"{largest:b}".startswith("11") else None
    values = []
    for value, (word, line) in zip(numbers, words, strict=True):
        # A word may be sign-extended past the stated width, to a whole digit.
        values.append(twos_complement(value, written if not width or value >> width else width))
        if width and not -(1 << width - 1) <= values[-1] < 1 << width - 1:
            raise InputError(f"line {line}: {quoted(word)} does not fit the stated width of {width} bits; correct it")
    note = f"The words were read as {width or written}-bit two's complement."
    return _with_sets(Table(name, np.array(values, dtype=np.float64), notes=(note,)))


def _with_sets(table: Table) -> list[Table]:
    """The table, with a part for each filter if it holds several symmetric ones of one length, and then any zeros."""
    used = np.flatnonzero(table.values)
    for values in (table.values, table.values[: used[-1] + 1 + used[0]]) if len(used) else ():
        for count in range(2, min(len(values) // 4, MOST_PARTS) + 1):
            sets = np.zeros((1, 1)) if len(values) % count else values.reshape(count, -1)
            if sets.any(axis=1).all() and np.array_equal(np.abs(sets), np.abs(sets[:, ::-1])):
                parts = (replace(table, name=f"set{n}", values=taps) for n, taps in enumerate(sets, start=1))
                return [replace(table, name=WHOLE, parts=tuple(parts))]
    return [table]


def read_coe(text: str) -> list[Table]:
    # After a ";" the rest of a line is comment, unless it is plainly the next statement.
    code = without(rf"(?i)^[ \t]*;.*|(?<=;)(?![ \t]*(?:\w*(?:radix|_width)\s*=|{_COE_DATA})).*", text)
    keys = ("radix", "(?:coefficient|data)_width")
    radix, width = (re.search(rf"{key}\s*=\s*(\d{{1,3}})\s*;", code, FLAGS) for key in keys)
    data = re.search(rf"{_COE_DATA}([^;]*)(;?)(.*)", code, re.IGNORECASE | re.DOTALL)
    if radix is None or int(radix[1]) not in (2, 10, 16) or data is None:
        raise InputError("a .coe file needs 'radix=2;', 'radix=10;' or 'radix=16;', and then 'coefdata='; add it")
    if re.match(r"\s*[-+.\da-f]+\s*(?:[,;]|$)", data[3], re.IGNORECASE):
        raise InputError("values follow the ';' that ends coefdata; part them with commas, and end with one ';'")
    words = words_of(data[1], line_at(code, data.start(1)))
    if int(radix[1]) == 10:
        return _with_sets(listed("coefdata", words, number))
    return _signed("coefdata", words, int(radix[1]), int(width[1]) if width else None)


def read_mif(text: str) -> list[Table]:
    code = without(r"--.*|%[^%]*%", text)
    content = re.search(r"\bCONTENT\s+BEGIN\b([\s\S]*?)(?:\bEND\b|\Z)", code, FLAGS)
    settings = dict(re.findall(r"\b(\w+)\s*=\s*(\w{1,9})\s*;", code.upper()))
    width, depth = (int(value) if (value := settings.get(key, "")).isdecimal() else 0 for key in ("WIDTH", "DEPTH"))
    address_radix, radix = (_MIF_RADIX.get(settings.get(f"{key}_RADIX", "HEX")) for key in ("ADDRESS", "DATA"))
    if content is None or not (0 < width <= 64 and 0 < depth <= _DEEPEST and address_radix and radix):
        raise InputError(
            f"a .mif file needs a WIDTH of up to 64, a DEPTH of up to {_DEEPEST}, and radixes among "
            f"{', '.join(_MIF_RADIX)}; correct its heading"
        )
    memory, line = np.zeros(depth), line_at(code, content.start(1))
    for statement in content[1].split(";"):
        if words := words_of(re.sub(r"\.\.|[\[\]:]", " ", statement), line):
            count = 2 if ".." in statement else 1
            if statement.count(":") != 1 or len(words) <= count:
                raise InputError(f"line {words[0][1]}: expected 'address : value;', with its semicolon; correct it")
            first, *rest = (_number(word, address_radix) for word in words[:count])
            values = [_number(word, radix, "-?") for word in words[count:]]
            last = rest[0] if rest else first + len(values) - 1
            if not (first <= last < depth and -(1 << width - 1) <= min(values) <= max(values) < 1 << width):
                raise InputError(f"line {words[0][1]}: this does not fit the DEPTH of {depth} or the WIDTH of {width}")
            values = [twos_complement(value % (1 << width), width) for value in values]
            memory[first : last + 1] = np.tile(values, (last - first) // len(values) + 1)[: last + 1 - first]
        line += statement.count("\n")
    return _with_sets(Table("content", memory, notes=(f"The words were read as {width}-bit two's complement.",)))


def _memory_words(text: str) -> list[Cell]:
    return [(word.replace("_", ""), line) for word, line in words_of(without(r"//.*|/\*[\s\S]*?(?:\*/|\Z)", text))]


def _are_binary(words: list[Cell]) -> bool:
    longest = max((len(word) for word, _ in words), default=0)
    return longest >= _SHORTEST_BINARY and 10 * sum(not word.strip("01") for word, _ in words) > 7 * len(words)


def read_bare_words(text: str) -> list[Table]:
    """A memory file under any name: equally long words, which cannot be meant as decimals."""
    words = _memory_words(text)
    joined = " ".join(word for word, _ in words)
    if len(words) < 4 or len({len(word) for word, _ in words}) > 1 or not re.fullmatch(r"[\da-f ]+", joined, FLAGS):
        return []
    is_hex = re.search(r"\b[a-f]", joined, FLAGS) and re.search(r"\b\d", joined)
    return read_memory(text) if is_hex or (_are_binary(words) and "1" in joined) else []


def read_memory(text: str) -> list[Table]:
    if re.match(r"\s*:[\da-fA-F]{10}", text):
        raise InputError("this is an Intel HEX file, which is not supported; save the memory as .mif or for $readmemh")
    memory, address = {}, 0
    for word, line in _memory_words(text):
        if word.startswith("@"):
            address = _number((word[1:], line), 16)
        else:
            memory[address], address = (word, line), address + 1
    addresses = sorted(memory)
    if gap := next((place + 1 for place in addresses[:-1] if place + 1 not in memory), None):
        after = memory[next(place for place in addresses if place > gap)][1]
        raise InputError(f"line {after}: no word is given for address {gap:x} (hex) before this; fill the gap")
    words, width = [memory[place] for place in addresses], re.search(rf"{WIDTH_LABEL}(\d\d?)", text)
    if width is None and _are_binary(words):
        return _signed("taps", words, 2, None)
    return _signed("taps", words, 16, int(width[1]) if width else None)
