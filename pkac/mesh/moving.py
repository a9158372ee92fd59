"""Moving the vertices of a mesh without spoiling its cells."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pkac.expression import Expression
from pkac.mesh import simplices
from pkac.mesh.facets import Facets
from pkac.mesh.plain import real_array
from pkac.mesh.wording import counted, spelled
from pkac.support.arrays import Floats, Indices, Mask
from pkac.support.errors import InputError

Displacement: TypeAlias = ArrayLike | Callable[[Floats], ArrayLike]

# By how many degrees the angle between two cells of a surface may change in one move.
_SWING = 150


def displaced(points: Floats, cells: Indices, facets: Facets, displacement: Displacement) -> Floats:
    """The moved points, unless the move flattens a cell or turns it over."""
    moved = points + _vectors(points, displacement)
    spoiled = simplices.are_flat(moved, cells)
    if points.shape[1] < cells.shape[1]:
        before, after = (simplices.signed_volumes(at, cells) > 0 for at in (points, moved))
        spoiled |= before != after
    else:
        spoiled |= _turned_over(points, moved, cells, facets)
    if spoiled.any():
        first = np.argmax(spoiled)
        raise InputError(
            f"the displacement inverts or flattens {counted(spoiled.sum(), 'cell')}, such as cell "
            f"{first} at {spelled(points[cells[first]].mean(axis=0))}; move in smaller steps"
        )
    return moved


def _turned_over(points: Floats, moved: Floats, cells: Indices, facets: Facets) -> Mask:
    """The cells that swing round against a neighbour. A surface may turn and bend as a whole."""
    pairs = facets.cells[facets.cells[:, 1] >= 0]
    cosines = []
    for at in (points, moved):
        normals = simplices.unit(simplices.facet_normals(at, cells))
        cosines.append(np.einsum("kd,kd->k", normals[pairs[:, 0]], normals[pairs[:, 1]]))
    swung = np.abs(np.subtract(*np.arccos(np.clip(cosines, -1, 1)))) > np.radians(_SWING)
    return np.isin(np.arange(len(cells)), pairs[swung])


def _vectors(points: Floats, displacement: Displacement) -> Floats:
    if isinstance(displacement, str):
        displacement = Expression(displacement)
    given = displacement(points.copy()) if callable(displacement) else displacement
    vectors = real_array(given, "the displacement")
    if vectors.shape not in (points.shape, points.shape[1:]):
        raise InputError(
            f"the displacement needs the shape {points.shape} or {points.shape[1:]}, "
            f"not {vectors.shape}"
        )
    finite = np.isfinite(np.broadcast_to(vectors, points.shape)).all(axis=1)
    if not finite.all():
        raise InputError(f"the displacement is not finite at {spelled(points[np.argmin(finite)])}")
    return vectors
