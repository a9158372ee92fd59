"""The history of an evolution against the time."""

import numpy as np
from matplotlib.axes import Axes

from pkac.plots.style import BLUE, axes, finish
from pkac.records.time_step import TIME_COLUMNS
from pkac.result.evolution import Evolution
from pkac.run.evolution import load_evolution
from pkac.store.document import PathLike
from pkac.support.errors import unknown

_LOGARITHMIC = ("gap", "change", "error_bound")
# More times than this get no markers.
_MARKED = 40


def evolution(run: Evolution | PathLike, ax: Axes | None = None, *, of: str = "energy") -> Axes:
    """A variable of an evolution's history against the time.

    run: an ``Evolution``, or its store.
    of: such as ``energy``, ``integral``, ``u_max``, ``change``, ``error_bound`` or ``gap``.
    """
    if of not in TIME_COLUMNS:
        raise unknown("variable", of, TIME_COLUMNS)
    history = (run if isinstance(run, Evolution) else load_evolution(run)).history
    times, ax = history["time"].values, axes(ax)
    columns = history[of].values.reshape(len(times), -1).T.astype(float)
    columns[~(np.abs(columns) < 1e300)] = np.nan
    if of in _LOGARITHMIC and np.any(columns > 0):
        ax.set_yscale("log")
        columns[columns <= 0] = np.nan
    for number, values in enumerate(columns):
        look = {"label": f"component {number}"} if len(columns) > 1 else {"color": BLUE}
        ax.plot(times, values, ".-" if len(times) <= _MARKED else "-", **look)  # type: ignore[arg-type]
    # What is kept constant is to look so, and not as its rounding does.
    finite = columns[np.isfinite(columns)]
    if finite.any() and np.ptp(finite) < 1e-9 * np.abs(finite).max():
        ax.set_ylim(*sorted((0.9 * finite[0], 1.1 * finite[0])))
    return finish(ax, "$t$", of.replace("u_max", "max $|u|$").replace("_", " "))
