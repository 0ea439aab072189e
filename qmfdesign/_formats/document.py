"""The design document: strict JSON that holds a design whole. docs/reference/files.md describes it."""

import dataclasses
import json
import math
import re
from dataclasses import asdict, replace
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin

import numpy as np

from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._core.family import Family
from qmfdesign._core.fixed import Fixed
from qmfdesign._core.form import Found
from qmfdesign._core.metrics import RIPPLE
from qmfdesign._core.records import Provenance, Search
from qmfdesign._core.specification import Specification
from qmfdesign._core.text import quoted
from qmfdesign._families import family_named
from qmfdesign._formats.migrations import migrated

FORMAT = 3

Record = TypeVar("Record", Fixed, Provenance, Search, Specification)

_KINDS = {bool: "true or false", str: "text", int: "a whole number", list: "a list", dict: "an object"}


def to_document(design: Design) -> dict[str, Any]:
    """The document as plain lists and dicts."""
    fields = {
        "format": FORMAT,
        **_filter_fields(design),
        "ratios": design.ratios,
        "feasible": design.feasible,
        "improved": design.improved,
        "objective": design.objective,
        "bounds": design.bounds,
        "active": design.active,
        "baseline": None if design.baseline is None else _filter_fields(design.baseline),
        "specification": design.specification,
    }
    return json.loads(json.dumps(fields, default=vars))


def _filter_fields(design: Design) -> dict[str, Any]:
    """The fields that a design and its baseline both have."""
    family, synthesis = design.bank_family, design.synthesis
    return {
        "name": design.name,
        "family": family.name,
        "settings": asdict(family),
        "channels": design.channels,
        "hop": design.hop,
        "delay": design.delay,
        family.coefficient_name: design.taps.tolist(),
        "synthesis_taps": None if synthesis is None else synthesis.taps.tolist(),
        "metrics": {name: value if math.isfinite(value) else None for name, value in _figures(design).items()},
        "fs": design.fs,
        "fixed": None if design.fixed is None else design.fixed.to_dict(),
        "synthesis_fixed": None if synthesis is None or synthesis.fixed is None else synthesis.fixed.to_dict(),
        "provenance": design.provenance,
        "search": design.search,
    }


def _figures(design: Design) -> dict[str, float]:
    return vars(design.metrics) | {name: getattr(design.metrics, name) for name in design.metrics.FIGURES}


def format_document(design: Design) -> str:
    return json.dumps(to_document(design), indent=1, allow_nan=False) + "\n"


def is_document(text: str) -> bool:
    return re.search(r'"format"\s*:\s*(?!"[A-Za-z]|\s)', text) is not None


def parse_document(text: str, default_name: str) -> Design:
    """The design in `text`. Its figures are not read, since a Design computes them from the taps."""
    try:
        fields = json.loads(text, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON ({error}); correct it, or save the design again") from None
    version = fields.get("format") if isinstance(fields, dict) else None
    if not isinstance(version, int | float) or isinstance(version, bool) or version < 1:
        raise InputError(
            'this JSON file is not a design document, since it has no "format" number; '
            "save the taps as a plain list instead"
        )
    if version > FORMAT:
        raise InputError(
            f"this design has format {quoted(version)}, from a newer version of qmfdesign; this one reads up to "
            f"format {FORMAT}. Upgrade qmfdesign to open it"
        )
    try:
        return _design(fields, version, default_name)
    except InputError as error:
        raise InputError(f"the design document is damaged: {error}. Restore it, or make it again") from None


def _design(fields: dict[str, Any], version: float, default_name: str) -> Design:
    design = _filter(migrated(fields, version), default_name)
    if (baseline := _field(fields, "baseline", dict)) is not None:
        against = design.against(_filter(migrated(baseline, version), "baseline"))
        # The saved edge is kept to the last bit, which measuring the baseline on another processor might not do.
        edge = design.bank_family.stopband_edge or against.bank_family.stopband_edge
        design = replace(against, search=design.search, bank_family=against.bank_family.measuring_from(edge))
    names = design.bank_family.metrics_type
    return replace(
        design,
        objective=_one_of([*names.COMPARED, RIPPLE], _field(fields, "objective", str, names.OBJECTIVE)),
        bounds=_limits(fields, "bounds", [*names.COMPARED, *names.EDGES, *names.FIGURES]),
        specification=_specification(_field(fields, "specification", dict), design.bank_family),
    )


def _filter(fields: dict[str, Any], default_name: str) -> Design:
    """The inverse of `_filter_fields`."""
    family = _family(fields)
    taps = np.array(_field(fields, family.coefficient_name, tuple[float, ...], ()))
    second = _field(fields, "synthesis_taps", tuple[float, ...])
    search = _field(fields, "search", dict)
    return Design(
        name=_field(fields, "name", str, default_name),
        taps=taps,
        fs=_field(fields, "fs", float),
        bank_family=family.at_length(len(taps)),
        provenance=_record(Provenance, _field(fields, "provenance", dict, {}), kind="file", source="a design document"),
        search=None if search is None else _record(Search, search),
        fixed=_fixed(_field(fields, "fixed", dict)),
        synthesis=None if second is None else Found(np.array(second), _fixed(_field(fields, "synthesis_fixed", dict))),
    )


def _family(fields: dict[str, Any]) -> Family:
    settings = _field(fields, "settings", dict, {})
    edge = _field(settings, "stopband_edge", float)
    if edge is not None and not 0 < edge <= math.pi:
        raise InputError('"stopband_edge" is not between 0 and pi')
    others = {key: value for key, value in settings.items() if key not in ("channels", "delay", "stopband_edge")}
    counts = (_field(settings, key, int) for key in ("channels", "delay"))
    return family_named(_field(fields, "family", str, ""), *counts, **others).measuring_from(edge)


def _fixed(fields: dict[str, Any] | None) -> Fixed | None:
    return None if fields is None else _record(Fixed, fields | {"filter_taps": None}, integers=(), bits=0, scale=0.0)


def _specification(fields: dict[str, Any] | None, family: Family) -> Specification | None:
    if fields is None:
        return None
    limits = _limits(fields, "limits", [*family.metrics_type.COMPARED])
    if negative := [name for name, limit in limits.items() if limit < 0]:
        raise InputError(f'"{negative[0]}" holds {quoted(limits[negative[0]])}, which is negative')
    edge = _typed(fields.get("stopband_edge"), "stopband_edge", float)
    asked = _record(Specification, fields | {"limits": limits, "crossover": family.crossover}, stopband_edge=edge)
    if asked != asked.restricted_to(family.metrics_type):
        raise InputError(f'"specification" limits a figure that this {family.name} bank does not have')
    return asked


def _limits(fields: dict[str, Any], key: str, names: list[str]) -> dict[str, float]:
    return {_one_of(names, name): _typed(limit, key, float) for name, limit in _field(fields, key, dict, {}).items()}


def _record(record: type[Record], fields: dict[str, Any], /, **defaults: Any) -> Record:
    """A dataclass, each of whose fields is read as the type that it declares."""
    values = {item.name: _field(fields, item.name, item.type) for item in dataclasses.fields(record)}
    return record(**defaults | {name: value for name, value in values.items() if value is not None})


def _field(fields: dict[str, Any], key: str, kind: Any, default: Any = None) -> Any:
    return default if fields.get(key) is None else _typed(fields[key], key, kind)


def _typed(value: Any, key: str, kind: Any) -> Any:
    """The value of a field whose annotation is `kind`. A value of another type is refused."""
    origin = get_origin(kind) or kind
    if origin is UnionType:
        return _typed(value, key, get_args(kind)[0])
    if origin is tuple:
        return tuple(_typed(item, key, get_args(kind)[0]) for item in _typed(value, key, list))
    if origin is float:
        if type(value) not in (int, float) or not abs(value) < 1e308:
            raise InputError(f'"{key}" holds {quoted(value)}, which is not a finite number')
        return float(value)
    if origin is int and isinstance(value, float) and value.is_integer():
        return int(value)
    if type(value) is not origin:
        raise InputError(f'"{key}" should be {_KINDS[origin]}, not {quoted(value)}')
    return value


def _one_of(names: list[str], name: str) -> str:
    if name not in names:
        raise InputError(f"{quoted(name)} is not a metric")
    return name


def _refuse_constant(name: str) -> None:
    raise ValueError(f"it holds {name}")
