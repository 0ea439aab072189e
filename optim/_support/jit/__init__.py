"""The one way in which this distribution compiles a function. numba is not imported until a kernel is called.

This folder relies on numba's internals, so pyproject.toml allows only the releases that it has been tested with.
"""

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

# numba compiles a kernel again for each plain constant that is passed to it, even a counter's first value.
# A NumPy integer does not have that effect.
ZERO = cast(int, np.int64(0))

# What `unless_brief` lets one kernel spend in the interpreter. It covers one measurement of a filter of 96 taps.
_INTERPRETER_SECONDS = 0.08

# What `announce_compilation` was given, until it has been called.
listeners: list[Callable[[str], None]] = []
# Each is called once, when the next kernel is found missing from a writable cache.
on_cache_miss: list[Callable[[], None]] = []


class Kernel:
    """A function that is compiled, or loaded from the cache, when Python or another kernel first calls it."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self.options = options
        self.allowance = _INTERPRETER_SECONDS

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.dispatcher(*arguments, **keywords)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    def compile(self, signature: Any) -> Any:
        """The machine code for these argument types, as a function that does not check them."""
        return self.dispatcher.compile(signature)

    @functools.cached_property
    def dispatcher(self) -> Any:
        """The numba function that Python calls."""
        from optim._support.jit import compiler

        return compiler.entry_point(self.py_func, self.options)

    @functools.cached_property
    def _subroutine(self) -> Any:
        from optim._support.jit import compiler

        # A lean kernel is the innermost loop of a search, and repays being optimised alone as well as in its caller.
        return self.dispatcher if "_nrt" in self.options else compiler.subroutine(self.py_func)

    @property
    def _numba_type_(self) -> Any:
        """numba reads this when it meets the kernel in another's source."""
        return self._subroutine._numba_type_


class _LeadingZeros:
    """The count of zeros above the highest one of a 64-bit integer: a single instruction in a kernel."""

    __name__ = "leading_zeros"

    def __call__(self, value: int) -> int:
        return 64 - int(value).bit_length()

    @property
    def _numba_type_(self) -> Any:
        from numba.core.registry import cpu_target
        from numba.cpython.unsafe import numbers

        return cpu_target.typing_context.resolve_value_type(numbers.leading_zeros)


leading_zeros = _LeadingZeros()


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use, without the GIL, and cache it on disk where that is possible."""
    return cast(_Function, Kernel(function))


def lean_kernel(function: _Function) -> _Function:
    """A kernel that makes no arrays, and so need not count references, which can cost more than its own work."""
    return cast(_Function, Kernel(function, _nrt=False))


def inline_kernel(function: _Function) -> _Function:
    """A `lean_kernel` that only other kernels call, and which is inlined in them."""
    return cast(_Function, Kernel(function, _nrt=False, no_cpython_wrapper=True, forceinline=True))


def first_class_kernel(function: _Function) -> _Function:
    """A kernel that can stand wherever a user's `numba.njit` function can, such as in another's arguments."""
    from optim._support.jit import compiler

    return cast(_Function, compiler.entry_point(function, {"no_cfunc_wrapper": False}))


def shared(function: _Function) -> _Function:
    """Mark a plain function that kernels call too, so that it is compiled along with them."""
    from numba.extending import register_jitable

    return cast(_Function, register_jitable(error_model="numpy")(function))


def interpreted(function: _Function) -> _Function:
    """A kernel as plain Python, with the kernels that it calls: some hundred times slower, but ready at once.

    It gives the same bits if the kernels keep to real arithmetic, and write ``x * x`` for ``x ** 2``.
    """
    quietly = np.errstate(all="ignore")  # Compiled code overflows, and divides by zero, in silence.
    return cast(_Function, quietly(_plain(cast(Kernel, function).py_func)))


def _plain(source: Callable[..., Any]) -> Callable[..., Any]:
    names = dict(source.__globals__)
    for name in source.__code__.co_names:
        if isinstance(names.get(name), Kernel):
            names[name] = _plain(names[name].py_func)
    return FunctionType(source.__code__, names, None, source.__defaults__, source.__closure__)


def unless_brief(function: _Function, seconds: float) -> _Function:
    """The kernel, or its `interpreted` form for a call that would take that form about `seconds`.

    The interpreter gets the first calls, until it has used a fraction of the time that importing numba takes.
    So a program that makes a few small calls never waits for the compiler, and any other loses little.
    A kernel that is already in use is never interpreted.
    """
    lazy = cast(Kernel, function)
    lazy.allowance -= seconds
    return interpreted(function) if lazy.allowance >= 0 and "dispatcher" not in vars(lazy) else function


def announce_compilation(tell: Callable[[str], None]) -> None:
    """Call `tell` with a notice, once, if a kernel turns out not to be in the cache."""
    listeners.append(tell)
