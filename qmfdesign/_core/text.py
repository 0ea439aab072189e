"""Showing users' text as text."""

import re

from optim._support.terminal import printable as printable


def quoted(text: object, limit: int = 40) -> str:
    """A short quotation, for a message."""
    whole = str(text)
    return f"'{printable(whole[:limit])}{'...' if len(whole) > limit else ''}'"


def file_stem(name: str) -> str:
    """A name reduced to characters that are safe in any file system and shell."""
    return re.sub(r"[^A-Za-z0-9_-]+", "-", name).strip("-")[:80] or "filter"


def listed(items: list[str]) -> str:
    """'a', 'a and b', or 'a, b and c'."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    """Such as "1 adder" or "1,200 adders"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def ratio_text(ratio: float | None) -> str:
    if ratio is None:
        return "-"
    return f"{ratio:.4f}" if 1e-3 <= ratio < 1e4 else f"{ratio:.2e}"
