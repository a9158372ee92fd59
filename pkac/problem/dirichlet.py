"""Dirichlet conditions: which entry holds each facet and vertex, and the values there.

Each component of a facet, or of a tag's lone vertex, belongs to the last entry that names it.
A vertex is fixed if one of these is, and takes the value of the last such entry.
"""

from dataclasses import dataclass

import numpy as np

from pkac.mesh.edges import Edges, bubbles
from pkac.mesh.mesh import Mesh
from pkac.mesh.simplices import facet_measures
from pkac.problem.datum import Datum, PerCell, PerFacet, PerVertex, degree, finite, free, tag_of
from pkac.problem.fitting import Parts
from pkac.problem.integration import plain_fit
from pkac.problem.probing import Integrand
from pkac.problem.quadrature import rule
from pkac.support.arrays import ROUNDING, Floats, Indices, Mask
from pkac.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Condition:
    """A datum on the facets and vertices that later entries leave to it.

    binds: (component,), or one for all. values: (vertex, component), at ``vertices``.
    """

    datum: Datum
    binds: Mask
    facets: Indices
    vertices: Indices
    values: Floats

    def impose(self, g: Floats, fixed: Mask, fixed_facets: Mask) -> None:
        """Write the components that it binds."""
        g[self.vertices] = np.where(self.binds, self.values, g[self.vertices])
        fixed[self.vertices] |= self.binds
        fixed_facets[self.facets] |= self.binds

    def bend(self, mesh: Mesh, edges: Edges, g: Floats, bulges: Floats) -> None:
        """Write by how much it exceeds the linear g in the middle of its facets' edges."""
        own = np.unique(edges.around(mesh.facets.vertices[self.facets]))
        ends = edges.vertices[own]
        middles = self.values[np.searchsorted(self.vertices, ends)].mean(axis=1)
        if callable(self.datum) and degree(self.datum) is None and len(own):
            middles = self.datum(mesh.points[ends].mean(axis=1))
        excess = middles - g[ends].mean(axis=1)
        bulges[own] = np.where(self.binds, excess * (np.abs(excess) > self._noise), bulges[own])

    def misfit(self, mesh: Mesh, g: Floats, bent: tuple[Edges, Floats] | None = None) -> Floats:
        """The mean of |datum − interpolant of g| on each of its facets.

        bent: the bulges on these edges, if the interpolant is quadratic.
        """
        datum, vertices = self.datum, mesh.facets.vertices[self.facets]
        own, taken = self.values[np.searchsorted(self.vertices, vertices)], g[vertices]
        if callable(datum) and degree(datum) is None and len(vertices):
            if bent is None:
                measures = facet_measures(mesh.points, vertices)
                own = plain_fit(
                    Integrand(mesh.points, vertices, measures, lambda at, _: datum(at))
                ).values
            else:
                places, (edges, bulges) = rule(mesh.dim)[0], bent
                at = places @ mesh.points[vertices]
                own = datum(at.reshape(-1, at.shape[2])).reshape(*at.shape[:2], -1)
                taken = places @ taken + bubbles(places) @ bulges[edges.around(vertices)]
        misfit = np.abs(own - taken).mean(axis=1)
        total: Floats = (misfit * (self.binds & (misfit > self._noise))).sum(axis=1)
        return total

    @property
    def _noise(self) -> float:
        return 16 * ROUNDING * float(np.abs(self.values).max(initial=0))


def conditions(mesh: Mesh, parts: Parts) -> list[Condition]:
    """The entries that fix something, in their order."""
    taken_facets = np.zeros(len(mesh.facets), dtype=bool)
    taken_vertices = np.zeros(len(mesh.points), dtype=bool)
    found = []
    for name, datum in reversed(list(parts.items())):
        if isinstance(datum, PerCell | PerFacet):
            per = "cell" if isinstance(datum, PerCell) else "facet"
            raise InputError(f"Dirichlet data cannot be given per {per}; give it per vertex")
        tag, binds = tag_of(mesh, name), ~np.array(free(datum))
        facets = np.unique(mesh.facets.find(tag.facets))
        facets, lone = facets[~taken_facets[facets]], tag.vertices[~taken_vertices[tag.vertices]]
        vertices = np.union1d(mesh.facets.vertices[facets], lone).astype(int)
        taken_facets[facets] = taken_vertices[tag.facets] = taken_vertices[tag.vertices] = True
        if len(vertices) and binds.any():
            values = (
                finite(datum.values[vertices])
                if isinstance(datum, PerVertex)
                else datum(mesh.points[vertices])
            )
            found.append(Condition(datum, binds, facets, vertices, values))
    return found[::-1]


def unfreed(mesh: Mesh, parts: Parts, fixed: Mask) -> list[str]:
    """A remark for each tag of lone vertices that asks in vain to free them."""
    remarks = []
    for name, datum in list(parts.items())[1:]:
        if name is not None and any(free(datum)):
            lone = mesh.tag(name).vertices
            if np.any(fixed[lone] & free(datum)):
                remarks.append(f"a vertex of {name!r} is not free: another entry fixes it")
    return remarks
