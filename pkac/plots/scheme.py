"""What the scheme did: its relaxation interval, and the indicators behind each action."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from pkac.analysis.table import Runs
from pkac.plots.curves import MARKED_POINTS, curves, scale_x, scale_y
from pkac.plots.style import BLUE, GREEN, RED, axes, finish, over
from pkac.support.arrays import Floats, Indices, Mask
from pkac.support.errors import InputError

# Each indicator with its symbol and colour, the action that it calls for, and the words for that.
_INDICATORS = (
    ("eta2_eps_lower", r"$\eta^2_{\varepsilon_-}$", BLUE, "lower_eps", r"lower $\varepsilon_-$"),
    ("eta2_eps_upper", r"$\eta^2_{\varepsilon_+}$", RED, "raise_eps", r"raise $\varepsilon_+$"),
    ("eta2_iteration", r"$\eta^2_\mathrm{iter}$", "#999999", "iterate", "iterate"),
    ("eta2_mesh", r"$\eta^2_h$", GREEN, "refine", "refine"),
)
_STRIP = 0.045


def relaxation(runs: Runs, ax: Axes | None = None) -> Axes:
    """The ends of the interval ε at each step: ε₋, and dashed ε₊ where that is finite.

    runs: one run, a list, or a mapping from labels to runs.
    """
    ax = axes(ax)
    drawn, unit = curves(runs, ax, "eps_lower")
    for curve in drawn:
        steps, label = curve.table.columns["step"], curve.label
        lower, upper = curve.positive("eps_lower"), curve.positive("eps_upper")
        line = {"drawstyle": "steps-mid"}
        curve.draw(ax, steps, upper, label="" if label else r"$\varepsilon_+$", ls="--", **line)
        curve.draw(ax, steps, lower, label=label or r"$\varepsilon_-$", **line)
        if not label:
            ax.fill_between(steps, lower, upper, step="mid", color=curve.colour, alpha=0.1, lw=0)
    scale_x(ax, "step")
    scale_y(ax, "no relaxation")
    return finish(ax, "step", over(r"relaxation $\varepsilon$", unit))


def indicators(run: Runs, ax: Axes | None = None) -> Axes:
    """The four indicators at each step, above a strip in the colour of the action taken."""
    ax = axes(ax)
    (curve, *others), unit = curves(run, ax, "dual_energy")
    if others:
        raise InputError("the indicators are drawn for one run at a time")
    steps, actions = curve.table.columns["step"], curve.table.columns["action"]
    values = {name: curve.positive(name) for name, *_ in _INDICATORS}
    for name, symbol, colour, action, words in _INDICATORS:
        taken, computed = actions == action, np.isfinite(curve.table.columns[name])
        layer = 1.9 if action == "iterate" else 2
        _strip(ax, taken, colour, layer)
        label = f"{symbol}: {words}" if taken.any() else symbol
        if np.isfinite(values[name]).any():
            line = {"color": colour, "label": label, "zorder": layer}
            _broken_line(ax, steps[computed], values[name][computed], line)
        elif taken.any():
            ax.fill_between([], [], color=colour, label=words)
    scale_x(ax, "step")
    scale_y(ax, "all indicators are 0")
    ax.set_xlim(-0.5, len(steps) - 0.5)
    if ax.lines:
        _make_room(ax, np.log10(list(values.values())))
    ax.text(1.015, _STRIP / 2, "action", transform=ax.transAxes, va="center", fontsize="small")
    above = (0, _STRIP, 1, 1 - _STRIP)
    return finish(ax, "step", over("indicator", unit), bbox_to_anchor=above, labelspacing=0.3)


def _broken_line(ax: Axes, steps: Indices, values: Floats, line: dict[str, Any]) -> None:
    """A line with a gap where an indicator is 0, and a dot for each value that stands alone."""
    absent = np.isnan(np.pad(values, 1, constant_values=np.nan))
    marked = (absent[:-2] & absent[2:]) | (len(steps) <= MARKED_POINTS)
    ax.plot(steps, values, linewidth=1.1, marker="o", markersize=2.5, markevery=marked, **line)


def _make_room(ax: Axes, logs: Floats) -> None:
    """Limits that leave out values far below all that led to an action, and room for the strip."""
    leading = np.fmax.reduce(logs[:3] if np.isfinite(logs[:3]).any() else logs)
    low, high = max(float(np.nanmin(logs)), float(np.nanmin(leading)) - 3), float(np.nanmax(logs))
    span = max(high - low, 1)
    ax.set_ylim(10 ** (low - 2 * _STRIP * span), 10 ** (high + _STRIP * span))


def _strip(ax: Axes, taken: Mask, colour: str, layer: float) -> None:
    """Bars along the bottom. Their outline keeps a single step among thousands in sight."""
    spans = np.flatnonzero(np.diff(taken, prepend=False, append=False)).reshape(-1, 2) - 0.5
    bars = [[(start, 0), (end, 0), (end, _STRIP), (start, _STRIP)] for start, end in spans]
    strip = PolyCollection(bars, color=colour, linewidth=0.3, zorder=layer + 0.3)
    strip.set_transform(ax.get_xaxis_transform())
    ax.add_collection(strip, autolim=False)
