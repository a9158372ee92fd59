"""The initial values of an evolution, at the vertices."""

import numpy as np

from pkac.mesh.mesh import Mesh
from pkac.problem.datum import Datum, PerCell, PerFacet, PerVertex, finite, free
from pkac.problem.evolving import at_time
from pkac.problem.fitting import Parts
from pkac.problem.pieces import totals
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError


def initial_values(mesh: Mesh, parts: Parts) -> Floats:
    """u at t = 0 as (vertex, component), with 0 outside the named regions.

    Where cells disagree on a vertex, it gets their mean by volume, which keeps the integral.
    """
    owner = np.full(len(mesh.cells), -1)
    for number, region in enumerate(parts):
        owner[slice(None) if region is None else mesh.region(region)] = number
    places = (np.flatnonzero(owner == number) for number in range(len(parts)))
    found = [
        (cells, _at_corners(mesh, datum, cells))
        for cells, datum in zip(places, at_time(parts, 0.0).values(), strict=True)
        if len(cells)
    ]
    widths = sorted({1, *(values.shape[2] for _, values in found)})
    if len(widths) > 2:
        raise InputError(f"the initial values mix {widths[1]} and {widths[-1]} components")
    corners = np.zeros((*mesh.cells.shape, widths[-1]))
    for cells, values in found:
        corners[cells] = values
    # As a change from any one of them, the mean of equal values is exact.
    u, vertices = np.zeros((len(mesh.points), widths[-1])), mesh.cells.ravel()
    u[mesh.cells] = corners
    volumes = np.repeat(mesh.volumes, mesh.cells.shape[1])[:, None]
    changes = volumes * (corners.reshape(len(vertices), -1) - u[vertices])
    return u + totals(vertices, changes, len(u)) / totals(vertices, volumes, len(u))


def _at_corners(mesh: Mesh, datum: Datum, cells: Indices) -> Floats:
    if isinstance(datum, PerFacet):
        raise InputError("the initial values cannot be given per facet; give them per vertex")
    if any(free(datum)):
        raise InputError("'free' belongs in Dirichlet data, not in the initial values")
    if isinstance(datum, PerCell):
        return finite(datum.values[cells, None])
    vertices = mesh.cells[cells]
    if isinstance(datum, PerVertex):
        return finite(datum.values[vertices])
    used = np.unique(vertices)
    return datum(mesh.points[used])[np.searchsorted(used, vertices)]
