"""C's constant expressions, parsed by pycparser and worked out as gcc does for a 64-bit machine."""

import math
import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pycparser import c_ast, c_parser

from qmfdesign._core.errors import InputError
from qmfdesign._core.text import quoted

# Stands where an #include was.
INCLUDED = "__included__"
_LONGEST = 2000  # Characters in one expression, after its macros are expanded.


class CType(NamedTuple):
    bits: int
    is_real: bool = False
    is_unsigned: bool = False


INT, FLOAT, DOUBLE = CType(32), CType(32, is_real=True), CType(64, is_real=True)


class Value(NamedTuple):
    """A number and its C type. A float is rounded only when `stored`, so plain taps keep their printed digits."""

    number: Any
    type: CType

    @property
    def stored(self) -> Any:
        with np.errstate(over="ignore"):
            return float(np.float32(self.number)) if self.type == FLOAT else self.number


def converted(value: Value, to: CType) -> Value:
    """A cast. A real is cut towards zero and saturates, and an integer wraps."""
    if to.is_real:
        return Value(float(value.number if to == FLOAT else value.stored), to)
    least = 0 if to.is_unsigned else -(1 << to.bits - 1)
    if value.type.is_real:
        return Value(min(max(int(value.stored), least), least + (1 << to.bits) - 1), to)
    return Value((value.number - least) % (1 << to.bits) + least, to)


def _quotient(first: Any, second: Any) -> Any:
    if isinstance(first, float):
        return first / second
    return abs(first) // abs(second) * (-1 if (first < 0) != (second < 0) else 1)


_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": _quotient,
    "%": lambda first, second: first - second * _quotient(operator.index(first), second),
    "&": operator.and_, "|": operator.or_, "^": operator.xor,
}  # fmt: skip
_TESTS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne,
}  # fmt: skip
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "sqrt": math.sqrt, "floor": math.floor, "ceil": math.ceil, "trunc": math.trunc, "rint": round, "pow": math.pow,
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x), "fabs": abs,
}  # fmt: skip
_LIBRARY = {
    "M_PI": Value(math.pi, DOUBLE), "M_SQRT2": Value(math.sqrt(2), DOUBLE), "M_SQRT1_2": Value(math.sqrt(0.5), DOUBLE),
    "INT16_MAX": Value(2**15 - 1, INT), "SHRT_MAX": Value(2**15 - 1, INT), "INT32_MAX": Value(2**31 - 1, INT),
}  # fmt: skip
_KEYWORDS = {"void", "char", "short", "int", "long", "float", "double", "signed", "unsigned", "const"}
# The names that <stdint.h>, CMSIS and the reference codecs give their integers.
_SIZED = re.compile(r"(u?)(?:\w*int|word|s|i|(?<=u)|q(?=\d+_t)|fract)(7|8|15|16|31|32|63|64)(?:_t)?", re.IGNORECASE)
_INTEGER = re.compile(r"(0x[\da-f]+|0b[01]+|\d+)(u?l{0,2}u?)", re.IGNORECASE)
_REAL = re.compile(r"([-+]?(?:\d+\.\d*|\.\d+|\d+(?=[ef]))(?:e[-+]?\d+)?)([fl]?)", re.IGNORECASE)


class Constants:
    """Works out expressions among the typedefs and the named constants of one file."""

    def __init__(self, code: str) -> None:
        self._parser = c_parser.CParser()
        self._typedefs = {name: words for words, name in re.findall(r"\btypedef\s([\w\s]{1,80})\s(\w+)\s*;", code)}
        named = re.findall(r"\bconst(?:expr)?\s([\w\s:]{1,80})\s(\w+)\s*=([^;{}]{1,200});", code)
        self._named = {name: (words, text) for words, name, text in named}
        for body in re.findall(r"\benum\b[\w\s:]{0,80}\{([^{}]*)\}", code):
            self._named |= {name: ("int", text) for name, text in re.findall(r"\b(\w+)\s*=([^,]+)", body)}
        self._values = {name: value for name, value in _LIBRARY.items() if name not in self._named}

    def type_of(self, declaration: str) -> CType | None:
        """The arithmetic type that these words name; None if that is defined in some other file."""
        words = re.findall(r"\w+", declaration)
        for _ in range(8):  # A typedef of a typedef.
            words = [part for word in words for part in self._typedefs.get(word, word).split()][:32]
        if {"double", "float64_t"} & {*words}:
            return DOUBLE
        if {"float", "float32_t"} & {*words}:
            return FLOAT
        if sized := next(filter(None, map(_SIZED.fullmatch, words)), None):
            return CType((int(sized[2]) + 1) // 2 * 2, is_unsigned=bool(sized[1]) or "uint" in sized[0].lower())
        sizes = {"char": 8, "short": 16, "long": 64, "int": 32, "signed": 32, "unsigned": 32}
        bits = next((bits for word, bits in sizes.items() if word in words), None)
        return None if bits is None else CType(bits, is_unsigned="unsigned" in words)

    def value(self, text: str, to: CType | None = None) -> Value:
        """The value of an expression, as it would be stored in the type `to`."""
        text = " ".join(text.split())
        try:
            value = _literal(text) or self._evaluate(self._parse(text))
            if math.isfinite(value.number):
                return value if to is None or to.is_real else converted(value, to)
        except InputError:
            raise
        except (c_parser.ParseError, ValueError, TypeError, ArithmeticError, RecursionError, AssertionError):
            pass
        raise InputError(f"{quoted(text)} is not a number, or not a finite one; correct it")

    def _parse(self, text: str) -> Any:
        if len(text) > _LONGEST:
            raise ValueError("too long")
        text = re.sub(r"static_cast\s*<([\w\s]+)>", r"(\1)", text.replace("std::", ""))
        text = re.sub(r"\b(\w+)(?=\s*\()", lambda name: f"({name[1]})" if self._is_type(name[1]) else name[1], text)
        # Before a sign, an unknown name in brackets may as well be a number as a type.
        casts = re.findall(r"\(\s*(?:const\s+)?([A-Za-z_]\w*)\s*\)\s*([-+\w(.~])", text)
        types = {name for name, after in casts if after not in "+-" or self._is_type(name) or self.type_of(name)}
        types -= {*_KEYWORDS, *self._named}
        return self._parser.parse("".join(f"typedef int {name};" for name in types) + f"int _ = ({text});").ext[-1].init

    def _is_type(self, name: str) -> bool:
        return name in _KEYWORDS or name in self._typedefs or name.endswith("_t")

    def _evaluate(self, node: Any) -> Value:
        match node:
            case c_ast.Constant() if literal := _literal(node.value):
                return literal
            case c_ast.Constant(type="float" | "double") if node.value[:2].lower() == "0x":
                return Value(float.fromhex(node.value.rstrip("fFlL")), FLOAT if node.type == "float" else DOUBLE)
            case c_ast.ID():
                return self._lookup(node.name)
            case c_ast.UnaryOp(op="-" | "+" | "~"):
                number, kind = self._evaluate(node.expr)
                number = -number if node.op == "-" else ~number if node.op == "~" else number
                return converted(Value(number, kind), _common(kind, INT))
            case c_ast.UnaryOp(op="!"):
                return Value(int(not self._evaluate(node.expr).number), INT)
            case c_ast.BinaryOp(op="&&" | "||"):
                left = bool(self._evaluate(node.left).number)
                return Value(int(left if left == (node.op == "||") else bool(self._evaluate(node.right).number)), INT)
            case c_ast.BinaryOp():
                return _binary(node.op, self._evaluate(node.left), self._evaluate(node.right))
            case c_ast.TernaryOp():
                first, second = self._evaluate(node.iftrue), self._evaluate(node.iffalse)
                chosen = first if self._evaluate(node.cond).number else second
                return converted(chosen, _common(first.type, second.type))
            case c_ast.Cast(to_type=c_ast.Typename(type=c_ast.TypeDecl(type=c_ast.IdentifierType() as to))):
                return self._cast(" ".join(to.names), self._evaluate(node.expr))
            case c_ast.FuncCall(name=c_ast.ID() as function, args=c_ast.ExprList() as arguments):
                if (known := re.fullmatch(rf"(l{{0,2}})({'|'.join(_FUNCTIONS)})(f?)", function.name)) is None:
                    raise _undefined(function.name)
                kind = FLOAT if known[3] else DOUBLE
                result = _FUNCTIONS[known[2]](*(converted(self._evaluate(x), kind).stored for x in arguments.exprs))
                return converted(Value(float(result), kind), CType(64) if known[1] else kind)
        raise ValueError("not constant arithmetic")

    def _cast(self, name: str, value: Value) -> Value:
        if (to := self.type_of(name)) is not None:
            return converted(value, to)
        if value.number % 1:
            raise InputError(f"a cast to {quoted(name)} may cut off a fraction; copy that type's typedef into the file")
        return value

    def _lookup(self, name: str) -> Value:
        if name not in self._values:
            if name not in self._named:
                raise _undefined(name)
            words, text = self._named[name]
            kind = self.type_of(words)
            self._values[name] = self.value(text) if kind is None else converted(self.value(text), kind)
        return self._values[name]


def _undefined(name: str) -> InputError:
    if name == INCLUDED:
        return InputError("the values are in an #include, which is not followed; give that file itself")
    return InputError(f"{quoted(name)} is not a number, nor defined in this file; copy its #define here")


def _literal(text: str) -> Value | None:
    if real := _REAL.fullmatch(text):
        return Value(float(real[1]), FLOAT if real[2].lower() == "f" else DOUBLE)
    if re.fullmatch(r"-[1-9]\d{0,8}", text):
        return Value(int(text), INT)
    if (integer := _INTEGER.fullmatch(text)) is None:
        return None
    digits, suffix = integer[1], integer[2].lower()
    number = int(digits, 8 if digits.isdigit() and digits[0] == "0" else 0)
    for bits in (64,) if "l" in suffix else (32, 64):
        if "u" not in suffix and number < 1 << bits - 1:
            return Value(number, CType(bits))
        if ("u" in suffix or digits[0] == "0") and number < 1 << bits:
            return Value(number, CType(bits, is_unsigned=True))
    raise ValueError("too large")


def _common(first: CType, second: CType) -> CType:
    """The usual arithmetic conversions."""
    return max(first, second, INT, key=lambda kind: (kind.is_real, kind.bits, kind.is_unsigned))


def _binary(sign: str, left: Value, right: Value) -> Value:
    if sign in ("<<", ">>"):
        kind = _common(left.type, INT)
        if not 0 <= right.number < kind.bits:
            raise ValueError("undefined shift")
        shifted = left.number << right.number if sign == "<<" else left.number >> right.number
        return converted(Value(shifted, kind), kind)
    kind = _common(left.type, right.type)
    first, second = converted(left, kind).stored, converted(right, kind).stored
    if sign in _TESTS:
        return Value(int(bool(_TESTS[sign](first, second))), INT)
    result = Value(_ARITHMETIC[sign](first, second), kind)
    return result if kind.is_real else converted(result, kind)
