"""The design document: strict JSON that holds a design whole. docs/reference/files.md describes it."""

import dataclasses
import json
import math
import re
from dataclasses import asdict, replace
from typing import Any, get_args

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._core.family import Family, Found
from qmfdesign._core.fixed import Fixed
from qmfdesign._core.frozen import thawed
from qmfdesign._core.metrics import RIPPLE
from qmfdesign._core.records import Provenance, Search
from qmfdesign._core.specification import Specification
from qmfdesign._core.text import quoted
from qmfdesign._families import family_named
from qmfdesign._formats.migrations import migrated

FORMAT = 3

_KINDS = {bool: "true or false", str: "text", int: "a whole number", list: "a list", dict: "an object"}


def to_document(design: Design) -> dict[str, Any]:
    return {
        "format": FORMAT,
        **_filter_fields(design),
        "ratios": design.ratios,
        "feasible": design.feasible,
        "improved": design.improved,
        "objective": design.objective,
        "bounds": dict(design.bounds),
        "active": list(design.active),
        "baseline": None if design.baseline is None else _filter_fields(design.baseline),
        "specification": None if design.specification is None else thawed(vars(design.specification)),
    }


def _filter_fields(design: Design) -> dict[str, Any]:
    """The fields that a design and its baseline both have."""
    family = design.bank_family
    synthesis = design.synthesis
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
        "provenance": asdict(design.provenance) | {"notes": list(design.provenance.notes)},
        "search": None if design.search is None else thawed(vars(design.search)) | {"proof": [*design.search.proof]},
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
        design = Design(**_filter_arguments(migrated(fields, version), default_name))
        if (baseline := _field(fields, "baseline", dict, None)) is not None:
            against = design.against(Design(**_filter_arguments(migrated(baseline, version), "baseline")))
            # The saved edge is kept to the last bit, which measuring the baseline on another processor might not do.
            family = against.bank_family.measuring_from(
                design.bank_family.stopband_edge or against.bank_family.stopband_edge
            )
            design = replace(against, search=design.search, bank_family=family)
        names = design.bank_family.metrics_type
        specification = _field(fields, "specification", dict, None)
        return replace(
            design,
            objective=_one_of((*names.COMPARED, RIPPLE), _field(fields, "objective", str, names.OBJECTIVE)),
            bounds={
                _one_of((*names.COMPARED, *names.EDGES, *names.FIGURES), name): _number(limit, "bounds")
                for name, limit in _field(fields, "bounds", dict, {}).items()
            },
            specification=None if specification is None else _specification(specification, design.bank_family),
        )
    except InputError as error:
        raise InputError(f"the design document is damaged: {error}. Restore it, or make it again") from None


def _filter_arguments(fields: dict[str, Any], default_name: str) -> dict[str, Any]:
    family = _family(fields)
    key = family.coefficient_name
    taps = _numbers(fields, key)
    origin = _field(fields, "provenance", dict, {})
    search = _field(fields, "search", dict, None)
    synthesis = None
    if fields.get("synthesis_taps") is not None:
        synthesis = Found(_numbers(fields, "synthesis_taps"), _fixed(fields, "synthesis_fixed"))
    return {
        "name": _field(fields, "name", str, default_name),
        "taps": taps,
        "fs": None if fields.get("fs") is None else _number(fields["fs"], "fs"),
        "bank_family": family.at_length(len(taps)),
        "provenance": Provenance(
            kind=_field(origin, "kind", str, "file"),
            source=_field(origin, "source", str, "a design document"),
            gain=_number(origin.get("gain", 1.0), "gain"),
            notes=tuple(map(str, _field(origin, "notes", list, []))),
        ),
        "search": None if search is None else _search(search),
        "fixed": _fixed(fields, "fixed"),
        "synthesis": synthesis,
    }


def _family(fields: dict[str, Any]) -> Family:
    settings = _field(fields, "settings", dict, {})
    edge = settings.get("stopband_edge")
    if edge is not None and not 0 < _number(edge, "stopband_edge") <= math.pi:
        raise InputError('"stopband_edge" is not between 0 and pi')
    others = {key: value for key, value in settings.items() if key not in ("channels", "delay", "stopband_edge")}
    counts = (_field(settings, key, int, None) for key in ("channels", "delay"))
    return family_named(_field(fields, "family", str, ""), *counts, **others).measuring_from(edge)


def _numbers(fields: dict[str, Any], key: str) -> Floats:
    return np.array([_number(value, key) for value in _field(fields, key, list, [])])


def _fixed(owner: dict[str, Any], key: str) -> Fixed | None:
    if (fields := _field(owner, key, dict, None)) is None:
        return None
    integers = [_field({"integers": value}, "integers", int, None) for value in _field(fields, "integers", list, [])]
    if None in integers:
        raise InputError('"integers" holds a null')
    return Fixed(
        integers=tuple(integers), bits=_field(fields, "bits", int, 0), scale=_number(fields.get("scale"), "scale")
    )


def _search(fields: dict[str, Any]) -> Search:
    return Search(
        command=_field(fields, "command", str, None),
        options=_field(fields, "options", dict, {}),
        method=_field(fields, "method", str, ""),
        evaluations=_field(fields, "evaluations", int, 0),
        ending=_field(fields, "ending", str, "finished"),
        version=_field(fields, "version", str, ""),
        taps_needed=_field(fields, "taps_needed", int, None),
        proof=tuple(map(str, _field(fields, "proof", list, []))),
    )


def _specification(fields: dict[str, Any], family: Family) -> Specification:
    """Each of the class's fields is read as the type that it declares."""
    limits: dict[str, Any] = {}
    for item in dataclasses.fields(Specification):
        if item.name == "limits":
            own = _field(fields, "limits", dict, {}).items()
            limits["limits"] = {_one_of((*family.metrics_type.COMPARED,), key): _limit(v, key) for key, v in own}
        elif fields.get(item.name) is not None or item.default is dataclasses.MISSING:
            kind: Any = next(iter(get_args(item.type)), item.type)
            value = fields.get(item.name)
            limits[item.name] = _number(value, item.name) if kind is float else _field(fields, item.name, kind, None)
    limits["crossover"] = family.crossover
    return Specification(**limits)


def _field(fields: dict[str, Any], key: str, kind: type, default: Any) -> Any:
    value = fields.get(key)
    if kind is int and isinstance(value, float) and value.is_integer():
        value = int(value)
    if value is not None and type(value) is not kind:
        raise InputError(f'"{key}" should be {_KINDS[kind]}, not {quoted(value)}')
    return default if value is None else value


def _number(value: Any, key: str) -> float:
    if type(value) not in (int, float) or not abs(value) < 1e308:
        raise InputError(f'"{key}" holds {quoted(value)}, which is not a finite number')
    return float(value)


def _limit(value: Any, key: str) -> float:
    if _number(value, key) < 0:
        raise InputError(f'"{key}" holds {quoted(value)}, which is negative')
    return float(value)


def _one_of(names: tuple[str, ...], name: str) -> str:
    if name not in names:
        raise InputError(f"{quoted(name)} is not a metric")
    return name


def _refuse_constant(name: str) -> None:
    raise ValueError(f"it holds {name}")
