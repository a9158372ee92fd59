"""The local basis functions of all cells, as arrays with the cell axis last."""

from dataclasses import dataclass

import numpy as np

from pkac.discretization import Element
from pkac.mesh.mesh import Mesh
from pkac.mesh.simplices import edge_vectors
from pkac.support.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Basis:
    """nodes: (corner, cell). gradients: (corner, axis, cell). size: the number of nodes."""

    mesh: Mesh
    element: Element
    nodes: Indices
    gradients: Floats
    size: int

    @classmethod
    def of(cls, mesh: Mesh, element: Element) -> "Basis":
        """The barycentric coordinates λᵢ for P1, and 1 − d λᵢ for Crouzeix–Raviart."""
        gradients = _barycentric_gradients(mesh)
        if element == "P1":
            return cls(mesh, element, mesh.cells.T.astype(np.intp), gradients, len(mesh.points))
        nodes = mesh.facets.of_cell.T.astype(np.intp)
        return cls(mesh, element, nodes, -mesh.dim * gradients, len(mesh.facets))

    def offsets(self, cells: Indices, start: Indices, end: Indices) -> Floats:
        """The vector from one local node of each given cell to another, (k, axis)."""
        points, corners = self.mesh.points, self.mesh.cells
        edge = points[corners[cells, end]] - points[corners[cells, start]]
        return edge if self.element == "P1" else edge / -self.mesh.dim


def _barycentric_gradients(mesh: Mesh) -> Floats:
    edges = [edge.T for edge in edge_vectors(mesh.points, mesh.cells)]
    gradients = np.empty((mesh.dim + 1, mesh.dim, len(mesh.cells)))
    if mesh.dim == 2:
        gradients[1], gradients[2] = (edges[1][1], -edges[1][0]), (-edges[0][1], edges[0][0])
    else:
        for i, axis in np.ndindex(3, 3):
            a, b, j, k = edges[i - 2], edges[i - 1], axis - 2, axis - 1
            gradients[i + 1, axis] = a[j] * b[k] - a[k] * b[j]
    gradients[1:] /= np.einsum("dc,dc->c", gradients[1], edges[0])
    gradients[0] = -gradients[1:].sum(axis=0)
    return gradients
