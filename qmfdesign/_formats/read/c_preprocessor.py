"""C's preprocessor, by pcpp. No other file is ever opened, and macros cannot expand without limit."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from pcpp import Preprocessor

from qmfdesign._core.errors import InputError
from qmfdesign._formats.read.c_constants import INCLUDED, Constants

# Characters that expansion may handle, beyond the file's own. A table of 4096 rounding macros fits in this.
_MOST_EXPANDED = 1_500_000
_CALL_COST = 20  # One expansion takes as long as this many characters.
_MOST_PASSES = 40
_TOO_LARGE = "its macros expand past the limit; give the filter's table alone, or run the preprocessor first"


def expansions(code: str) -> Iterator[str]:
    """`code`, which has no comments, expanded as often as it takes to enter every branch that the file leaves open.

    Every line stays where it was. A macro that nothing uses, and that may hold taps, becomes a variable.
    """
    code = re.sub(r"(?m)^ *# *include\b.*", f"{INCLUDED},", code)
    code = re.sub(r"(?m)^ *# *ifndef +(\w+)(?=\s*# *define +\1\b)", r"#if !__defined_here(\1)", code)
    code = re.sub(r"(?m)^ *# *(el)?if(n?)def\b", lambda m: f"#{m[1] or ''}if {'!' if m[2] else ''}defined", code)
    lists: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        """Hide a list of bare numbers from pcpp, which is slow. A list on one line stays: it may be in a directive."""
        if "\n" not in match[0] or re.search(r"(?<![\w.])[^\W\d]", match[0]):
            return match[0]
        lists.append(match[0])
        return f"{{__list{len(lists) - 1}" + "\n" * match[0].count("\n") + "}"

    code = re.sub(r"\{[-+.,\w\s]+\}", set_aside, code.replace("__list", "_list_"))
    branches = _Branches(code)
    for _ in range(_MOST_PASSES):
        taken = len(branches.taken)
        expanded = _Engine(len(code) + _MOST_EXPANDED, branches).expanded(code)
        yield re.sub(r"\{__list(\d+)\s*\}", lambda mark: lists[int(mark[1])], expanded)
        if not branches.unfinished() or len(branches.taken) == taken:
            return
    raise InputError("it has too many conditions on macros that it does not define; run the preprocessor first")


class _Branches:
    """The outcomes that each open condition, known by its line, has been given so far."""

    def __init__(self, code: str) -> None:
        self.taken: set[tuple[int, bool]] = set()
        self._ends: dict[int, int] = {}
        opened: list[int] = []
        for line, text in enumerate(code.split("\n"), start=1):
            if re.match(r" *# *(?:elif|else|endif)\b", text) and opened:
                self._ends[opened.pop()] = line
            if re.match(r" *# *(?:if|elif|else)\b", text):
                opened.append(line)

    def unfinished(self) -> list[int]:
        return [line for line, outcome in self.taken if (line, not outcome) not in self.taken]

    def outcome(self, line: int) -> bool:
        """The value to give this line's condition: false, then true on later passes until its whole branch is seen."""
        is_unfinished = any(line <= other < self._ends.get(line, other + 1) for other in self.unfinished())
        self.taken.add((line, is_unfinished))
        return is_unfinished


def _text(token: Any) -> str:
    return token.value if token.value.strip() else (" " if token.type != "CPP_LINECONT" else "")


class _Engine(Preprocessor):  # type: ignore[misc]
    def __init__(self, allowance: int, branches: _Branches) -> None:
        super().__init__()
        self._used: set[str] = set()
        self._undefined: set[str] = set()
        self._line, self._allowance, self._copies, self._branches = 1, allowance, 1, branches

    def expanded(self, code: str) -> str:
        lines = defaultdict(list)
        try:
            self.parse(code)
            for token in iter(self.token, None):
                lines[token.lineno].append(_text(token))
            for name, macro in list(self.macros.items()):
                is_list = any(part.value == "," for part in macro.value)
                if macro.arglist is None and name not in self._used and (is_list or name[-1].isdigit()):
                    body = self._expansion(name).strip()
                    body = f"{{{body}}}" if is_list and not body.startswith("{") else body
                    lines[macro.lineno].append(f";{name} = {body};")
        except RecursionError:
            raise InputError(_TOO_LARGE) from None
        except (IndexError, AttributeError, TypeError):  # How pcpp meets a directive with a part missing.
            raise InputError(f"line {self._line}: this preprocessor directive is incomplete; correct it") from None
        return "\n".join("".join(lines[line]) for line in range(1, max(lines, default=0) + 1))

    def _expansion(self, text: str) -> str:
        return "".join(map(_text, self.expand_macros(self.tokenize(text))))

    def evalexpr(self, tokens: list[Any]) -> tuple[bool, None]:
        """A condition's value. One that depends on another file or on the compiler's flags is left to `_Branches`."""

        def defined(test: re.Match[str]) -> str:
            name = test[2] or test[3]
            if name in self.macros:
                return " 1 "
            return " 0 " if test[1] or name in self._undefined else " __open "

        tests = r"\b(?:defined|(__defined_here))\b *(?:\( *(\w+) *\)|(\w+))"
        text = self._expansion(re.sub(tests, defined, "".join(map(_text, tokens))))
        try:  # The preprocessor's integers are all of the widest type.
            return bool(Constants("").value(re.sub(r"\b(\d\w*?)[lL]*\b", r"\1LL", text)).number), None
        except InputError:
            return self._branches.outcome(self._line), None

    def _charge(self, tokens: list[Any]) -> None:
        self._allowance -= self._copies * (_CALL_COST + sum(len(token.value) or 1 for token in tokens))
        if self._allowance < 0:
            raise InputError(_TOO_LARGE)

    def expand_macros(self, tokens: list[Any], expanding_from: list[str] | None = None) -> Any:
        self._used.update(expanding_from or ())
        expanded = super().expand_macros(tokens, expanding_from or [])
        self._charge(expanded)
        return expanded

    def macro_expand_args(self, macro: Any, args: list[list[Any]]) -> Any:
        """Charge the allowance for every copy of the longest argument, before the copies are made."""
        outer, self._copies = self._copies, max(len(macro.patch) + len(macro.str_patch), 1)
        self._charge(max(args, key=lambda tokens: sum(len(token.value) for token in tokens), default=[]))
        expanded = super().macro_expand_args(macro, args)
        self._copies = outer
        return expanded

    def undef(self, tokens: Any) -> None:
        self._undefined.add(tokens[0].value)
        super().undef(tokens)

    def include(self, tokens: list[Any], original_line: list[Any]) -> Iterable[Any]:
        return ()

    def on_directive_handle(self, directive: Any, *_: Any) -> bool:
        self._line = directive.lineno
        return True

    def on_directive_unknown(self, *_: Any) -> bool:
        return True

    def on_error(self, file: str | None, line: int, message: str) -> None:
        """Refuse a macro's wrong arguments. Other errors are ignored, since an excerpt may well lack an #endif."""
        if message.startswith("Macro"):
            raise InputError(f"line {line}: m{message[1:]}; correct it")
