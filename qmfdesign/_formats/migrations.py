"""Bringing the design documents of earlier formats up to today's, one format at a time."""

from typing import Any

Fields = dict[str, Any]


def _from_format_1(fields: Fields) -> Fields:
    """Format 1 held only the symmetric two-channel QMF."""
    return fields | {"family": "qmf", "channels": 2, "delay": None, "omega_s": None}


def _from_format_2(fields: Fields) -> Fields:
    """Format 2 had one prototype, and three settings among its other fields. Its delay was never left out."""
    taps, delay = fields.get("taps"), fields.get("delay")
    is_symmetric = isinstance(taps, list) and delay == len(taps) - 1
    settings = {
        "channels": fields.get("channels"),
        "delay": None if is_symmetric else delay,
        "stopband_edge": fields.get("omega_s"),
    }
    return fields | {"settings": settings}


_STEPS = (_from_format_1, _from_format_2)


def migrated(fields: Fields, version: float) -> Fields:
    """The fields of a design, or of its baseline, that were saved in the format `version`."""
    for step in _STEPS[int(version) - 1 :]:
        fields = step(fields)
    return fields
