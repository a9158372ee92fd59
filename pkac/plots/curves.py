"""Runs as labelled curves, in units that can be drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from pkac.analysis.comparison import entries, joined, mesh_families, stored
from pkac.analysis.table import LONG_NAMES, Quantity, Runs, Table
from pkac.plots import style
from pkac.support.arrays import Floats, Indices

# Beyond this many powers of ten, Matplotlib's ticks and margins overflow.
_DECADES = 200
# Curves of up to this many points show each one.
MARKED_POINTS = 32
_COLOURS = (style.BLUE, style.RED, style.GREEN, style.PURPLE, style.ORANGE, style.SKY, style.INK)
_AXIS_LABELS = {
    "step": "step",
    "dofs": "unknowns",
    "accumulated_dofs": "accumulated unknowns",
    "gap": "relative gap",
    "mesh_error": "relative discretisation error",
    "u_error": "estimated error of u, over its range",
}


@dataclass(frozen=True, eq=False)
class Curve:
    """A run in a graph, whose values are drawn divided by 10^unit.

    label: ready for Matplotlib; empty if the run is alone.
    """

    table: Table
    label: str
    colour: Any
    unit: float

    def positive(self, of: Quantity) -> Floats:
        """A quantity for a logarithmic axis, with NaN for what cannot be on one."""
        logs = self.table.log10(of) - self.unit
        values: Floats = 10 ** np.where(abs(logs) < _DECADES, logs, np.nan)
        return values

    @np.errstate(all="ignore")
    def signed(self, name: str) -> Floats:
        """A variable, with NaN where it is too large to be drawn."""
        values = self.table.column(name) * 10 ** (self.table.decades(name) - self.unit)
        return np.where(abs(values) < 10.0**_DECADES, values, np.nan)

    def draw(self, ax: Axes, x: Floats | Indices, y: Floats, **line: Any) -> None:
        """Join the points that are known, if there are any."""
        known = np.isfinite(y)
        marker = "o" if known.sum() <= MARKED_POINTS else ""
        defaults = {"color": self.colour, "linewidth": 1.3, "marker": marker, "markersize": 2.5}
        if known.any():
            ax.plot(x[known], y[known], **(defaults | line))


def curves(runs: Runs, ax: Axes, of: Quantity, against: str = "step") -> tuple[list[Curve], float]:
    """The runs, and the unit of the axis for a quantity. A run's label names its own, if any.

    The colours go on from those that the axes already hold. Against the size of the mesh, the
    runs of a sweep that differ in the mesh alone are one curve.
    """
    pairs = stored(listed := entries(runs))
    if against in ("dofs", "vertices") and any(entry.member.summary for entry in listed):
        pairs = joined(listed, mesh_families(listed))
    names, tables = zip(*pairs, strict=True)
    taken = {line.get_color() for line in ax.lines if isinstance(line.get_color(), str)}
    colours: Sequence[Any] = [colour for colour in _COLOURS if colour not in taken]
    if len(colours) < len(tables):
        colours = list(colormaps["viridis"](np.linspace(0, 0.9, len(tables))))
    units = [_unit(table, of) for table in tables]
    shared = max(units) if np.ptp(units) < _DECADES / 2 else None
    found = []
    for table, name, colour, own in zip(tables, names, colours, units, strict=False):
        label = style.over(style.literal(name), own if shared is None else 0)
        found.append(Curve(table, label, colour, own if shared is None else shared))
    return found, shared or 0


def _unit(table: Table, of: Quantity) -> float:
    """The power of ten of the last value that is not 0, if that is extreme, and else 0."""
    logs = table.log10(of, signed=True)
    known = logs[np.isfinite(logs)]
    return float(np.floor(known[-1])) if len(known) and abs(known[-1]) > _DECADES / 2 else 0


def axis_label(of: Quantity) -> str:
    """The words for a quantity."""
    if isinstance(of, str):
        return _AXIS_LABELS.get(of) or LONG_NAMES[of]
    return style.literal(getattr(of, "attrs", {}).get("long_name", ""))


def scale_x(ax: Axes, against: str) -> None:
    """Counts of steps and meshes get a linear axis, and sizes and efforts a logarithmic one."""
    if against in ("step", "mesh_level", "linear_solves"):
        ax.xaxis.set_major_locator(
            MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        )
    elif any(np.max(line.get_xdata()) > 0 for line in ax.lines):
        ax.set_xscale("log", nonpositive="mask")
        low, high = ax.get_xlim()
        if 3 < high / low < 300:  # Matplotlib's labels between the powers of ten would overlap.
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 30 * low else (1, 3)))
            ax.xaxis.set_major_formatter("{x:,.10g}")
            ax.xaxis.set_minor_formatter(NullFormatter())


def scale_y(ax: Axes, absent: str) -> None:
    """A logarithmic axis, or the reason why there is nothing on it."""
    if ax.lines:
        ax.set_yscale("log")
    else:
        ax.text(0.5, 0.5, absent, transform=ax.transAxes, ha="center", va="center")
        ax.set_yticks([])
