"""The spaces as dense matrices, straight from their definitions. For small meshes only."""

from itertools import combinations
from math import factorial

import numpy as np

from pkac.discretization import Element, elements
from pkac.mesh.mesh import Mesh
from pkac.problem.quadrature import rule
from pkac.support.arrays import Floats, Indices


class Reference:
    """Each basis function is the polynomial that is 1 at one node of a cell and 0 at the rest.

    gradients: (point, axis, node). nodes: (cell, node of a cell). weights: (point,).
    sizes: (point, node), what the rounding of a gradient is proportional to.
    flatness: (point,), the condition number of its cell's volume and gradients.
    """

    def __init__(self, mesh: Mesh, element: Element = "P1") -> None:
        self.mesh, self.element, dim = mesh, element, mesh.dim
        self._pairs = list(combinations(range(dim + 1), 2))
        self.nodes = mesh.facets.of_cell if element == "CR" else mesh.cells
        if element == "P2":
            ends = np.sort(mesh.cells[:, self._pairs], axis=2).reshape(-1, 2)
            numbers = np.unique(ends, axis=0, return_inverse=True)[1].reshape(len(mesh.cells), -1)
            self.nodes = np.hstack([mesh.cells, len(mesh.points) + numbers])
        self.size = int(self.nodes.max()) + 1
        edges = mesh.points[mesh.cells[:, 1:]] - mesh.points[mesh.cells[:, :1]]
        self.volumes = np.abs(np.linalg.det(edges)) / factorial(dim)
        places, shares = elements.rule(element, dim)
        self.cells = np.tile(np.arange(len(edges)), len(shares))
        self.weights = np.outer(shares, self.volumes).ravel()
        self.flatness = (np.linalg.norm(edges, axis=2).prod(axis=1) / self.volumes)[self.cells]
        # Central differences along the edges from the first corner are exact for quadratics.
        steps = np.eye(dim + 1)[1:] - np.eye(dim + 1)[0]
        along = (self._shapes(places[:, None] + steps) - self._shapes(places[:, None] - steps)) / 2
        local = np.linalg.solve(edges, along[:, None]).reshape(len(self.cells), dim, -1)
        points, nodes = np.arange(len(self.cells))[:, None], self.nodes[self.cells]
        self.gradients = np.zeros((len(points), dim, self.size))
        self.gradients[points, :, nodes] = local.transpose(0, 2, 1)
        self.sizes = np.zeros((len(points), self.size))
        self.sizes[points, nodes] = (self.flatness * np.abs(local).max(axis=(1, 2)))[:, None]

    def gradient(self, u: Floats) -> Floats:
        """∇u, (point, component, axis)."""
        return (self.gradients @ u).transpose(0, 2, 1)

    def gradient_size(self, u: Floats) -> Floats:
        """The size of the terms of ``gradient``."""
        return (self.sizes @ np.abs(u))[:, :, None]

    def flux_load(self, flux: Floats) -> Floats:
        """Σ w flux:∇φᵢ, (node, component)."""
        return np.tensordot(self.gradients, self.weights[:, None, None] * flux, ([0, 1], [0, 2]))

    def flux_load_size(self, flux: Floats) -> Floats:
        """The size of the terms of ``flux_load``."""
        size: Floats = self.sizes.T @ (self.weights[:, None] * np.abs(flux).sum(axis=2))
        return size

    def mass(self, mass: Floats) -> Floats:
        """The matrix of ∫ m u v."""
        points, weights = rule(self.mesh.dim + 1)
        local = self._shapes(points).T * weights @ self._shapes(points)
        matrix, amounts = np.zeros((self.size, self.size)), (mass * self.volumes)[:, None, None]
        np.add.at(matrix, (self.nodes[:, :, None], self.nodes[:, None]), amounts * local)
        return matrix

    def load(self, source: Floats, facets: Indices, neumann: Floats) -> Floats:
        """∫ f φᵢ + ∫ h φᵢ by quadrature, for the arguments of ``Discretization.load``."""
        mesh, load = self.mesh, np.zeros((self.size, source.shape[2]))
        points, weights = rule(mesh.dim + 1)
        moments = (weights[:, None] * self._shapes(points)).T @ points @ source
        np.add.at(load, self.nodes, self.volumes[:, None, None] * moments)
        points, weights = rule(mesh.dim)
        vertices, cells = mesh.facets.vertices[facets], mesh.facets.cells[facets, 0]
        shapes = self._shapes(points @ (vertices[:, :, None] == mesh.cells[cells][:, None]))
        moments = np.einsum("q,fqn,fqm->fnm", weights, shapes, points @ neumann)
        np.add.at(load, self.nodes[cells], measures(mesh, vertices)[:, None, None] * moments)
        return load

    def _shapes(self, at: Floats) -> Floats:
        """A cell's basis functions (…, node of a cell) at barycentric coordinates (…, corner)."""
        if self.element != "P2":
            return at if self.element == "P1" else 1 - self.mesh.dim * at
        return np.concatenate([at * (2 * at - 1), 4 * at[..., self._pairs].prod(axis=-1)], axis=-1)


def measures(mesh: Mesh, facets: Indices) -> Floats:
    """The length or area of facets, given by their vertices."""
    edges = mesh.points[facets[:, 1:]] - mesh.points[facets[:, :1]]
    spanned = edges[:, 0] if mesh.dim == 2 else np.cross(edges[:, 0], edges[:, 1]) / 2
    lengths: Floats = np.linalg.norm(spanned, axis=1)
    return lengths
