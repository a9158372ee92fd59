"""The elements, by where their nodes and their points lie."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Literal, TypeVar

import numpy as np

from pkac.linear.scatter import Scatter
from pkac.mesh.edges import Edges
from pkac.mesh.mesh import Mesh
from pkac.support.arrays import Floats, Indices, Mask, rows

# A backend supplies the first three. The last is built on them, in ``hybrid``.
Element = Literal["P1", "CR", "P2", "RT"]

_Values = TypeVar("_Values", Floats, Indices, Mask)
# For each size of a face, the weight at its centre. Both rules are exact for cubics. They hold the
# vertices, where |∇u| is largest, so that u cannot hide a steep slope between the points.
_QUADRATIC_RULES = {2: {1: 1 / 20, 2: 2 / 15, 3: 9 / 20}, 3: {1: 1 / 40, 3: 9 / 40}}


def faces(element: Element, dim: int) -> list[tuple[int, ...]]:
    """For each node of a cell, the corners at whose centre it lies."""
    if element == "CR":
        return list(combinations(range(dim + 1), dim))[::-1]
    sizes = (1, 2) if element == "P2" else (1,)
    return [face for size in sizes for face in combinations(range(dim + 1), size)]


def centres(faces: list[tuple[int, ...]], dim: int) -> Floats:
    """The barycentric coordinates (face, corner) of the centres of a cell's faces."""
    return np.array([np.eye(dim + 1)[list(face)].mean(axis=0) for face in faces])


def rule(element: Element, dim: int) -> tuple[Floats, Floats]:
    """The barycentric coordinates (point, corner) of a cell's points, and their shares of it."""
    shares = _QUADRATIC_RULES[dim] if element == "P2" else {dim + 1: 1.0}
    chosen = [face for size in shares for face in combinations(range(dim + 1), size)]
    return centres(chosen, dim), np.array([shares[len(face)] for face in chosen])


@dataclass(frozen=True, eq=False)
class Nodes:
    """The nodes of an element on a mesh. Each lies at the centre of some vertices.

    ``P1`` has the vertices, ``CR`` (Crouzeix–Raviart) the facets, and ``P2`` the vertices and then
    the edges. Facets and edges are in lexicographic order.

    of_cell: (node of a cell, cell), in the order of ``faces``.
    vertices: (node, k), the vertices around each node; one may repeat.
    """

    mesh: Mesh
    element: Element
    of_cell: Indices
    vertices: Indices

    @classmethod
    def of(cls, mesh: Mesh, element: Element) -> "Nodes":
        """The nodes of this element."""
        if element == "CR":
            return cls(mesh, element, mesh.facets.of_cell.T.astype(np.intp), mesh.facets.vertices)
        of_cell, vertices = mesh.cells.T.astype(np.intp), np.arange(len(mesh.points))[:, None]
        if element == "P2":
            edges = Edges.of(mesh.cells)
            of_cell = np.concatenate([of_cell, len(vertices) + edges.of_cell])
            vertices = np.concatenate([np.repeat(vertices, 2, axis=1), edges.vertices])
        return cls(mesh, element, of_cell, vertices)

    def __len__(self) -> int:
        return len(self.vertices)

    @cached_property
    def scatter(self) -> Scatter:
        """Sums up values (node of a cell, cell) at the nodes."""
        return Scatter(self.of_cell, len(self))

    def interpolate(self, values: Floats, bulges: Floats | None = None) -> Floats:
        """The function with these values (vertex, component), linear unless it has bulges.

        bulges: (edge, component), by how much it exceeds the linear one in the middle of each edge.
        """
        nodal: Floats = values[self.vertices].mean(axis=1)
        if bulges is not None:
            nodal[len(values) :] += bulges
        return nodal

    def split(self, u: Floats) -> tuple[Floats, Floats | None]:
        """The arguments of ``interpolate`` for a continuous function."""
        count = len(self.mesh.points)
        if self.element != "P2":
            return u, None
        return u[:count], u[count:] - u[self.vertices[count:]].mean(axis=1)

    def inherit(self, values: _Values) -> _Values:
        """At each node, the value at one of its vertices."""
        return rows(values, self.vertices[:, 0])

    def on_facets(self, facets: Indices) -> Indices:
        """The nodes (facet, k) that lie on these facets, as ``faces_of_facet`` orders them."""
        mesh, dim = self.mesh, self.mesh.dim
        cells = mesh.facets.cells[facets, 0]
        corners = (mesh.facets.vertices[facets, :, None] == mesh.cells[cells, None]).argmax(axis=2)
        local = np.zeros(2 ** (dim + 1), dtype=int)
        for number, face in enumerate(faces(self.element, dim)):
            local[sum(2**corner for corner in face)] = number
        sets = [(2 ** corners[:, face]).sum(axis=1) for face in faces_of_facet(self.element, dim)]
        nodes: Indices = self.of_cell[local[np.transpose(sets)], cells[:, None]]
        return nodes

    def fixed(self, vertices: Mask, facets: Mask) -> Mask:
        """The nodal values that are fixed with these vertices and facets, each (…, component)."""
        fixed = np.zeros((len(self), vertices.shape[1]), dtype=bool, order="F")
        for component, chosen in enumerate(facets.T):
            fixed[self.on_facets(np.flatnonzero(chosen)), component] = True
        is_vertex = self.vertices[:, :1] == self.vertices[:, -1:]
        np.copyto(fixed, self.inherit(vertices), where=is_vertex)
        return fixed


def faces_of_facet(element: Element, dim: int) -> list[tuple[int, ...]]:
    """The nodes on the facet that a cell's last corner faces."""
    return [face for face in faces(element, dim) if dim not in face]
