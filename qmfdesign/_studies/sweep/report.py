"""A sweep in words and tables."""

from typing import TYPE_CHECKING, Any

from optim._support.display import html_card, html_table
from qmfdesign._core.design import attenuation_db
from qmfdesign._core.metrics import RIPPLE, SNR
from qmfdesign._core.text import ratio_text
from qmfdesign._report.specification import figure_text
from qmfdesign._studies.sweep.grid import is_bound

if TYPE_CHECKING:
    from qmfdesign._studies.sweep.result import Sweep, SweepPoint

_COSTS = {"taps": "taps", "terms": "terms in all", "bits": "bits used", "adders": "shared adders"}


def setting_name(name: str) -> str:
    return f"{name} bound" if is_bound(name) else name.replace("_", " ")


def _setting_value(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"


def setting_text(name: str, value: Any) -> str:
    return f"{setting_name(name)} {_setting_value(value)}"


def cost_title(sweep: "Sweep") -> str:
    relative = ", relative to the baseline" if is_bound(sweep.cost) else ""
    return _COSTS.get(sweep.cost, setting_name(sweep.cost) + relative)


def quality_title(sweep: "Sweep") -> str:
    name = "ripple (dB)" if sweep.objective == RIPPLE else sweep.objective
    return name if sweep.baseline is None else f"{name} ratio"


def _standing(point: "SweepPoint") -> str:
    if point.design is None:
        return point.status
    search = point.design.search
    cut_short = ", time limit" if search is not None and search.ending == "time limit" else ""
    return (f"misses {', '.join(point.design.missed)}" if point.design.missed else "met") + cut_short


def _figures(sweep: "Sweep", point: "SweepPoint") -> dict[str, str]:
    """A point's measured cells, by their columns' titles."""
    cells: dict[str, str] = {}
    if point.design is None:
        return cells
    if sweep.cost in _COSTS and (sweep.cost not in point.settings or sweep.cost in ("terms", "adders")):
        cells[cost_title(sweep)] = f"{point.cost:g}"
    cells[quality_title(sweep)] = f"{point.quality:.3e}" if sweep.baseline is None else ratio_text(point.quality)
    cells["attenuation (dB)"] = f"{attenuation_db(point.design):.2f}"
    for name, title in ((RIPPLE, "ripple (dB)"), (SNR, "SNR (dB)")):
        if name in point.design.metrics.FIGURES:
            cells.setdefault(title, figure_text(point.design, name))
    return cells


def rows(sweep: "Sweep") -> tuple[list[list[str]], str]:
    """The table, and the alignments of its columns. The last column names the files."""
    measured = [_figures(sweep, point) for point in sweep.points]
    titles = list(dict.fromkeys(title for cells in measured for title in cells))
    table = [[*map(setting_name, sweep.points[0].settings), *titles, "front", "bounds", "file"]]
    for point, cells in zip(sweep.points, measured, strict=True):
        row = [*map(_setting_value, point.settings.values()), *(cells.get(title, "") for title in titles)]
        table.append([*row, "*" if point.on_front else "", _standing(point), point.path.name if point.path else ""])
    return table, ">" * (len(table[0]) - 2) + "<<"


def remarks(sweep: "Sweep") -> list[str]:
    lines = [
        "* is the Pareto front: no other design that meets its bounds is as cheap and better."
        if sweep.front
        else "No design meets its bounds. Try more taps, a larger budget or a looser bound."
    ]
    for point in sweep.points:
        if point.error is not None:
            where = ", ".join(setting_text(*setting) for setting in point.settings.items())
            lines.append(f"Failed at {where}: {point.error}")
    return lines + [f"Note: {line}" for line in (() if sweep.baseline is None else sweep.baseline.caveats)]


def sweep_html(sweep: "Sweep") -> str:
    title = "A sweep of specifications" if sweep.baseline is None else f"A sweep against {sweep.baseline.name}"
    table, alignments = rows(sweep)
    return html_card(title, html_table([row[:-1] for row in table], alignments), remarks(sweep))
