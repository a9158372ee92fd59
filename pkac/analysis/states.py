"""The mesh and the fields of a run at one moment."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pkac.analysis.sources import Stored, opened
from pkac.discretization.lagrange import cell_means
from pkac.mesh.mesh import Mesh
from pkac.mesh.simplices import edge_vectors
from pkac.store.reader import Run
from pkac.support.arrays import Floats, Indices, Mask
from pkac.support.errors import InputError


@dataclass(frozen=True, eq=False)
class State:
    """u (vertex, component) and the flux (cell, component, axis) on their mesh, as in a ``Result``.

    indicator: (cell,), the terms of ``eta2_mesh``, where they were computed and kept.
    row: the step's row of the history.
    contact, force: (vertex,), as in a ``Result``; only a best pair has them.
    """

    step: int
    mesh: Mesh
    u: Floats = field(repr=False)
    flux: Floats = field(repr=False)
    indicator: Floats | None = field(repr=False)
    row: Mapping[str, Any] = field(repr=False)
    contact: Mask | None = field(default=None, repr=False)
    force: Floats | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "flux", cell_means(self.mesh, self.flux))

    @property
    def log10_u_scale(self) -> float:
        """The power of ten by which u is divided: 0, unless it would not fit a double."""
        return float(self.row["log10_u_scale"])

    @property
    def log10_flux_scale(self) -> float:
        """The same for the flux."""
        return float(self.row["log10_flux_scale"])


def state(run: Stored, step: int | None = None, *, level: int | None = None) -> State:
    """The iterate of a step, or the best pair on the mesh of a level; by default the result.

    Numbers below zero count from the end. The best pairs are stored whatever ``keep`` was.
    """
    stored = opened(run)
    if step is not None and level is not None:
        raise InputError("give a step or a level, not both")
    if step is not None:
        row, (u, flux) = stored.row(step), stored.iterate(step)
        mesh = stored.mesh(row["mesh_level"])
        return State(row["step"], mesh, u, flux, stored.eta2_cell(step), row)
    level = -1 if level is None else level
    mesh, best = stored.mesh(level), stored.solution(level)
    last = int(np.flatnonzero(stored.columns["mesh_level"] == level % stored.levels)[-1])
    indicator = stored.eta2_cell(last) if last in stored.kept_steps(level) else None
    return State(
        last, mesh, best.u, best.flux, indicator, stored.row(last), best.contact, best.force
    )


def kept_states(stored: Run) -> Iterator[State]:
    """Every stored iterate in turn, without holding more than a few."""
    for level in range(stored.levels):
        steps = stored.kept_steps(level).tolist()
        if not steps:
            continue
        mesh = stored.mesh(level)
        for step, (u, flux, terms) in zip(steps, stored.iterates(level), strict=True):
            indicator = None if np.isnan(terms).all() else terms
            yield State(step, mesh, u, flux, indicator, stored.row(step))


def magnitude(values: Floats) -> Floats:
    """The Frobenius norm of each row, even where its square does not fit a double."""
    sizes: Floats = np.hypot.reduce(np.abs(values).reshape(len(values), -1), axis=1)
    return sizes


def gradient(points: Floats, cells: Indices, u: Floats) -> Floats:
    """∇u as (cell, component, axis)."""
    edges = np.stack(edge_vectors(points, cells), axis=1)
    rises = np.stack(edge_vectors(u, cells), axis=1)
    is_surface = edges.shape[1] < edges.shape[2]  # There the shortest solution is tangential.
    slopes: Floats = np.linalg.pinv(edges) @ rises if is_surface else np.linalg.solve(edges, rises)
    return slopes.transpose(0, 2, 1)
