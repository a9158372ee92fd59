"""Colours, labels and axes that the plots share."""

import re
from typing import Any

from matplotlib.axes import Axes

from pkac.support.errors import InputError

# Okabe and Ito's colours, which readers with a colour vision deficiency can tell apart.
BLUE, RED, GREEN, PURPLE, ORANGE, SKY = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
)
INK, GREY = "#222222", "#dddddd"
# A larger legend would hide the curves, and goes below the axes.
_ENTRIES, _LETTERS = 7, 36


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=(5.2, 3.9), layout="compressed")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be Matplotlib axes, not {type(ax).__name__}; list several runs")
    return ax


def literal(text: object) -> str:
    """A user's text in a form that Matplotlib neither reads as mathematics nor hides."""
    printable = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
    return " " * printable.startswith("_") + printable.replace("$", r"\$")


def over(label: str, decades: float) -> str:
    """The label of values that are divided by 10^decades."""
    return label if decades == 0 else f"{label} / $10^{{{decades:.0f}}}$"


def finish(ax: Axes, xlabel: str, ylabel: str, **legend: Any) -> Axes:
    """Label a graph, and give it a grid and a legend."""
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.grid(color=GREY, linewidth=0.5)
    if entries := ax.get_legend_handles_labels()[1]:
        look = {"loc": "best", "fontsize": "small", "framealpha": 0.85, "edgecolor": "none"}
        longest = max(len(re.sub(r"\$[^$]*\$", "xxx", entry)) for entry in entries)
        if len(entries) > _ENTRIES or longest > _LETTERS:
            columns = max(60 // (longest + 7), 1)
            legend |= {"loc": "upper center", "bbox_to_anchor": (0.5, -0.17), "ncols": columns}
        ax.legend(**(look | legend))
    return ax
