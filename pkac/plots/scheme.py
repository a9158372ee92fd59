"""What the scheme did: its relaxation interval, and the indicators behind each action."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array

from pkac.analysis.sources import Source
from pkac.analysis.table import Runs
from pkac.errors import InputError
from pkac.plots.curves import curves, scale_x, scale_y
from pkac.plots.style import BLUE, GREEN, ORANGE, RED, axes, finish, over

# Each indicator with its symbol and colour, the action that it calls for, and the words for that.
_INDICATORS = (
    ("eta2_eps_lower", r"$\eta^2_{\varepsilon_-}$", BLUE, "lower_eps", r"lower $\varepsilon_-$"),
    ("eta2_eps_upper", r"$\eta^2_{\varepsilon_+}$", RED, "raise_eps", r"raise $\varepsilon_+$"),
    ("eta2_iteration", r"$\eta^2_\mathrm{iter}$", ORANGE, "iterate", "iterate"),
    ("eta2_mesh", r"$\eta^2_h$", GREEN, "refine", "refine"),
)
_STRIP = 0.045


def relaxation(runs: Runs, ax: Axes | None = None) -> Axes:
    """The ends of the interval ε at each step: ε₋, and dashed ε₊ where that is finite.

    runs: one run, a list, or a mapping from labels to runs.
    """
    ax = axes(ax)
    drawn = curves(runs, ax)
    units = [curve.unit("eps_lower", "eps_upper") for curve in drawn]
    shared = units[0] if len(set(units)) == 1 else 0
    for curve, unit in zip(drawn, units, strict=True):
        steps, label = curve.table.columns["step"], over(curve.label, unit - shared)
        lower, upper = curve.positive("eps_lower", unit), curve.positive("eps_upper", unit)
        line = {"drawstyle": "steps-mid"}
        curve.draw(ax, steps, upper, label="" if label else r"$\varepsilon_+$", ls="--", **line)
        curve.draw(ax, steps, lower, label=label or r"$\varepsilon_-$", **line)
        if not label:
            ax.fill_between(steps, lower, upper, step="mid", color=curve.colour, alpha=0.1, lw=0)
    scale_x(ax, "step")
    scale_y(ax, "no relaxation")
    return finish(ax, "step", over(r"relaxation $\varepsilon$", shared))


def indicators(run: Source, ax: Axes | None = None) -> Axes:
    """The four indicators at each step, above a strip in the colour of the action taken."""
    ax = axes(ax)
    curve, *others = curves(run, ax)
    if others:
        raise InputError("the indicators are drawn for one run at a time")
    steps, actions = curve.table.columns["step"], curve.table.columns["action"]
    unit = curve.unit(*(name for name, *_ in _INDICATORS))
    strip = np.zeros((1, len(steps), 4))
    for name, symbol, colour, action, words in _INDICATORS:
        values, taken = curve.positive(name, unit), actions == action
        label = f"{symbol}: {words}" if taken.any() else symbol
        if np.isfinite(values).any():
            # An indicator that is 0, or was not computed, leaves a gap; the dots show lone values.
            dots = {"marker": "o", "markersize": 3 if len(steps) < 60 else 1.5}
            lone = ~np.isfinite(np.pad(values, 1, constant_values=np.nan))
            marked = lone[:-2] & lone[2:] | (len(steps) < 60)
            ax.plot(steps, values, color=colour, lw=1.1, label=label, markevery=marked, **dots)
        elif taken.any():
            ax.fill_between([], [], color=colour, label=words)
        strip[0, taken] = to_rgba_array(colour)
    scale_x(ax, "step")
    scale_y(ax, "all indicators are 0")
    ax.set_xlim(-0.5, len(steps) - 0.5)
    if ax.lines:
        low, high = np.log10(ax.get_ylim())
        ax.set_ylim(bottom=10 ** max(low - 1.3 * _STRIP * (high - low), -300))
    below = ax.inset_axes((0, 0, 1, _STRIP), xticks=[], yticks=[])
    below.imshow(strip, aspect="auto", interpolation="nearest" if len(steps) < 400 else "auto")
    below.set_ylabel("action", rotation=0, ha="left", va="center", fontsize="small")
    below.yaxis.set_label_position("right")
    return finish(ax, "step", over("indicator", unit), ncols=2, columnspacing=1, loc="upper right")
