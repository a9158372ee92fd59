"""How the bounds close and the errors fall."""

from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes

from pkac.analysis.rates import power_law
from pkac.analysis.table import Quantity, Runs
from pkac.plots.curves import Curve, axis_label, curves, scale_x, scale_y
from pkac.plots.style import INK, RED, axes, finish, over
from pkac.support.arrays import Floats
from pkac.support.errors import InputError


def convergence(
    runs: Runs, ax: Axes | None = None, *, of: Quantity = "gap", against: str = "step"
) -> Axes:
    """A quantity on a logarithmic axis. Against the size of the mesh, with its fitted rate.

    runs: one run, a list, or a mapping from labels to runs.
    of, against: as for ``analysis.convergence_rate``.
    """
    ax = axes(ax)
    drawn, unit = curves(runs, ax, of, against)
    for curve in drawn:
        x, y = curve.table.column(against), curve.positive(of)
        label, rows = curve.label, curve.table.rows_against(against)
        if against in ("dofs", "vertices"):
            with suppress(InputError):  # One mesh has no rate.
                fit = power_law(curve.table, of, against)
                _slope_line(ax, x[list(fit.steps)], y[list(fit.steps)], fit.value)
                slope = f"slope {fit.value:.2f}".replace("-", "−")
                label = f"{label}, {slope}" if label else slope
        curve.draw(ax, x[rows], y[rows], label=label)
    scale_x(ax, against)
    scale_y(ax, "no positive values")
    return finish(ax, axis_label(against), over(axis_label(of), unit))


def bounds(runs: Runs, ax: Axes | None = None, *, against: str = "step") -> Axes:
    """The bounds of the minimal energy on the mesh and, dashed, those of the exact one.

    Early bounds that lie far off are left outside the axes. See ``convergence``.
    """
    ax = axes(ax)
    drawn, unit = curves(runs, ax, "discrete_upper", against)
    ends = list(ax.get_ylim()) if ax.lines else []
    for curve in drawn:
        ends += _band(ax, curve, against, "discrete", curve.label or "minimum on the mesh")
        if np.isfinite(curve.table.columns["continuous_lower"]).any():
            exact = "exact minimum" if curve.table.guaranteed else "exact minimum, estimated"
            ends += _band(ax, curve, against, "continuous", "" if curve.label else exact)
    scale_x(ax, against)
    if ends:
        low, high = min(ends), max(ends)
        margin = 0.06 * (high - low if high - low > 1e-7 * abs(high) else abs(high) or 1)
        ax.set_ylim(low - margin, high + margin)
    return finish(ax, axis_label(against), over("bounds of the energy", unit))


def _band(ax: Axes, curve: Curve, against: str, kind: str, label: str) -> list[float]:
    """Draw a pair of bounds, and return the values that the axes should hold."""
    rows = curve.table.rows_against(against)
    x = curve.table.column(against)[rows]
    lower, upper = (curve.signed(f"{kind}_{end}")[rows] for end in ("lower", "upper"))
    known = np.isfinite(lower + upper)
    if not known.any():
        return []
    x, lower, upper = x[known], lower[known], upper[known]
    is_exact = kind == "continuous"
    colour = RED if is_exact and label else curve.colour
    line = {"color": colour, "linestyle": "--" if is_exact else "-", "zorder": 3 - is_exact}
    ax.fill_between(x, lower, upper, color=colour, alpha=0.1 if is_exact else 0.25, linewidth=0)
    curve.draw(ax, x, lower, **line)
    curve.draw(ax, x, upper, label=label, **line)
    values = np.concatenate([lower, upper])
    reach = max(abs(lower[-1]), abs(upper[-1]))
    near = values[abs(values - upper[-1]) <= reach]
    return [lower[-1], near.min(), near.max()]


def _slope_line(ax: Axes, x: Floats, y: Floats, slope: float) -> None:
    """The fitted power law, which passes through the geometric mean of its points."""
    ends = np.array([x.min(), x.max()])
    fitted = np.exp(np.log(y).mean() + slope * (np.log(ends) - np.log(x).mean()))
    ax.plot(ends, fitted, color=INK, linewidth=0.8, linestyle=":", zorder=3)
