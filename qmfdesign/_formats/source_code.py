"""Arrays pasted from MATLAB, Python, NumPy or C. Nothing is executed: only constant arithmetic is understood."""

import ast
import math
import operator
import re
from collections.abc import Callable
from typing import Any

from qmfdesign._errors import InputError
from qmfdesign._formats.candidate import COMPLEX, Candidate, check_declared, refuse_iir, twos_complement
from qmfdesign._text import quoted

_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|(?:#|%|//)[^\n]*|\\$", re.DOTALL | re.MULTILINE)
_CONTINUATION = re.compile(r"\.\.\.[^\n]*")
# The innermost brackets, with something between them that parts two values.
_GROUP = re.compile(r"[\[{]([^\[\]{}]*)[\]}]")
_NUMBER = re.compile(r"(?<![\w.])\.?\d")
_DECLARATION = re.compile(
    r"([A-Za-z_][\w.]*)\"?\s*\)?\s*((?:\[[^\]]*\]\s*)*)\)?\s*(?:[A-Z_]+\s*)?(?::[^=\n]*)?[=:](?!=)"
)
_CAST = re.compile(
    r"\(\s*(?:(?:const|signed|unsigned)\s+)*[A-Za-z_]\w*(?:\s+int)?\s*\)(?=\s*[-+(\d.])|static_cast<[^>]*>"
)
_SUFFIX = re.compile(
    r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|0x[\da-f]+?)(?:(?<![x])f|u?l{1,2}|u)(?![\w.])", re.I
)
_CONVERSION = re.compile(r"(?:(?:np|numpy)\.)?(?:u?int\d*|float\d*|double|single|array|asarray|fi)")
_NUMERIC_LINE = re.compile(r"[-+\d.,;eE\s]*")
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.LShift: lambda value, shift: math.ldexp(value, int(shift)),
}


def read_arrays(text: str) -> list[Candidate]:
    """Every array in `text`; none if most of its numbers stand outside brackets, as in a table."""
    code = _COMMENT.sub(lambda match: " " + "\n" * match[0].count("\n"), text)
    if re.search(r"\.\.\.(?:,\s*|[ \t]*)[-\d][-+\d.,eE \t]*\]", code):
        raise InputError("the array is abbreviated with '...', so values are missing; print it whole, with tolist()")
    code = _CONTINUATION.sub(" ", code)
    groups = [group for group in _GROUP.finditer(code) if len(_NUMBER.findall(group[1])) > 1]
    outside = "".join(line for line in _GROUP.sub("x", code).splitlines(True) if _NUMERIC_LINE.fullmatch(line))
    if sum(len(_NUMBER.findall(group[1])) for group in groups) <= len(_NUMBER.findall(outside)):
        return []
    candidates, start, name = [], 0, "array"
    for group in groups[:200]:
        before = code[max(start, group.start() - 300) : group.start()]
        declarations = list(_DECLARATION.finditer(before))
        name, sizes = declarations[-1].groups() if declarations else (name, "")
        opening = before[declarations[-1].end() :] if declarations else before.rpartition("\n")[2]
        try:
            values = _values(group[1], code.count("\n", 0, group.start()) + 1, _declared_width(before))
            for size in re.findall(r"\[\s*(\w+)\s*\]", sizes)[-1:]:
                defined = re.search(rf"#define\s+{size}\s+\(?(\d{{1,9}})\)?\s*$", text, re.MULTILINE)
                if defined or (size.isascii() and size.isdigit() and len(size) < 10):
                    check_declared(name, int(defined[1] if defined else size), len(values))
            scale = _scale(opening, code[group.end() : group.end() + 300])
            notes = (f"The scale of {scale:.10g} around the array was applied.",) if scale != 1 else ()
            candidates.append(Candidate(name, values, notes, scale))
        except InputError as error:
            candidates.append(Candidate(name, problem=str(error)))
        start = group.end()
    refuse_iir(candidates)
    return candidates


def _declared_width(declaration: str) -> int | None:
    """The width of a C array's type, which a hexadecimal word needs for its sign."""
    match = re.search(r"(?:int|word|q|s|i)(8|15|16|31|32)(?:_t)?\b|\b(short)\b", declaration, re.IGNORECASE)
    return None if match is None else 16 if match[2] else (int(match[1]) + 1) // 2 * 2


def _values(body: str, first_line: int, width: int | None) -> list[float]:
    values = []
    for line, content in enumerate(body.split("\n"), start=first_line):
        content = _CAST.sub("", content).replace('"', " ").replace("'", " ")
        # Blanks part values, except beside * and /, or inside parentheses. A sign with a blank after it is refused.
        content = re.sub(r"\s*([*/^]|<<)\s*", r"\1", content)
        for item in re.findall(r"(?:\((?:[^()]|\([^()]*\))*\)|[^\s,;])+", content):
            if item in ("+", "-") or item[-1] in "+-":
                raise InputError(
                    f"line {line}: a sign stands apart from its number, which makes it arithmetic; join them"
                )
            value = _constant(item, f"line {line}: ")
            if re.fullmatch(r"0[xX][\da-fA-F]+[uU]?", item) and width is not None:
                value = twos_complement(int(value), width)
            values.append(value)
    return values


def _scale(opening: str, closing: str) -> float:
    """The factor that the text around an array applies to it. What is not understood is refused, never dropped."""
    opening = re.sub(r"[\[{]", "", opening).strip()
    closing = re.sub(
        r"^[\s,]*[\]}]+|\.?'|\.T\b|,\s*(?:dtype\s*=\s*)?[A-Za-z][\w.]*(?=\s*\))", "", closing.lstrip(" \t")
    )
    closing = re.split(r"[;\n,]", re.sub(r"^\s*(?=\))", "", closing))[0].strip()
    if not re.search(r"[-+*/^\[]", opening + closing):
        return 1.0
    expression = re.sub(r"\.([*/^])", r"\1", f"{opening}(ARRAY){closing}")
    try:
        scale, doubled = (_constant(expression.replace("ARRAY", unit), "") for unit in "12")
    except InputError:
        scale = doubled = math.nan
    if not (scale != 0 and math.isclose(doubled, 2 * scale)):
        raise InputError(
            f"cannot apply {quoted(f'{opening}[...]{closing}')}; write the scale as a plain number, or remove it"
        )
    return scale


def _constant(text: str, where: str) -> float:
    if re.fullmatch(r"[-+\d.eE()]*\d[ij]\)?", text):
        raise InputError(COMPLEX)
    plain = text if re.fullmatch(r"[-+]?0[xX][\da-fA-F]+", text) else _SUFFIX.sub(r"\1", text)
    try:
        value = (
            _evaluate(ast.parse(plain.replace("^", "**").strip(), mode="eval").body) if len(text) < 300 else math.nan
        )
    except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{where}{quoted(text)} is not a number, or not a finite one (NaN); correct it")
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
            if _CONVERSION.fullmatch(name) and ("int" not in name or _evaluate(argument).is_integer()):
                return _evaluate(argument)
    raise ValueError("not constant arithmetic")
