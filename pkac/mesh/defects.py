"""Flaws that leave a mesh usable, but make it another domain than its author may have meant."""

import numpy as np

from pkac.mesh import simplices
from pkac.mesh.facets import Facets
from pkac.mesh.location import Locator
from pkac.mesh.wording import MEANT_AS_VOLUME, counted, spelled
from pkac.support.arrays import Floats, Indices, rows
from pkac.support.errors import InputError

# Things closer than this share of a cell's height touch.
_TOUCHING = 1e-5
# The cosine of the angle, about 1°, below which two cells of a surface lie on each other.
_SHUT = 0.9998


def defects(points: Floats, cells: Indices, facets: Facets) -> list[str]:
    """A warning for each kind of flaw, with a place where it shows, and a remark on a surface.

    Only a surface may have three cells on one facet. Any other such mesh is refused.
    """
    is_surface = points.shape[1] == cells.shape[1]
    found = [
        _branching(points, facets, is_surface),
        _coincident(points, cells, facets) or _unmatched(points, cells, facets),
        _folded(points, cells, facets),
    ]
    warnings = [f"warning: {text}" for text in found if text]
    if not is_surface:
        return warnings
    if len(facets.boundary):
        return [*warnings, "the mesh is an open surface in 3D, and u is sought on it"]
    return [*warnings, f"the mesh is a closed surface, and u is sought on it; {MEANT_AS_VOLUME}"]


def hinge_cosines(points: Floats, cells: Indices, facets: Facets) -> Floats:
    """The cosine of the angle between the cells at each inner edge of a surface; −1 if flat."""
    inner = np.flatnonzero(facets.cells[:, 1] >= 0)
    sides = [
        np.column_stack([facets.vertices[inner], facets.apexes(cells, inner, s)]) for s in (0, 1)
    ]
    one, other = (simplices.unit(simplices.facet_normals(points, side)) for side in sides)
    cosines: Floats = np.einsum("kd,kd->k", one, other)
    return cosines


def pieces(cells: Indices) -> tuple[int, Indices]:
    """The number of pieces that hang together by vertices, and the piece of each vertex."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = np.tile(cells[:, 0], cells.shape[1] - 1), cells[:, 1:].ravel(order="F")
    graph = coo_array((np.ones(len(links[0]), dtype=bool), links), shape=(cells.max() + 1,) * 2)
    count, piece = connected_components(graph, directed=False)
    return int(count), piece


def _branching(points: Floats, facets: Facets, is_surface: bool) -> str | None:
    shared = facets.vertices[facets.sharing() > 2]
    if len(shared) == 0:
        return None
    place = spelled(points[shared[0]].mean(axis=0))
    if not is_surface:
        raise InputError(
            f"the mesh overlaps itself: three or more cells share a facet, as at {place}"
        )
    return (
        f"the surface branches at {counted(len(shared), 'edge')}, as at {place}; "
        "u is continuous there, and the fluxes of all sheets balance"
    )


def _coincident(points: Floats, cells: Indices, facets: Facets) -> str | None:
    from scipy.spatial import KDTree

    outer = facets.vertices[facets.boundary]
    if len(outer) == 0:  # Only a mesh that is folded over has no boundary.
        return None
    beside = cells[facets.cells[facets.boundary, 0]]
    reach = np.full(len(points), np.inf)
    np.minimum.at(reach, outer, _TOUCHING * simplices.heights(points, beside).min(axis=1)[:, None])
    vertices = np.unique(outer)
    distances, nearest = KDTree(points[vertices]).query(points[vertices], k=2)
    pairs = vertices[nearest[distances[:, 1] <= reach[vertices]]]
    if len(pairs) == 0:
        return None
    count, piece = pieces(cells)
    cuts = piece[pairs[:, 0]] != piece[pairs[:, 1]]
    effect = f"cut the mesh into {count:,} pieces" if cuts.any() else "make a slit in the mesh"
    return (
        f"{len(pairs):,} coincident vertices {effect}, as at "
        f"{spelled(points[pairs[np.argmax(cuts), 0]])}; the seam counts as boundary, "
        "so merge them unless that is meant"
    )


def _unmatched(points: Floats, cells: Indices, facets: Facets) -> str | None:
    """Boundary facets with a cell right behind them: hanging vertices, or pieces that overlap."""
    outer = facets.boundary
    if len(outer) == 0:
        return None
    centres = simplices.centres(points, facets.vertices[outer])
    behind = centres + _TOUCHING * (centres - points[facets.apexes(cells, outer)])
    rim = np.unique(facets.cells[outer, 0])
    found = Locator(points, cells[rim], reach=_TOUCHING)(behind)[0]
    covered = (found >= 0) & (rim[found] != facets.cells[outer, 0])
    if not covered.any():
        return None
    return (
        f"cells meet without sharing their vertices at {counted(covered.sum(), 'facet')}, as at "
        f"{spelled(centres[np.argmax(covered)])}; the seam counts as boundary"
    )


def _folded(points: Floats, cells: Indices, facets: Facets) -> str | None:
    """Inner facets whose two cells lie on the same side, or on a surface flat on each other."""
    inner = np.flatnonzero(facets.cells[:, 1] >= 0)
    if points.shape[1] == cells.shape[1]:
        found = inner[hinge_cosines(points, cells, facets) > _SHUT]
    else:
        corners = rows(facets.vertices, inner)
        normals, origins = simplices.facet_normals(points, corners), rows(points, corners[:, 0])
        offsets = (rows(points, facets.apexes(cells, inner, side)) - origins for side in (0, 1))
        first, second = (np.einsum("kd,kd->k", normals, offset) > 0 for offset in offsets)
        found = inner[first == second]
    if len(found) == 0:
        return None
    return (
        f"the mesh is tangled: cells overlap at {counted(len(found), 'facet')}, as at "
        f"{spelled(points[facets.vertices[found[0]]].mean(axis=0))}; the overlap counts twice"
    )
