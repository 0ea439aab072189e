"""The C types of a network's words and sums, and how a finished sum becomes a word."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qmfdesign._formats.write.c_text import cast, integer_type, type_holding
from qmfdesign._hardware.ranges import reach
from qmfdesign._hardware.structure import Network, Stage
from qmfdesign._hardware.words import word_range


class Sum(NamedTuple):
    """How some rows of a stage add up. Their coefficients and their shift lose the `zeros` low bits that they share."""

    c_type: str
    zeros: int
    offset: int = 0
    shift: int = 0
    limit: int | None = None
    result_bits: int = 0


class CArithmetic:
    """The arithmetic of one network. This base is floating point, in one type throughout.

    Attributes:
        input_type: That of the words which its caller passes.
        output_type: That of those which it returns.
        helpers: The definition of each function that the expressions call, by its name.
    """

    def __init__(self, network: Network, c_type: str) -> None:
        self.network, self._type = network, c_type
        self.input_type = self.output_type = "float"
        self.helpers: dict[str, str] = {}

    def word_type(self, line: str) -> str:
        """What a delay line holds."""
        return self._type

    def peak(self, line: str) -> int:
        """The greatest magnitude of its words; 0 in floating point, where nothing depends on that."""
        return 0

    def table_type(self, values: list[float]) -> str:
        """What holds these coefficients."""
        return self._type

    def sum(self, stage: Stage, places: Sequence[int]) -> Sum:
        """The sum that serves these rows."""
        return Sum(self._type, stage.shift)

    def finished(self, total: Sum, expression: str) -> tuple[str, str]:
        """The expression and the type of a word, given the expression for its sum."""
        return expression, self._type

    def accepted(self, word: str) -> tuple[str, str]:
        """The expression and the type of an input word, given the expression for what the caller passed."""
        return word, self.input_type

    def dual(self, total: Sum) -> str:
        """The function that adds the products of two 16-bit words and two coefficients to a sum."""
        raise TypeError("floating point has no 16-bit words")


class Integers(CArithmetic):
    """The narrowest types that the worst case allows. No sum has under 32 bits, which a 32-bit core does fastest.

    Attributes:
        widest: The bits of the widest sum so far.
    """

    def __init__(self, network: Network, prefix: str) -> None:
        super().__init__(network, "int32_t")
        self.input_type, self.output_type = integer_type(network.input_bits), integer_type(network.output_bits)
        self._reach, self._prefix = reach(network), prefix
        # Compilers multiply a 16-bit word by a longer constant badly, so only lines with short ones are kept short.
        self._short = {line for line, frames in network.history.items() if frames}.difference(
            *(stage.sources for stage in network.stages if _peak(stage.coefficients()) >= 2**15)
        )
        self._peaks = {line: _peak(end for row in rows for end in row.word) for line, rows in self._reach.items()}
        self.widest = 32

    def word_type(self, line: str) -> str:
        bits = max(row.word.bits for row in self._reach[line])
        return integer_type(bits if line in self._short else max(bits, 32))

    def peak(self, line: str) -> int:
        return self._peaks[line]

    def table_type(self, values: list[float]) -> str:
        return type_holding(values)

    def sum(self, stage: Stage, places: Sequence[int]) -> Sum:
        rows = [self._reach[stage.name][place] for place in places]
        coefficients = (value for place in places for dot in stage.rows[place] for value in dot.coefficients)
        zeros = math.gcd(1 << stage.shift, *coefficients).bit_length() - 1
        # The code may subtract a product whose coefficient is negative, so each sum must fit with either sign.
        peak = _peak(end >> zeros for row in rows for end in row.partial)
        bits = 32 if max(peak.bit_length(), stage.shift - zeros) < 32 else 64
        self.widest = max(self.widest, bits)
        limit = stage.limit if any(row.word != row.unlimited for row in rows) else None
        result_bits = max(row.unlimited.bits for row in rows)
        return Sum(integer_type(bits), zeros, stage.offset >> zeros, stage.shift - zeros, limit, result_bits)

    def finished(self, total: Sum, expression: str) -> tuple[str, str]:
        c_type = total.c_type
        if total.shift:
            expression = f"{self._helper(_FLOOR, f'floor{c_type[3:5]}', type=c_type)}({expression}, {total.shift})"
        if total.limit is None:
            return expression, c_type
        if total.result_bits <= 32:
            expression, c_type = cast(expression, c_type, "int32_t"), "int32_t"
        return self._limited(expression, c_type, total.limit), c_type

    def accepted(self, word: str) -> tuple[str, str]:
        """The worst cases hold only for an input that fits its width, so one with room to spare is saturated."""
        bits = self.network.input_bits
        if self.input_type == f"int{bits}_t":
            return word, self.input_type
        wide = integer_type(max(bits, 32))
        return self._limited(word, wide, bits), wide

    def dual(self, total: Sum) -> str:
        instruction = "smlad" if total.c_type == "int32_t" else "smlald"
        return self._helper(_DUAL, f"dual{total.c_type[3:5]}", type=total.c_type, instruction=instruction)

    def _limited(self, expression: str, c_type: str, bits: int) -> str:
        name, template = (f"limit{bits}", _LIMIT) if c_type == "int32_t" else (f"wide_limit{bits}", _WIDE_LIMIT)
        return f"{self._helper(template, name, bits=bits, most=word_range(bits).most)}({expression})"

    def _helper(self, template: str, name: str, **fields: object) -> str:
        name = f"{self._prefix}_{name}"
        self.helpers[name] = template.format(name=name, **fields)
        return name


def _peak(values: Iterable[int]) -> int:
    return max(map(abs, values))


_FLOOR = """\
/* Divides by 2^shift, downwards. C leaves >> on a negative number to the compiler. */
static inline {type} {name}({type} value, int shift)
{{
    return value < 0 ? ~(~value >> shift) : value >> shift;
}}
"""
_LIMIT = """\
static inline int32_t {name}(int32_t value)
{{
#if defined(__GNUC__) && defined(__ARM_FEATURE_SAT)
    return (int32_t)__builtin_arm_ssat(value, {bits});
#else
    value = value < -{most} - 1 ? -{most} - 1 : value;
    return value > {most} ? {most} : value;
#endif
}}
"""
_WIDE_LIMIT = """\
static inline int64_t {name}(int64_t value)
{{
    value = value < -{most} - 1 ? -{most} - 1 : value;
    return value > {most} ? {most} : value;
}}
"""
_DUAL = """\
/* Adds x[0] c[0] + x[1] c[1] to the sum. Arm's DSP extension does that in one instruction, with the same result. */
static inline {type} {name}({type} sum, const int16_t *x, const int16_t *c)
{{
#if defined(__GNUC__) && defined(__ARM_FEATURE_SIMD32) && defined(__ARM_FEATURE_UNALIGNED)
    int32_t words, coefficients;
    __builtin_memcpy(&words, x, 4);
    __builtin_memcpy(&coefficients, c, 4);
    return __builtin_arm_{instruction}(words, coefficients, sum);
#else
    return sum + ((int32_t)x[0] * c[0] + (int32_t)x[1] * c[1]);
#endif
}}
"""
