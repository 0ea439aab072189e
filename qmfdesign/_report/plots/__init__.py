"""Figures of one or more designs, drawn without pyplot so that no display is needed."""

from qmfdesign._report.plots.figure import add_caveats, draw
from qmfdesign._report.plots.scene import finish, scene_of

__all__ = ["add_caveats", "draw", "finish", "scene_of"]
