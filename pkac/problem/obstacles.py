"""The obstacles at the vertices. Where cells disagree on a vertex, the tighter value holds."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from pkac.mesh.mesh import Mesh
from pkac.mesh.wording import spelled
from pkac.problem.datum import Datum, PerCell, PerFacet, PerVertex, degree, free
from pkac.problem.fitting import Parts
from pkac.problem.quadrature import probed_rule
from pkac.problem.sampling import DiscreteData
from pkac.support.arrays import ROUNDING, Floats, Indices
from pkac.support.errors import InputError

_SIGNS = {"lower": 1.0, "upper": -1.0}


@dataclass(frozen=True, eq=False)
class Obstacle:
    """values: (vertex,), ∓inf where there is none. error: (cell,), its distance from them."""

    name: str
    values: Floats
    error: Floats
    is_exact: bool


def obstacles(
    mesh: Mesh, lower: Parts, upper: Parts, data: DiscreteData
) -> tuple[Obstacle | None, Obstacle | None]:
    """The lower and the upper obstacle. One that crosses only by rounding is moved to touch."""
    low, high = _obstacle(mesh, "lower", lower), _obstacle(mesh, "upper", upper)
    if (low or high) and data.components > 1:
        raise InputError(f"obstacles need a scalar u, and this has {data.components} components")
    fixed, g = data.fixed[:, 0], data.dirichlet[:, 0]
    if high:
        high = _kept_off(mesh, high, np.where(fixed, g, -inf), "the Dirichlet data")
    if low:
        low = _kept_off(mesh, low, np.where(fixed, g, inf), "the Dirichlet data")
    if low and high:
        low = _kept_off(mesh, low, high.values, "the upper obstacle")
    return low, high


def _obstacle(mesh: Mesh, name: str, parts: Parts) -> Obstacle | None:
    """The work is done on a lower obstacle; an upper one is mirrored."""
    if not parts:
        return None
    sign, owner = _SIGNS[name], np.full(len(mesh.cells), -1)
    for number, region in enumerate(parts):
        owner[slice(None) if region is None else mesh.region(region)] = number
    corners, error = np.full(mesh.cells.shape, -inf), np.zeros(len(mesh.cells))
    is_linear = True
    for number, datum in enumerate(parts.values()):
        cells = np.flatnonzero(owner == number)
        if len(cells) and not all(free(datum)):
            corners[cells] = sign * _at_corners(mesh, name, datum, cells)
            error[cells] = _bulge(mesh, datum, cells, sign * corners[cells])
            is_linear = is_linear and degree(datum) is not None
    values = np.full(len(mesh.points), -inf)
    np.maximum.at(values, mesh.cells, corners)
    if not (is_held := np.isfinite(corners)).any():
        return None
    jumps = np.where(is_held, values[mesh.cells] - np.where(is_held, corners, 0.0), 0.0).max(axis=1)
    error += np.where(jumps > 16 * ROUNDING * _size(values), jumps, 0.0)
    # A facet whose vertices are all held counts as held, so it must lie on a cell that is.
    spanned = np.isfinite(values[mesh.facets.vertices]).all(axis=1)
    spanned[mesh.facets.of_cell[is_held.all(axis=1)]] = False
    bridged = np.isfinite(values[mesh.cells]).all(axis=1) & ~is_held.all(axis=1)
    is_exact = is_linear and not (error.any() or spanned.any() or bridged.any())
    return Obstacle(name, sign * values, error, is_exact)


def _at_corners(mesh: Mesh, name: str, datum: Datum, cells: Indices) -> Floats:
    """(k, corner), with the infinity of the obstacle's own side where an array has no value."""
    if isinstance(datum, PerFacet):
        raise InputError(f"the {name} obstacle cannot be given per facet; give it per vertex")
    vertices = mesh.cells[cells]
    if isinstance(datum, PerCell):
        values = datum.values[np.broadcast_to(cells[:, None], vertices.shape)]
    elif isinstance(datum, PerVertex):
        values = datum.values[vertices]
    else:
        used = np.unique(vertices)
        values = datum(mesh.points[used])[np.searchsorted(used, vertices)]
    if values.shape[2] > 1:
        raise InputError(f"the {name} obstacle must be a scalar, not {values.shape[2]} numbers")
    if (is_bad := ~(_SIGNS[name] * values[..., 0] < inf)).any():
        raise InputError(
            f"the {name} obstacle is {values[is_bad][0, 0]} at "
            f"{spelled(mesh.points[vertices[is_bad][0]])}; where there is none, "
            f"give {-_SIGNS[name] * inf}"
        )
    return values[..., 0]


def _bulge(mesh: Mesh, datum: Datum, cells: Indices, corners: Floats) -> Floats:
    """The largest distance that a rule's points show between a datum and its interpolant."""
    distance = np.zeros(len(cells))
    if callable(datum) and degree(datum) is None:
        places = mesh.points[mesh.cells[cells]]
        for point in probed_rule(mesh.cells.shape[1])[0]:
            distance = np.maximum(distance, np.abs(datum(point @ places)[:, 0] - corners @ point))
    return np.where(distance > 16 * ROUNDING * _size(corners), distance, 0.0)


def _kept_off(mesh: Mesh, obstacle: Obstacle, limit: Floats, what: str) -> Obstacle:
    values, sign = obstacle.values, _SIGNS[obstacle.name]
    excess = sign * (values - limit)
    worst = np.argmax(excess)
    if excess[worst] > 64 * ROUNDING * max(_size(values), _size(limit)):
        raise InputError(
            f"the {obstacle.name} obstacle crosses {what} at {spelled(mesh.points[worst])}: it is "
            f"{values[worst]:.9g} there, {excess[worst]:.3g} {'above' if sign > 0 else 'below'} "
            f"{limit[worst]:.9g}"
        )
    return replace(obstacle, values=np.where(excess > 0, limit, values))


def _size(values: Floats) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))
