"""A refined mesh with its relation to the coarse one: tags, regions and data follow it."""

from dataclasses import dataclass, replace

import numpy as np

from pkac.mesh.mesh import Mesh, Tag
from pkac.mesh.patches import Patches
from pkac.mesh.simplices import barycentric, signed_volumes
from pkac.support.arrays import Floats, Indices, rows

# Bisection puts vertices at dyadic barycentric coordinates. Rounding to this grid makes them exact.
_DYADIC_GRID = 2.0**8
# The share of its volume that a cell keeps when its vertices move to a curved boundary.
_LEAST_VOLUME = 0.02


@dataclass(frozen=True, eq=False)
class Refinement:
    """A fine mesh, and how it lies in the coarse one, whose vertices keep their numbers.

    parent_cell: (cell,), the coarse cell that holds each fine one.
    corners, weights: (new vertex, d+1), each new vertex as a combination of coarse vertices.
    """

    mesh: Mesh
    parent_cell: Indices
    corners: Indices
    weights: Floats

    @classmethod
    def of(cls, coarse: Mesh, points: Floats, cells: Indices, parent_cell: Indices) -> "Refinement":
        """Complete a backend's bisection of the straight cells: carry labels, curve the boundary.

        The first rows of ``points`` are the coarse vertices, in their order.
        """
        old = len(coarse.points)
        host = np.empty(len(points), dtype=np.int32)
        host[cells] = parent_cell[:, None]
        corners = coarse.cells[host[old:]]
        weights = barycentric(coarse.points, corners, points[old:])
        weights = np.round(weights * _DYADIC_GRID) / _DYADIC_GRID
        straight = cls(Mesh.trusted(points, cells), parent_cell, corners, weights)
        tags = {name: straight._carry_tag(coarse, tag) for name, tag in coarse.tags.items()}
        regions = {
            name: np.flatnonzero(np.isin(parent_cell, members))
            for name, members in coarse.regions.items()
        }
        points = straight.prolong(coarse.points)
        curvature = coarse.labels.curvature
        if curvature is not None:
            for name, radius in curvature.radii.items():
                new = np.unique(tags[name].facets[tags[name].facets >= old])
                points[new] *= radius / np.linalg.norm(points[new], axis=1, keepdims=True)
            if curvature.netgen:
                patches = straight._carry_patches(coarse, Patches.from_text(curvature.netgen))
                points = _untangled(points, patches.placed(points, old), cells)
                curvature = replace(curvature, netgen=patches.text())
        labels = replace(coarse.labels, tags=tags, regions=regions, curvature=curvature)
        return replace(straight, mesh=Mesh.trusted(points, cells, labels))

    def prolong(self, values: Floats) -> Floats:
        """Values at the coarse vertices, (vertex, k), interpolated at the fine ones."""
        new = np.einsum("vc,vck->vk", self.weights, values[self.corners])
        return np.asfortranarray(np.concatenate([values, new]))

    def inherit(self, values: Floats) -> Floats:
        """Values on the coarse cells, repeated on their children."""
        return rows(values, self.parent_cell)

    def places(self, coarse: Mesh) -> Floats:
        """The barycentric coordinates (cell, corner, parent's corner) of the fine cells."""
        cells, parents, old = self.mesh.cells, coarse.cells[self.parent_cell], len(coarse.points)
        places: Floats = (cells[:, :, None] == parents[:, None]).astype(float)
        cell, corner = np.nonzero(cells >= old)
        new = cells[cell, corner] - old
        same = self.corners[new, :, None] == parents[cell, None]
        places[cell, corner] = np.einsum("nk,nkj->nj", self.weights[new], same)
        return places

    def then(self, later: "Refinement", coarse: Mesh) -> "Refinement":
        """This refinement of a coarse mesh, and a later one of its fine mesh, as one."""
        mesh, parents = later.mesh, self.parent_cell[later.parent_cell]
        places = later.places(self.mesh) @ self.places(coarse)[later.parent_cell]
        host = np.empty(len(mesh.points), dtype=np.intp)
        host[mesh.cells.ravel()] = np.arange(mesh.cells.size)
        cell, corner = np.divmod(host[len(coarse.points) :], mesh.dim + 1)
        return Refinement(mesh, parents, coarse.cells[parents[cell]], places[cell, corner])

    def _carry_tag(self, coarse: Mesh, tag: Tag) -> Tag:
        return Tag(self._children(coarse, tag.facets)[0], tag.vertices)

    def _carry_patches(self, coarse: Mesh, patches: Patches) -> Patches:
        facets, parent = self._children(coarse, patches.facets)
        parent_corners, new = patches.facets[parent], facets - len(coarse.points)
        weights = (facets[:, :, None] == parent_corners[:, None, :]).astype(float)
        facet, corner = np.nonzero(new >= 0)
        same = self.corners[new[facet, corner], :, None] == parent_corners[facet, None, :]
        weights[facet, corner] = np.einsum("vc,vcp->vp", self.weights[new[facet, corner]], same)
        return patches.cut(facets, parent, weights)

    def _children(self, coarse: Mesh, parent_facets: Indices) -> tuple[Indices, Indices]:
        """The vertices of the fine facets that lie in some coarse ones, and each one's parent."""
        old, facets = len(coarse.points), coarse.facets
        row = np.full(len(facets), -1, dtype=np.int32)
        row[facets.find(parent_facets)] = np.arange(len(parent_facets))
        tagged = row >= 0
        touched = np.zeros(len(coarse.cells), dtype=bool)
        touched[facets.cells[tagged, 0]] = True
        children = np.flatnonzero(touched[self.parent_cell])
        parents, vertices = self.parent_cell[children], self.mesh.cells[children]
        is_new = vertices >= old
        corners = self.corners[vertices[is_new] - old]
        depends = self.weights[vertices[is_new] - old] != 0
        pieces, origins = [], []
        for corner in range(coarse.dim + 1):
            facet = facets.of_cell[parents, corner]
            apex = np.broadcast_to(coarse.cells[parents, corner, None], vertices.shape)
            on_facet = vertices != apex
            on_facet[is_new] = ~np.any(depends & (corners == apex[is_new][:, None]), axis=1)
            keep = tagged[facet] & (facets.cells[facet, 0] == parents)
            keep &= on_facet.sum(axis=1) == coarse.dim
            pieces.append(vertices[keep][on_facet[keep]].reshape(-1, coarse.dim))
            origins.append(row[facet[keep]])
        return np.concatenate(pieces), np.concatenate(origins)


def _untangled(straight: Floats, curved: Floats, cells: Indices) -> Floats:
    """The curved points, but the straight ones wherever a cell would collapse or turn over."""
    while True:
        moved = cells[np.any(curved != straight, axis=1)[cells].any(axis=1)]
        crushed = signed_volumes(curved, moved) / signed_volumes(straight, moved) < _LEAST_VOLUME
        if not crushed.any():
            return curved
        curved[moved[crushed]] = straight[moved[crushed]]
