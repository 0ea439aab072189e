"""A prototype as its codec's source keeps it: in that order, at that scale and with those signs."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.text import listed
from qmfdesign._formats.registry import ExportOptions
from qmfdesign._formats.write import c_text
from qmfdesign._formats.write.notes import commented, identifier, title, wrapped
from qmfdesign._hardware import pytorch

_G722_ONE, _WEBRTC_ONE = 1 << 13, 1 << 16
# A round trip that rounding has made this much worse is worth a warning.
_NOTABLE_LOSS_DB = 0.1


class _Table(NamedTuple):
    """One array. With no `c_type` it is a Python list, and with a `warning` it is not enough to paste it."""

    name: str
    remark: str
    values: Floats
    c_type: str | None = None
    warning: str | None = None


def _ends(design: Design, always_both: bool = False) -> dict[str, Floats]:
    """Each prototype, by the name of its table."""
    if design.synthesis is None and not always_both:
        return {"prototype": design.taps}
    return {"analysis_prototype": design.taps, "synthesis_prototype": design.synthesis_taps}


def _windows(design: Design, blocks: int, leading_zero: bool, gain: int, has_two: bool = False) -> Iterator[_Table]:
    """The standard's window has `blocks` of 2M taps. If it `has_two` tables, that of synthesis is M times larger."""
    family, period = design.bank_family, 2 * design.channels
    size, scales = blocks * period, (gain, gain * design.channels if has_two else gain)
    for (name, taps), scale, side in zip(_ends(design, has_two).items(), scales, (1, -1), strict=False):
        delay = family.delay_at(len(taps), side)
        # The codec's cosines are centred on the middle of its own table, and repeat but for their sign after 2M taps.
        shift, is_odd = divmod(size - (0 if leading_zero else 1) - delay, 2)
        if is_odd:
            raise InputError(
                f"the cosines of {family.bands.owner} need an {'even' if leading_zero else 'odd'} delay, and this "
                f"prototype's is {delay}; design it with one tap more or less"
            )
        zeros = shift if shift >= 0 and delay == len(taps) - 1 else shift % period
        length = max(size, -(-(zeros + len(taps)) // period) * period)
        signs = (-1.0) ** ((np.arange(length) - zeros + shift) // period)
        values = scale * signs * np.pad(taps, (zeros, length - zeros - len(taps))) + 0.0
        remark = f"The taps times {scale}, from place {zeros} on, with every other block of {period} negated."
        yield _Table(name, remark, values, "double", _longer(length, size))


def _mdct_window(design: Design, is_reversed: bool) -> Iterator[_Table]:
    """A codec's MDCT spans 2M samples, and AAC-ELD's 4M. Zeros at the newest of them are not stored."""
    size = design.channels
    for name, taps in _ends(design).items():
        span = 2 * size if is_reversed else 4 * size
        delay, warning = 2 * size - 1 - 2 * (span - len(taps)), None
        if len(taps) > span or delay != design.delay:
            warning = f"the codec's transform takes up to {span} taps, with 2 samples less delay for each tap fewer"
        order = "oldest sample first. If it is symmetric, the codec may keep the first half" if is_reversed else "as is"
        values = size * 2**0.5 * (taps[::-1] if is_reversed else taps)
        yield _Table(name, f"The window, {order}.", values, "double", warning)


def _longer(length: int, own: int) -> str | None:
    return None if length == own else f"it has {length} values, so change the code that expects {own}"


def _g722(design: Design) -> Iterator[_Table]:
    for name, taps in _ends(design).items():
        integers, warning = np.rint(taps * _G722_ONE), _longer(len(taps), 24)
        yield _Table(name, "All the taps, as in the ITU's coef_qmf.", 2 * integers, "int16_t", warning)
        if np.array_equal(taps, taps[::-1]):
            remark = "Taps 0, 2, 4..., as in spandsp and FFmpeg. Their reverse is taps 1, 3, 5..."
            yield _Table(f"{name}_even", remark, integers[::2], "int16_t")


def _webrtc(design: Design) -> Iterator[_Table]:
    integers = np.minimum(np.rint(design.taps * _WEBRTC_ONE), _WEBRTC_ONE - 1)
    for number in (1, 2):
        branch = integers[number - 1 :: 2]
        remark = f"For WebRtcSpl_kAllPassFilter{number}."
        yield _Table(f"filter{number}", remark, branch, "uint16_t", _longer(len(branch), 3))


def _python_lists(design: Design) -> Iterator[_Table]:
    for name, taps in _ends(design).items():
        warning = None
        if len(taps) % 2 == 0 or not np.array_equal(taps, taps[::-1]) or design.synthesis is not None:
            warning = f"the library takes one symmetric prototype of odd length; use {option('format', 'torch')}"
        yield _Table(name, "In place of the Kaiser window that the library computes.", taps, None, warning)


_LAYOUTS: dict[str, Callable[[Design], Iterator[_Table]]] = {
    "sbc": partial(_windows, blocks=5, leading_zero=True, gain=2),
    "mpeg": partial(_windows, blocks=8, leading_zero=True, gain=2, has_two=True),
    "dts": partial(_windows, blocks=8, leading_zero=False, gain=1),
    "mdct": partial(_mdct_window, is_reversed=True),
    "aac-eld": partial(_mdct_window, is_reversed=False),
    "melgan": _python_lists,
    "rave": _python_lists,
    "g722": _g722,
    "webrtc": _webrtc,
}


def _tables(design: Design) -> list[_Table]:
    if design.convention not in _LAYOUTS:
        raise InputError(
            f"a table is laid out as one codec keeps it, and this design follows none; give {option('convention')} "
            f"with one of {listed(list(_LAYOUTS))}, or use {option('format', 'txt')} for the plain taps"
        )
    return list(_LAYOUTS[design.convention](design))


def text(design: Design, options: ExportOptions) -> str:
    tables, prefix = _tables(design), identifier(design.name)
    mark = "//" if tables[0].c_type else "#"
    parts = [commented(mark, [f"Tables for {design.bank_family.bands.owner}.", "", *title(design)])]
    for name, remark, values, c_type, warning in tables:
        comment = commented(mark, wrapped([remark, f"Warning: {warning}."] if warning else [remark]))
        if c_type is None:
            parts.append(f"{comment}{prefix}_{name} = {pytorch.literal(values.tolist())}\n")
        else:
            parts.append(comment + c_text.table(c_type, f"{prefix}_{name}", values))
    return "\n".join(parts)


def notices(design: Design, options: ExportOptions) -> list[str]:
    lines = [f"Warning: {table.name}: {table.warning}." for table in _tables(design) if table.warning]
    if design.convention == "g722":
        analysis, synthesis = (np.rint(taps * _G722_ONE) / _G722_ONE for taps in (design.taps, design.synthesis_taps))
        rounded, own = design.bank_family.measure(analysis, synthesis if design.synthesis else None), design.metrics
        if max(own.snr_db - rounded.snr_db, own.attenuation_db - rounded.attenuation_db) > _NOTABLE_LOSS_DB:
            lines.append(
                f"Warning: G.722's integers give an SNR of {rounded.snr_db:.1f} dB and an attenuation of "
                f"{rounded.attenuation_db:.1f} dB, where the design has {own.snr_db:.1f} and {own.attenuation_db:.1f}. "
                "To search among them, give improve --bits 12 --power-of-two-scale."
            )
    return lines
