"""A refined mesh with its relation to the coarse one: tags, regions and data follow it."""

from dataclasses import dataclass, replace

import numpy as np

from pkac.arrays import Floats, Indices, rows
from pkac.mesh.mesh import Mesh, Tag
from pkac.mesh.simplices import barycentric

# Bisection puts vertices at dyadic barycentric coordinates. Rounding to this grid makes them exact.
_DYADIC_GRID = 2.0**8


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
        if coarse.labels.curvature is not None:
            for name, radius in coarse.labels.curvature.radii.items():
                new = np.unique(tags[name].facets[tags[name].facets >= old])
                points[new] *= radius / np.linalg.norm(points[new], axis=1, keepdims=True)
        labels = replace(coarse.labels, tags=tags, regions=regions)
        return replace(straight, mesh=Mesh.trusted(points, cells, labels))

    def prolong(self, values: Floats) -> Floats:
        """Values at the coarse vertices, (vertex, k), interpolated at the fine ones."""
        new = np.einsum("vc,vck->vk", self.weights, values[self.corners])
        return np.asfortranarray(np.concatenate([values, new]))

    def inherit(self, values: Floats) -> Floats:
        """Values on the coarse cells, repeated on their children."""
        return rows(values, self.parent_cell)

    def _carry_tag(self, coarse: Mesh, tag: Tag) -> Tag:
        """A fine facet is tagged if it lies in a tagged facet of its cell's parent."""
        old, facets = len(coarse.points), coarse.facets
        tagged = np.zeros(len(facets), dtype=bool)
        tagged[facets.find(tag.facets)] = True
        touched = np.zeros(len(coarse.cells), dtype=bool)
        touched[facets.cells[tagged, 0]] = True
        children = np.flatnonzero(touched[self.parent_cell])
        parents, vertices = self.parent_cell[children], self.mesh.cells[children]
        is_new = vertices >= old
        corners = self.corners[vertices[is_new] - old]
        depends = self.weights[vertices[is_new] - old] != 0
        pieces = []
        for corner in range(coarse.dim + 1):
            facet = facets.of_cell[parents, corner]
            apex = np.broadcast_to(coarse.cells[parents, corner, None], vertices.shape)
            on_facet = vertices != apex
            on_facet[is_new] = ~np.any(depends & (corners == apex[is_new][:, None]), axis=1)
            keep = tagged[facet] & (facets.cells[facet, 0] == parents)
            keep &= on_facet.sum(axis=1) == coarse.dim
            pieces.append(vertices[keep][on_facet[keep]].reshape(-1, coarse.dim))
        return Tag(np.concatenate(pieces), tag.vertices)
