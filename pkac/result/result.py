"""What a solve returns, or carries in its exception when it stops short."""

from dataclasses import dataclass, field
from functools import cached_property
from math import inf, isfinite, isnan, log10
from os import PathLike
from sys import float_info
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pkac.discretization.lagrange import cell_means, evaluated
from pkac.mesh.mesh import Mesh
from pkac.problem.problem import Problem
from pkac.records.history import History
from pkac.records.step import Status, Step
from pkac.support.arrays import Floats, Mask
from pkac.support.errors import PkacError
from pkac.support.plugins import load_mesher
from pkac.theory.energies import gradient

if TYPE_CHECKING:
    import xarray

Bounds = tuple[float | None, float | None]

_ADVICE = {
    "step_limit": "raise max_steps",
    "vertex_limit": "raise max_vertices if the memory allows, or ask for a larger adapt",
    "memory_limit": "give it more memory, or ask for a larger adapt",
    "precision_limit": "doubles cannot do better here; ask for a larger tol or adapt",
    "interrupted": "a stored run can be resumed",
}


@dataclass(frozen=True, eq=False)
class Result:
    """The solution on the last mesh, with its bounds. What does not fit a double is None.

    u: (vertex, component). flux: (cell, component, axis). They are divided by 10^log10_u_scale and
        10^log10_flux_scale, which are 1 unless the values lie beyond 1e±290. At order 2, u goes on
        with the middles of the edges, and the flux and the gradient are means over the cells.
    indicator: (cell,), the estimator's terms, in the unit of the history's energies.
    energy: J(u). discrete_bounds, continuous_bounds: of min J on this mesh, and of the exact one.
    guaranteed: whether the continuous bounds are proven, and not an estimate.
    u_settled: whether u is within ``u_tol`` of the minimiser on this mesh; None if not examined.
    u_error: with ``adapt_u``, the estimated largest distance from the exact u, over its range.
    contact, force: (vertex,), where u touches an obstacle, and the obstacles' nodal force: positive
        from the lower and negative from the upper, scaled like the flux. None without obstacles.
    w: (vertex, component), the dual variable of a mass term, which tends to u. None without one.
    """

    status: Status
    problem: Problem
    u: Floats = field(repr=False)
    flux: Floats = field(repr=False)
    indicator: Floats | None = field(repr=False)
    energy: float | None
    log10_abs_energy: float | None = field(repr=False)
    discrete_bounds: Bounds | None
    continuous_bounds: Bounds | None
    guaranteed: bool
    gap: float
    u_settled: bool | None
    linear_solves: int
    seconds: float
    linear_seconds: float = field(repr=False)
    log10_u_scale: float = field(repr=False)
    log10_flux_scale: float = field(repr=False)
    remarks: tuple[str, ...]
    _history: History = field(repr=False)
    contact: Mask | None = field(default=None, repr=False)
    force: Floats | None = field(default=None, repr=False)
    w: Floats | None = field(default=None, repr=False)
    u_error: float | None = None

    @classmethod
    def of(cls, last: Step, history: History, status: Status | None = None) -> "Result":
        """The result of a run that ended with this step."""
        decades = last.log10_energy_scale
        continuous = _last_bracket(history)
        has_size = isfinite(last.energy) and last.energy != 0
        return cls(
            status=status or last.status or "interrupted",
            problem=last.problem,
            u=np.array(last.solution.u, order="C"),
            flux=np.array(cell_means(last.mesh, last.solution.flux), order="C"),
            indicator=last.eta2_cell,
            energy=_plain(last.energy, decades),
            log10_abs_energy=log10(abs(last.energy)) + decades if has_size else None,
            discrete_bounds=_bounds(last.discrete_lower, last.discrete_upper, decades),
            continuous_bounds=continuous,
            guaranteed=continuous is not None and not last.problem.caveats,
            gap=last.gap,
            u_settled=last.u_settled,
            linear_solves=last.linear_solves,
            seconds=last.seconds,
            linear_seconds=last.linear_seconds,
            log10_u_scale=last.log10_u_scale,
            log10_flux_scale=last.log10_flux_scale,
            remarks=last.remarks,
            _history=history,
            contact=last.solution.contact,
            force=last.solution.force,
            w=last.solution.w,
            u_error=_plain(last.u_error, 0),
        )

    @property
    def mesh(self) -> Mesh:
        """The last mesh."""
        return self.problem.mesh

    @property
    def converged(self) -> bool:
        """Whether the status is ``converged``."""
        return self.status == "converged"

    @property
    def u_max(self) -> float | None:
        """The largest |u|."""
        return _plain(float(np.hypot.reduce(np.abs(self.u), axis=1).max()), self.log10_u_scale)

    @cached_property
    def gradient(self) -> Floats:
        """∇u as (cell, component, axis), scaled like u."""
        return np.ascontiguousarray(gradient(self.mesh, self.u))

    @cached_property
    def history(self) -> "xarray.Dataset":
        """One row a step, as in the store."""
        return self._history.to_dataset()

    def at(self, points: ArrayLike) -> Floats:
        """u at points (n, axis), as (n, component)."""
        return evaluated(self.mesh, self.u, points)

    def write(self, path: str | PathLike[str]) -> None:
        """Write u, the flux, the indicator, the contact and the regions to a .vtu or .xdmf file."""
        from pkac.output import write_solution

        write_solution(path, self.mesh, self.u, self.flux, self.indicator, self.contact, self.force)

    def to_ngsolve(self) -> Any:
        """u and the flux as NGSolve GridFunctions."""
        return load_mesher().grid_functions(self.mesh, self.u, self.flux)

    def to_dict(self) -> dict[str, Any]:
        """The summary that ``--json`` prints."""
        return {
            "status": self.status,
            "p": "inf" if self.problem.p == inf else self.problem.p,
            "dim": self.mesh.dim,
            "surface": self.mesh.is_surface,
            "components": self.problem.components,
            "order": self.problem.order,
            "vertices": len(self.mesh.points),
            "cells": len(self.mesh.cells),
            "measure": self.mesh.measure,
            "energy": self.energy,
            "log10_abs_energy": self.log10_abs_energy,
            "discrete_bounds": self.discrete_bounds and list(self.discrete_bounds),
            "continuous_bounds": self.continuous_bounds and list(self.continuous_bounds),
            "guaranteed": self.guaranteed,
            "gap": _plain(self.gap, 0),
            "u_max": self.u_max,
            "u_settled": self.u_settled,
            "u_error": self.u_error,
            "contact_vertices": None if self.contact is None else int(self.contact.sum()),
            "steps": len(self._history),
            "linear_solves": self.linear_solves,
            "seconds": self.seconds,
            "linear_seconds": self.linear_seconds,
            "remarks": list(self.remarks),
        }


class StoppedShort(PkacError):
    """A run ended without converging. ``result`` holds what it reached."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        result = self.result
        reached, advice = f"a gap of {result.gap:.2g}", _ADVICE[result.status]
        if result.status == "precision_limit" and not isfinite(result.gap):
            advice = "no finite bounds were found, so a larger tol does not help"
        elif result.u_error is not None:
            reached += f" and a u_error of {result.u_error:.2g}"
            advice = advice.replace("tol or ", "").replace("adapt", "adapt_u")
        return f"stopped with {result.status} at {reached}: {advice}"


def _plain(value: float, decades: float) -> float | None:
    """value · 10^decades, if a double holds it to full precision."""
    if value == 0 or not isfinite(value):
        return 0.0 if value == 0 else None
    if not float_info.min_10_exp < log10(abs(value)) + decades < float_info.max_10_exp:
        return None
    return float(value * 10.0 ** (decades // 2) * 10.0 ** (decades - decades // 2))


def _bounds(lower: float, upper: float, decades: float) -> Bounds | None:
    bounds = _plain(lower, decades), _plain(upper, decades)
    return None if bounds == (None, None) else bounds


def _last_bracket(history: History) -> Bounds | None:
    """The last one computed: an interrupted run may have none on its last mesh."""
    names = ("continuous_lower", "continuous_upper", "log10_energy_scale")
    rows = zip(*(reversed(history.columns[name]) for name in names), strict=True)
    return next((_bounds(*row) for row in rows if not isnan(row[0])), None)
