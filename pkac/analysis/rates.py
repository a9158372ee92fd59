"""Rates of convergence, fitted by least squares to logarithms."""

from dataclasses import dataclass
from math import log, nan, sqrt
from numbers import Integral

import numpy as np

from pkac.analysis.sources import Source
from pkac.analysis.table import Quantity, Table
from pkac.support.arrays import Floats
from pkac.support.errors import InputError


@dataclass(frozen=True)
class Fit:
    """A fitted value, its standard error (NaN for two points), and the steps that it rests on."""

    value: float
    error: float
    steps: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.value:.3g}" + (f" ± {self.error:.1g}" if len(self.steps) > 2 else "")


def convergence_rate(
    run: Source, of: Quantity = "mesh_error", against: str = "dofs", last: int | None = None
) -> Fit:
    """The exponent r in: of ≈ C · againstʳ.

    of: a variable of the history, a DataArray along ``step``, or a function that makes one of the
        history. Values that are not positive and finite are left out.
    against: a variable of the history. With ``dofs`` or ``vertices`` each mesh gives one point, its
        last step. ``step`` counts from 1.
    last: how many points to fit; by default the later half, and at least three.
    """
    return power_law(Table.of(run), of, against, last)


def contraction_factor(run: Source, of: Quantity = "gap", last: int | None = None) -> Fit:
    """The factor c in: of ≈ C · c^step, on the last mesh. See ``convergence_rate``."""
    table = Table.of(run)
    steps, levels = table.columns["step"], table.columns["mesh_level"]
    fit = _slope(table, np.where(levels == levels[-1], steps, nan), of, last)
    factor = 10**fit.value
    return Fit(factor, factor * log(10) * fit.error, fit.steps)


def power_law(table: Table, of: Quantity, against: str, last: int | None = None) -> Fit:
    """``convergence_rate`` for a table."""
    logs = np.log10(table.columns["step"] + 1) if against == "step" else table.log10(against)
    rows = table.rows_against(against)
    x = np.full(len(logs), nan)
    x[rows] = logs[rows]
    return _slope(table, x, of, last)


def _slope(table: Table, x: Floats, of: Quantity, last: int | None) -> Fit:
    """The slope of the logarithm of a quantity over x, which is NaN at the steps to leave out."""
    if last is not None and not (isinstance(last, Integral) and last >= 2):
        raise InputError(f"last must be a whole number, at least 2, not {last!r}")
    y = table.log10(of)
    rows = np.flatnonzero(np.isfinite(x + y))
    rows = rows[-(last or max(3, (len(rows) + 1) // 2)) :]
    if len(distinct := np.unique(x[rows])) < 2:
        name = of if isinstance(of, str) else "the quantity"
        raise InputError(
            f"a rate needs two points at which {name} is positive; the run has {len(distinct)}"
        )
    x, y = x[rows] - x[rows].mean(), y[rows] - y[rows].mean()
    slope = float(x @ y / (x @ x))
    misfit = y - slope * x
    error = sqrt(misfit @ misfit / (x @ x) / (len(rows) - 2)) if len(rows) > 2 else nan
    return Fit(slope, error, tuple(table.columns["step"][rows].tolist()))
