"""The kernels of B and Bᵀ, for a tabulated element on straight cells."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pkac.discretization.elements import Nodes
from pkac.discretization.table import Table
from pkac.mesh.simplices import edge_vectors
from pkac.support import blocks
from pkac.support.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Operator:
    """The gradients of the basis functions at the points. The cell axis comes last.

    gradients: (k − 1, axis, point of a cell, cell), without the first, which is minus their sum.
    weights: (point of a cell, cell).
    """

    nodes: Nodes
    table: Table
    gradients: Floats
    weights: Floats

    @classmethod
    def of(cls, nodes: Nodes, table: Table) -> "Operator":
        """The table's derivatives, mapped to each cell."""
        mesh, derivatives = nodes.mesh, table.derivatives[:, 1:]
        shape = derivatives.shape[1], mesh.points.shape[1], len(derivatives), len(mesh.cells)
        gradients = np.empty(shape)

        def fill(cells: slice) -> None:
            barycentric = barycentric_gradients(mesh.points, mesh.cells[cells])
            np.einsum("qka,adc->kdqc", derivatives, barycentric, out=gradients[..., cells])

        blocks.each(fill, len(mesh.cells))
        return cls(nodes, table, gradients, table.shares[:, None] * mesh.volumes)

    def by_cell(self, values: Floats) -> Floats:
        """Values (point, …) with their axes reversed, as (…, point of a cell, cell)."""
        return values.T.reshape(*values.shape[:0:-1], *self.weights.shape)

    def gradient(self, u: Floats) -> Floats:
        """B u. Differences come first, so that a large constant in u costs no digits."""
        field = np.empty((self.weights.size, u.shape[1], self.gradients.shape[1]), order="F")
        out, columns = self.by_cell(field), np.ascontiguousarray(u.T, dtype=float)

        def fill(cells: slice) -> None:
            for component, values in enumerate(columns):
                local = values.take(self.nodes.of_cell[:, cells])
                local[1:] -= local[0]
                own = out[:, component, :, cells]
                np.einsum("kdqc,kc->dqc", self.gradients[..., cells], local[1:], out=own)

        blocks.each(fill, self.weights.shape[1])
        return field

    def flux_load(self, flux: Floats) -> Floats:
        """Bᵀ w flux."""
        fluxes = self.by_cell(flux)

        def local(cells: slice) -> Floats:
            weighted = fluxes[..., cells] * self.weights[:, cells]
            loads = np.empty((flux.shape[1], len(self.nodes.of_cell), weighted.shape[-1]))
            np.einsum("kdqc,dmqc->mkc", self.gradients[..., cells], weighted, out=loads[:, 1:])
            np.negative(loads[:, 1:].sum(axis=1), out=loads[:, 0])
            return loads

        return self.assembled(local, flux.shape[1])

    def assembled(self, local: Callable[[slice], Floats], components: int) -> Floats:
        """The sums at the nodes of values (component, k, cell), made for a block of cells."""
        return self.nodes.scatter(local, components).T


def barycentric_gradients(points: Floats, cells: Indices) -> Floats:
    """∇λ₁, …, ∇λ_d as (d, axis, cell). On a surface they are tangential."""
    edges = [edge.T for edge in edge_vectors(points, cells)]
    if len(edges[0]) == 2:
        normals = np.array([(edges[1][1], -edges[1][0]), (-edges[0][1], edges[0][0])])
    else:
        frame = edges if len(edges) == 3 else [*edges, _cross(*edges)]
        normals = np.array([_cross(frame[i - 2], frame[i - 1]) for i in range(len(edges))])
    normals /= np.einsum("dc,dc->c", normals[0], edges[0])
    return normals


def _cross(a: Floats, b: Floats) -> Floats:
    return np.array([a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)])
