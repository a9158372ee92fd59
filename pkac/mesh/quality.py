"""Cells with an angle near 180°, on which linear elements lock.

Thin cells as such do no harm. The gradient of an interpolant is off by h / sin θ times the second
derivatives, where θ is the largest angle of a cell and h its diameter.
"""

from itertools import combinations
from math import factorial
from typing import Any

import numpy as np

from pkac.mesh import simplices
from pkac.mesh.mesh import Mesh
from pkac.mesh.wording import spelled
from pkac.support.arrays import Floats, Indices

# A sliver has an angle above this, and an h / sin θ above this share of the domain's size.
_WIDE, _REACH = 170.0, 0.5
_BATCH = 2**15


def slivers(mesh: Mesh) -> Indices:
    """The cells that bind the slopes around them as a cell of the size of the domain would."""
    diameters, reach = mesh.diameters, _REACH * mesh.measure ** (1 / mesh.dim)
    wide = np.minimum(np.sin(np.radians(_WIDE)), diameters / reach)
    # sin θ ≥ d! |T| / hᵈ spares most cells the angles.
    thin = np.flatnonzero(factorial(mesh.dim) * mesh.volumes < wide * diameters**mesh.dim)
    angles = largest_angles(mesh.points, mesh.cells[thin])
    return np.compress((angles > _WIDE) & (np.sin(np.radians(angles)) < wide[thin]), thin)


def warnings(mesh: Mesh) -> list[str]:
    """A warning if there are slivers enough to cross the mesh. A few bind u only where they are."""
    found = slivers(mesh)
    if len(found) < len(mesh.points) ** (1 / mesh.dim) / 2:
        return []
    angles = largest_angles(mesh.points, mesh.cells[found])
    place = mesh.points[mesh.cells[found[np.argmax(angles)]]].mean(axis=0)
    return [
        f"warning: {len(found):,} of the {len(mesh.cells):,} cells are slivers, with angles of up "
        f"to {angles.max():.5g}°, as at {spelled(place)}; they make the mesh too stiff, so u and "
        "the energy can be far from the exact ones: mesh it anew, with the mesher's optimisation"
    ]


def worst_cells(mesh: Mesh, count: int = 3) -> list[dict[str, Any]]:
    """The cells with the largest angles, by their numbers in the input, ready for JSON."""
    angles = largest_angles(mesh.points, mesh.cells)
    worst = np.argsort(-angles.round(6), kind="stable")[:count]
    numbers = worst if mesh.source_cells is None else mesh.source_cells[worst]
    centres = simplices.centres(mesh.points, mesh.cells[worst])
    ratios = mesh.diameters[worst] / simplices.heights(mesh.points, mesh.cells[worst]).min(axis=1)
    return [
        {"cell": int(cell), "centre": at.tolist(), "angle": float(angle), "aspect": float(ratio)}
        for cell, at, angle, ratio in zip(numbers, centres, angles[worst], ratios, strict=True)
    ]


def largest_angles(points: Floats, cells: Indices) -> Floats:
    """In each cell, the largest angle between two edges or two faces, in degrees."""
    batches = np.array_split(cells, 1 + len(cells) // _BATCH)
    cosines = np.concatenate([_least_cosines(points, batch) for batch in batches])
    angles: Floats = np.degrees(np.arccos(np.clip(cosines, -1, 1)))
    return angles


def _least_cosines(points: Floats, cells: Indices) -> Floats:
    corners = range(cells.shape[1])
    along = {
        (i, j): simplices.unit(simplices.edge_vectors(points, cells[:, [i, j]])[0])
        for i, j in combinations(corners, 2)
    }
    cosines = []
    for i, j, k in combinations(corners, 3):
        a, b, c = along[i, j], along[j, k], along[i, k]
        cosines += [_dot(a, c), -_dot(a, b), _dot(b, c)]
    if len(corners) == 4:
        faces = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]]
        normals = [
            simplices.unit(simplices.facet_normals(points, cells[:, face])) for face in faces
        ]
        cosines += [-_dot(one, other) for one, other in combinations(normals, 2)]
    least: Floats = np.min(cosines, axis=0)
    return least


def _dot(left: Floats, right: Floats) -> Floats:
    products: Floats = np.einsum("kd,kd->k", left, right)
    return products
