"""Copying in a kernel, where a plain loop compiles far sooner than an assignment to a slice."""

from optim._support.jit import inline_kernel
from optim._support.types import Floats


@inline_kernel
def copy_into(source: Floats, target: Floats) -> None:
    """Overwrite the first entries of `target` with those of `source`."""
    for i in range(len(source)):
        target[i] = source[i]
