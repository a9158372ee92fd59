"""The two spaces as dense matrices, straight from their definitions. For small meshes only."""

from math import factorial

import numpy as np

from pkac.discretization import Element
from pkac.mesh.mesh import Mesh
from pkac.problem.quadrature import rule
from pkac.support.arrays import Floats, Indices


class Reference:
    """Each basis function is the linear function that is 1 at one node of a cell and 0 at the rest.

    gradients: (cell, axis, node). nodes: (cell, corner).
    sizes: (cell, node), what the rounding of a gradient is proportional to.
    flatness: (cell,), the condition number of a cell's volume and gradients.
    """

    def __init__(self, mesh: Mesh, element: Element = "P1") -> None:
        self.mesh, self.element, dim = mesh, element, mesh.dim
        self.nodes = mesh.cells if element == "P1" else mesh.facets.of_cell
        self.size = len(mesh.points) if element == "P1" else len(mesh.facets)
        # The nodes of a cell in barycentric coordinates: its corners, or its facets' centroids.
        places = np.eye(dim + 1) if element == "P1" else (1 - np.eye(dim + 1)) / dim
        self._shapes = np.linalg.inv(places)
        edges = mesh.points[mesh.cells[:, 1:]] - mesh.points[mesh.cells[:, :1]]
        self.volumes = np.abs(np.linalg.det(edges)) / factorial(dim)
        self.flatness = np.linalg.norm(edges, axis=2).prod(axis=1) / self.volumes
        local = np.linalg.solve(edges, self._shapes[1:] - self._shapes[0])
        cells = np.arange(len(edges))[:, None]
        self.gradients = np.zeros((len(edges), dim, self.size))
        self.gradients[cells, :, self.nodes] = local.transpose(0, 2, 1)
        self.sizes = np.zeros((len(edges), self.size))
        self.sizes[cells, self.nodes] = (self.flatness * np.abs(local).max(axis=(1, 2)))[:, None]

    def gradient(self, u: Floats) -> Floats:
        """∇u, (cell, component, axis)."""
        return (self.gradients @ u).transpose(0, 2, 1)

    def gradient_size(self, u: Floats) -> Floats:
        """The size of the terms of ``gradient``."""
        return (self.sizes @ np.abs(u))[:, :, None]

    def flux_load(self, flux: Floats) -> Floats:
        """∫ flux:∇φᵢ, (node, component)."""
        return np.tensordot(self.gradients, self.volumes[:, None, None] * flux, ([0, 1], [0, 2]))

    def flux_load_size(self, flux: Floats) -> Floats:
        """The size of the terms of ``flux_load``."""
        size: Floats = self.sizes.T @ (self.volumes[:, None] * np.abs(flux).sum(axis=2))
        return size

    def load(self, source: Floats, facets: Indices, neumann: Floats) -> Floats:
        """∫ f φᵢ + ∫ h φᵢ by quadrature, for the arguments of ``Discretization.load``."""
        mesh, load = self.mesh, np.zeros((self.size, source.shape[2]))
        points, weights = rule(mesh.dim + 1)
        moments = (weights[:, None] * points @ self._shapes).T @ points @ source
        np.add.at(load, self.nodes, self.volumes[:, None, None] * moments)
        points, weights = rule(mesh.dim)
        vertices, cells = mesh.facets.vertices[facets], mesh.facets.cells[facets, 0]
        shapes = points @ (vertices[:, :, None] == mesh.cells[cells][:, None]) @ self._shapes
        moments = np.einsum("q,fqn,fqm->fnm", weights, shapes, points @ neumann)
        np.add.at(load, self.nodes[cells], measures(mesh, vertices)[:, None, None] * moments)
        return load


def measures(mesh: Mesh, facets: Indices) -> Floats:
    """The length or area of facets, given by their vertices."""
    edges = mesh.points[facets[:, 1:]] - mesh.points[facets[:, :1]]
    spanned = edges[:, 0] if mesh.dim == 2 else np.cross(edges[:, 0], edges[:, 1]) / 2
    lengths: Floats = np.linalg.norm(spanned, axis=1)
    return lengths
