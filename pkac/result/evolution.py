"""What ``evolve`` returns, or carries in its exception."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf, isfinite
from os import PathLike
from sys import float_info
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pkac.discretization.lagrange import evaluated
from pkac.mesh.mesh import Mesh
from pkac.records.step import Status
from pkac.records.time_step import TIME_COLUMNS, TimeStep
from pkac.support.arrays import Floats
from pkac.support.errors import InputError
from pkac.support.paths import local_path

if TYPE_CHECKING:
    import xarray

    from pkac.output.series import Frame

_DOUBTFUL = 0.01


@dataclass(frozen=True, eq=False)
class Evolution:
    """An evolution as far as it has come. Every time step in it has reached ``tol``.

    status: ``converged`` if the end is reached, and else why the next time step was not done.
    last: the last time. ``time``, ``u``, ``at`` and ``error_bound`` are its own.
    states: every time from 0 on, read from the store if there is one; with ``keep="last"`` one.
    """

    status: Status
    p: float
    last: TimeStep
    states: Sequence[TimeStep] = field(repr=False)
    _remarks: tuple[str, ...] = field(repr=False)
    _columns: Mapping[str, Any] = field(repr=False)

    log10_u_scale: ClassVar[float] = 0.0

    @property
    def converged(self) -> bool:
        """Whether the status is ``converged``."""
        return self.status == "converged"

    @property
    def mesh(self) -> Mesh:
        """The mesh."""
        return self.last.mesh

    @property
    def time(self) -> float:
        """The last time."""
        return self.last.time

    @property
    def u(self) -> Floats:
        """u at the last time, as (vertex, component)."""
        return self.last.u

    @property
    def error_bound(self) -> float:
        """How far u may be, in L², from the result of exactly solved time steps on this mesh."""
        return self.last.error_bound

    @property
    def remarks(self) -> tuple[str, ...]:
        """What a user should know of the problem and of the result."""
        size = float(np.max(self._columns["u_max"])) * self.mesh.measure**0.5
        if not self.error_bound > _DOUBTFUL * size > 0:
            return self._remarks
        return (
            *self._remarks,
            f"warning: error_bound exceeds {100 * _DOUBTFUL:g} % of the size of u, so u is not "
            "proven; take a smaller tol, or a smaller p if the data forces slopes above 1",
        )

    @cached_property
    def history(self) -> "xarray.Dataset":
        """One row for each time, as in the store."""
        import xarray

        rows = {name: np.asarray(self._columns[name]) for name in TIME_COLUMNS}
        return xarray.Dataset(
            {
                name: (("time", "component")[: row.ndim], row, {"long_name": TIME_COLUMNS[name]})
                for name, row in rows.items()
            }
        )

    def at(self, points: ArrayLike) -> Floats:
        """u at the last time at points (n, axis), as (n, component)."""
        return evaluated(self.mesh, self.u, points)

    def write(self, path: str | PathLike[str]) -> None:
        """Write the last time to a .vtu or .xdmf file, or every time to a .pvd series."""
        from pkac.output.series import check_series_or_output, is_series, write_series
        from pkac.output.solution import write_solution

        check_series_or_output(file := local_path(path))
        if not is_series(file):
            write_solution(file, *frame_of(self.last)[1:-1])
        elif len(self.states) <= self.last.time_step:
            raise InputError(f"cannot write {file}: with keep='last', only the last time is held")
        else:
            write_series(file, map(frame_of, self.states))

    def to_dict(self) -> dict[str, Any]:
        """The summary that ``--json`` prints."""
        last, mesh = self.last, self.mesh
        return {
            "status": self.status,
            "p": "inf" if self.p == inf else self.p,
            "dim": mesh.dim,
            "surface": mesh.is_surface,
            "components": last.u.shape[1],
            "vertices": len(mesh.points),
            "cells": len(mesh.cells),
            "measure": mesh.measure,
            "time": last.time,
            "end_time": last.end,
            "time_steps": last.time_step,
            "energy": _plain(last.energy),
            "integral": [_plain(each) for each in last.integral.tolist()],
            "u_max": last.u_max,
            "gap": float(np.max(self._columns["gap"][1:])) if last.time_step else None,
            "error_bound": _plain(last.error_bound),
            "contact_vertices": None if last.contact is None else int(last.contact.sum()),
            "linear_solves": last.linear_solves,
            "seconds": last.seconds,
            "remarks": list(self.remarks),
        }


def frame_of(step: TimeStep) -> "Frame":
    """A time for a file. All have one scale there, so a flux beyond the doubles is cut off."""
    from pkac.output.series import Frame

    @np.errstate(all="ignore")
    def unscaled(values: Floats) -> Floats:
        if step.log10_flux_scale == 0:
            return values
        sizes = 10 ** (np.log10(np.abs(values)) + step.log10_flux_scale)
        return np.sign(values) * np.minimum(sizes, float_info.max)

    flux, force = unscaled(step.flux), None if step.force is None else unscaled(step.force)
    return Frame(step.time_step, step.mesh, step.u, flux, None, step.contact, force, step.time)


def _plain(value: float) -> float | None:
    return value if isfinite(value) else None
