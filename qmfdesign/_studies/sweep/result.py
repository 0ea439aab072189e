"""A finished sweep: its points, as objects and as rows."""

from dataclasses import dataclass
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qmfdesign._core.design import Design
from qmfdesign._studies.sweep.costs import setting_value
from qmfdesign._studies.sweep.grid import is_bound
from qmfdesign._studies.sweep.report import sweep_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class SweepPoint:
    """One search of a sweep.

    Attributes:
        settings: The values that were swept, by option or, for a bound, by metric.
        design: Its result, which may miss its bounds. None if the search failed or was not reached.
        path: Where that is saved, if the sweep has a folder.
        error: Why the search failed, if it did.
        cost: Its value of `Sweep.cost`.
        quality: Its value of `Sweep.objective`, as a ratio to the baseline's if there is one. Lower is better.
        on_front: Whether it meets its bounds, and no other point that does is as cheap and better.
    """

    settings: dict[str, Any]
    design: Design | None = None
    path: Path | None = None
    error: str | None = None
    cost: float | None = None
    quality: float | None = None
    on_front: bool = False

    @property
    def status(self) -> str:
        """One of "met", "missed", "failed" and "not run"."""
        if self.design is None:
            return "not run" if self.error is None else "failed"
        return "missed" if self.design.missed else "met"


@dataclass(frozen=True, kw_only=True, repr=False)
class Sweep:
    """What `sweep` returns.

    Attributes:
        points: Every combination of the swept values, in order.
        baseline: The filter that they improve on, or None for a specification.
        objective: The metric that was minimised.
        cost: What it is set against: "taps", "terms" (in all), "bits", "adders" (shared), or a swept bound.
        resumed: How many of the points were in the folder already.
    """

    points: tuple[SweepPoint, ...]
    baseline: Design | None
    objective: str
    cost: str
    resumed: int = 0

    @property
    def front(self) -> tuple[SweepPoint, ...]:
        """The points on the Pareto front, cheapest first."""
        return tuple(sorted((point for point in self.points if point.on_front), key=lambda point: point.cost or 0))

    def to_rows(self) -> list[dict[str, Any]]:
        """A flat record for each point, as in sweep.csv; `pandas.DataFrame` takes the list."""
        rows = [self._row(point) for point in self.points]
        columns = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
        return [columns | row for row in rows]

    def _row(self, point: SweepPoint) -> dict[str, Any]:
        row: dict[str, Any] = {
            (f"bound_{name}" if is_bound(name) else f"asked_{name}"): setting_value(self.baseline, name, value)
            for name, value in point.settings.items()
        }
        row |= {"status": point.status, "on_front": point.on_front, "cost": point.cost, "quality": point.quality}
        if point.design is not None:
            row |= {"taps": len(point.design.taps)}
            if (fixed := point.design.fixed) is not None:
                row |= {"terms": fixed.terms, "total_terms": fixed.total_terms, "bits": fixed.bits}
            row |= {name: value if isfinite(value) else None for name, value in vars(point.design.metrics).items()}
        return row | {"file": None if point.path is None else point.path.name, "error": point.error}

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Quality against cost, with the front marked."""
        from qmfdesign._studies.sweep.plot import plot_sweep

        return plot_sweep(self, ax)

    def __repr__(self) -> str:
        counts = f"{len(self.points)} points, {len(self.front)} on the front"
        return f"<Sweep of {self.objective} against {self.cost}: {counts}>"

    def _repr_html_(self) -> str:
        return sweep_html(self)
