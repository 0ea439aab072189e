"""Arrays pasted from MATLAB, Python, JavaScript or an HDL. Nothing is executed: only plain arithmetic is understood."""

import ast
import math
import operator
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qmfdesign._core.errors import InputError
from qmfdesign._core.text import quoted
from qmfdesign._formats.read.assignments import read_assignments
from qmfdesign._formats.read.hdl_literals import with_plain_integers
from qmfdesign._formats.read.table import Table, check_declared, listed, stacked, twos_complement
from qmfdesign._formats.read.text import line_at, not_a_number, without

_COMMENT = (
    r"/\*[\s\S]*?(?:\*/|\Z)|^[ \t]*%\{[ \t]*$[\s\S]*?(?:^[ \t]*%\}|\Z)"
    r"|(?:#|%|(?<![\d)])//|//(?![\d(])|(?<!\S)--(?=\s)).*|\\$|\b(?:In |Out)\[\d+\]:"
)
# The innermost brackets.
_GROUP = re.compile(r"[\[{]([^\[\]{}]*)[\]}]")
_ITEM = re.compile(r"(?:\((?:[^()]|\([^()]*\))*\)|[^\s,;])+")
_MOST_ARRAYS = 2000
_NUMBER = re.compile(r"(?<![\w.])\.?\d")
_DECLARATION = re.compile(r"([A-Za-z_][\w.]*)\"?\s*\)?\s*((?:\[[^\]]*\]\s*)*)\)?\s*(?::[^=\n\"{]*)?[=:](?!=)")
_SUFFIX = re.compile(
    r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|0x[\da-f]+?)(?:(?<![x])f|u?l{1,2}|u)(?![\w.])", re.I
)
_CONVERSION = re.compile(r"(?:(?:np|numpy)\.)?(?:u?int\d*|float\d*|double|single|array|asarray|tuple|list)")
# A conversion of a whole array to integers. Languages differ on whether it rounds or cuts, and saturates or wraps.
_TO_INTEGERS = re.compile(
    r"""int(\d{0,2})(?:Array(?:\.from)?)?\s*\(|,\s*(?:dtype\s*=\s*)?['"]?[\w.]*int(\d{0,2})['"]?\s*\)""", re.I
)
_NUMERIC_LINE = re.compile(r"[-+\d.,;eE\s]*")
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Pow: math.pow,
    ast.LShift: lambda value, shift: math.ldexp(value, int(shift)),
}


def read_arrays(text: str) -> list[Table]:
    """Every array in `text`; none if most of its numbers stand outside brackets, as in a sheet."""
    code = without(_COMMENT, text)
    if re.search(r"\.\.\.(?:,\s*|[ \t]*)[-\d][-+\d.,eE \t]*\]", code):
        raise InputError("the array is abbreviated with '...', so values are missing; print it whole, with tolist()")
    code = with_plain_integers(without(r"\.\.\..*", code))
    code = re.sub(r"Array\.of\(([^()]*)\)", r"Array([\1])", code)
    code = re.sub(r"(=\s*)\(([^()\[\]{}]*,[^()\[\]{}]*)\)", r"\1[\2]", code)  # A tuple, or a VHDL aggregate.
    if re.search(r"\[\s*\[\s*[^\s,\[\]]+\s*\]", code):  # A column, with brackets round each value.
        code = re.sub(r"(?<!\w)\[(\s*[-+\d.eE]+\s*)\]", r" \1 ", code)
    # A colon or an equals sign marks a range of bits, a slice or a mapping.
    groups = [one for one in _GROUP.finditer(code) if _NUMBER.findall(one[1])[1:] and not re.search("[=:]", one[1])]
    assigned = read_assignments(code, lambda name, value: _constant(value))
    outside = "".join(line for line in _GROUP.sub("x", code).splitlines(True) if _NUMERIC_LINE.fullmatch(line))
    inside = sum(len(_NUMBER.findall(group[1])) for group in groups) + sum(len(table.values) for table in assigned)
    if inside <= len(_NUMBER.findall(outside)):
        return []
    matrices: list[list[re.Match[str]]] = []  # Lists with only commas and brackets between them are rows.
    for group in groups:
        if not matrices or not re.fullmatch(r"[\s,;\[\]{}]*", code[matrices[-1][-1].end() : group.start()]):
            matrices.append([])
        matrices[-1].append(group)
    if len(matrices) > _MOST_ARRAYS:
        raise InputError(f"it holds over {_MOST_ARRAYS} arrays; copy the filter's into a file of its own")
    starts = [0, *(rows[-1].end() for rows in matrices)]
    arrays = [_array(code, start, rows) for start, rows in zip(starts, matrices, strict=False)]
    return [*arrays, *(table for table in assigned if not groups or len(table.values) >= 4)]


def _array(code: str, start: int, rows: list[re.Match[str]]) -> Table:
    """The array whose `rows` these are. Its declaration lies after `start`."""
    before, end = code[max(start, rows[0].start() - 300) : rows[0].start()], rows[-1].end()
    declarations = list(_DECLARATION.finditer(before))
    name, sizes = declarations[-1].groups() if declarations else ("array", "")
    opening = before[declarations[-1].end() :] if declarations else before.rpartition("\n")[2]
    closing, width = code[end : end + 300], _declared_width(before.rpartition(";")[2])
    lists = [_list(row[1], line_at(code, row.start()), width) for row in rows]
    blamed, problem, scale = rows[-1], None, 1.0
    try:
        if declared := re.findall(r"\[\s*(\d{1,9})\s*\]", sizes):
            check_declared(name, int(declared[-1]), len(lists[0].values))
        if change := re.compile(rf"\b{re.escape(name)}[\[(][-\d :]+[\])][ \t]*[-+*/]?=(?!=)").search(code, end):
            blamed = change
            raise InputError(f"an element of {name} is changed after it is set; give its final values")
        scale = _scale(opening, closing)
        around = opening + re.split(r"(?<=\))", closing)[0].partition(";")[0]
        _check_conversion(around, [value for row in lists for value in row.values.tolist()], scale)
    except InputError as error:
        problem = f"line {line_at(code, blamed.start())}: {error}"
    table = stacked(name, [replace(row, scale=scale, problem=row.problem or problem) for row in lists])
    return table if scale == 1 else table.noting(f"The scale of {scale:.10g} around the array was applied.")


def _check_conversion(around: str, values: list[float], scale: float) -> None:
    if conversion := _TO_INTEGERS.search(around):
        limit = 2.0 ** (int(conversion[1] or conversion[2] or 64) - 1)
        # A conversion that is closed before the scale, as in int16([...]) / 8192, takes the values as they stand.
        stored = values if re.search(r"\(\s*(?:,[^*/]*)?\)\s*$", around) else [value * scale for value in values]
        if any(value % 1 or not -limit <= value < limit for value in stored):
            raise InputError("the array is converted to integers, which would change it; give the integers")


def _declared_width(declaration: str) -> int | None:
    """The width of an array's type, which a hexadecimal word needs for its sign."""
    match = re.search(r"(?:int|word|q|s|i)(8|15|16|31|32)(?:_t|Array)?\b|\b(short)\b", declaration, re.IGNORECASE)
    return None if match is None else 16 if match[2] else (int(match[1]) + 1) // 2 * 2


def _list(body: str, first_line: int, width: int | None) -> Table:
    def value_of(item: str) -> float:
        if item[-1] in "+-":
            raise InputError("a sign stands apart from its number, as in arithmetic; join them")
        is_word = re.fullmatch(r"0[xX][\da-fA-F]+[uU]?", item)
        return twos_complement(int(_constant(item)), width) if width and is_word else _constant(item)

    # Blanks part values, except beside * and /, inside parentheses, or after the sign that opens a value.
    body = re.sub(r"[ \t]*([*/^]|<<)[ \t]*", r"\1", re.sub(r"((?:^|[,;])\s*[-+])[ \t]+", r"\1", body))
    lines = enumerate(re.sub("[\"']", " ", body).split("\n"), start=first_line)
    return listed("", [(item, line) for line, text in lines for item in _ITEM.findall(text)], value_of)


def _scale(opening: str, closing: str) -> float:
    """The factor that the text around an array applies to it. What is not understood is refused, never dropped."""
    opening = re.sub(r"(?:new\s+)?(?:Float|Int|Uint)\d+Array(?:\.from)?|Object\.freeze|torch\.tensor", "array", opening)
    opening = re.sub(r"[\[{]|vec!", "", opening).strip()
    closing = closing.lstrip(" \t")
    closing = re.sub(r"^[\s,]*[\]}]+|\.?'|\.T\b|,\s*(?:dtype\s*=\s*)?[\"']?[A-Za-z][\w.]*[\"']?(?=\s*\))", "", closing)
    closing = re.sub(r"\s*\n\s*(?=\.?[*/)])", "", closing)
    closing = re.split(r"[;\n,]", closing)[0].strip()
    if not re.search(r"[-+*/^\[<>.]|\w\s*\(", _CONVERSION.sub("", opening) + closing):
        return 1.0
    opening = opening.lstrip("(") if opening.count("(") > closing.count(")") + opening.count(")") else opening
    expression = re.sub(r"\.([*/^])", r"\1", f"{opening}(ARRAY){closing}")
    try:
        scale, doubled = (_constant(expression.replace("ARRAY", unit)) for unit in "12")
    except InputError:
        scale = doubled = math.nan
    if not (scale != 0 and math.isclose(doubled, 2 * scale)):
        shown = quoted(f"{opening}[...]{closing}")
        raise InputError(f"cannot apply {shown}; write the scale as a plain number, or remove it")
    return scale


def _constant(text: str) -> float:
    plain = text if re.fullmatch(r"[-+]?0[xX][\da-fA-F]+", text) else _SUFFIX.sub(r"\1", text)
    value = math.nan
    with suppress(SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError):
        if len(text) < 300:
            value = _evaluate(ast.parse(plain.replace("^", "**").strip(), mode="eval").body)
    if not math.isfinite(value):
        raise not_a_number(text)
    return value


def _evaluate(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return -_evaluate(operand) if isinstance(sign, ast.USub) else _evaluate(operand)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return float(_OPERATORS[type(op)](_evaluate(left), _evaluate(right)))
        case ast.Call(func=function, args=[argument], keywords=[]):
            name = ast.unparse(function)
            if name.rpartition(".")[2] == "sqrt":
                return math.sqrt(_evaluate(argument))
            if _CONVERSION.fullmatch(name):
                value = _evaluate(argument)
                # Python and NumPy cut a fraction off. A bare int16 may be MATLAB's, which rounds.
                if "int" not in name or value.is_integer():
                    return value
                if name == "int" or "." in name:
                    return float(math.trunc(value))
    raise ValueError("not constant arithmetic")
