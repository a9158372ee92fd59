"""The space whose feasible fluxes are the Raviart–Thomas fields of order 1, with div τ = −f.

A function v is linear on each cell and, apart from that, on each facet. Its gradient is defined by

    Σ_points w Bv·ψ = −∫_T v_T div ψ + ∫_∂T v_F ψ·n        for each Raviart–Thomas field ψ on T,

at the points of ``P2``. More unknowns in each cell make up all fields that are orthogonal to the ψ.
So Bᵀ w τ = ℓ says: τ is such a field, its divergence is −f, and its normal part is continuous.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations, permutations

import numpy as np

from pkac.discretization.condensation import CondensedSystem
from pkac.discretization.elements import Nodes, rule
from pkac.discretization.space import TabulatedSpace
from pkac.discretization.table import Table
from pkac.mesh.edges import Edges
from pkac.mesh.mesh import Mesh
from pkac.support.arrays import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class HybridNodes(Nodes):
    """The corners of the facets, and then what belongs to one cell alone: its corners first."""

    @classmethod
    def on(cls, mesh: Mesh) -> "HybridNodes":
        """The nodes on a mesh."""
        dim, count, facets = mesh.dim, len(mesh.cells), mesh.facets
        cells, of_cell = mesh.cells.T.astype(np.intp), []
        for opposite, corner in permutations(range(dim + 1), 2):
            rank = (np.delete(cells, opposite, axis=0) < cells[corner]).sum(axis=0)
            of_cell.append(rank + dim * facets.of_cell[:, opposite].astype(np.intp))
        own = len(table(dim).mass) - len(of_cell)
        of_cell.extend(dim * len(facets) + np.arange(own * count).reshape(own, count))
        corners = np.concatenate([facets.vertices.ravel(), *cells])
        vertices = [np.repeat(corners[:, None], dim + 1, axis=1), *[mesh.cells] * (own - dim - 1)]
        return cls(mesh, "RT", np.array(of_cell), np.concatenate(vertices))

    @property
    def shared(self) -> Nodes:
        """Those on the facets."""
        dim = self.mesh.dim
        vertices = self.vertices[: dim * len(self.mesh.facets), :1]
        return Nodes(self.mesh, "RT", self.of_cell[: dim * (dim + 1)], vertices)

    def interpolate(self, values: Floats, bulges: Floats | None = None) -> Floats:
        """The function that has the gradient of a quadratic one."""
        nodal = super().interpolate(values)
        if bulges is not None and bulges.any():
            local = bulges[Edges.of(self.mesh.cells).of_cell]
            nodal[self.of_cell] += np.tensordot(_of_bubbles(self.mesh.dim), local, 1)
        return nodal

    def on_facets(self, facets: Indices) -> Indices:
        return np.add.outer(self.mesh.dim * facets.astype(np.intp), np.arange(self.mesh.dim))

    def fixed(self, vertices: Mask, facets: Mask) -> Mask:
        fixed = np.zeros((len(self), facets.shape[1]), dtype=bool, order="F")
        fixed[self.on_facets(np.arange(len(facets)))] = facets[:, None]
        return fixed


class HybridSpace(TabulatedSpace):
    """A ``Discretization``. Only the unknowns on the facets reach the linear solver."""

    @classmethod
    def beside(cls, space: TabulatedSpace) -> "HybridSpace":
        """On the mesh of another space, and with its solvers."""
        tools = space.factorization, space.bisect, space.linear_solver, space.threads
        return cls(space.mesh, "RT", table(space.mesh.dim), *tools)

    @cached_property
    def nodes(self) -> HybridNodes:
        return HybridNodes.on(self.mesh)

    def system(self, fixed: Mask) -> CondensedSystem:
        solvers = self.factorization, self.linear_solver, self.threads
        return CondensedSystem(self._operator, self.nodes.shared, fixed, *solvers)


def cell_values(mesh: Mesh, v: Floats) -> Floats:
    """A function's v_T at the corners, numbered as points are."""
    return np.asfortranarray(v[mesh.dim * len(mesh.facets) :][: mesh.cells.size])


@cache
def table(dim: int) -> Table:
    """The element, whose constants are 1 at every node."""
    places, shares = rule("P2", dim)
    identity, weights = np.eye(dim + 1), np.repeat(shares, dim)
    corners, slopes = identity[:, 1:], _slopes(dim)
    on_cell, on_facet = _products(dim + 1), _products(dim)
    sides = list(permutations(range(dim + 1), 2))
    # Each ψ at the points, with the right side above for each nodal function.
    fields, loads = [], []
    for i, axis in np.ndindex(dim + 1, dim):
        fields.append(np.outer(places[:, i], corners[axis + 1]))
        traces = [(i != a) * on_facet[0, int(i != b)] * -dim * slopes[a, axis] for a, b in sides]
        loads.append([*traces, *-on_cell.sum(axis=0) * slopes[i, axis]])
    for i in range(1, dim + 1):  # λᵢ(x − xᵢ) has no normal part, and the divergence (d+1) λᵢ − 1.
        fields.append(places[:, [i]] * (places[:, 1:] - corners[i]))
        loads.append([*np.zeros(len(sides)), *(on_cell.sum(axis=0) - (dim + 1) * on_cell[i])])
    basis = np.reshape(fields, (len(fields), -1))
    weak = basis.T @ np.linalg.solve(basis * weights @ basis.T, loads)
    others = np.linalg.svd(basis * np.sqrt(weights))[2][len(basis) :].T / np.sqrt(weights)[:, None]
    own = slice(len(sides), len(sides) + dim + 1)
    weak[:, own] -= others.sum(axis=1, keepdims=True) / (dim + 1)
    derivatives = np.hstack([weak, others]).reshape(len(places), dim, -1).swapaxes(1, 2)
    count = derivatives.shape[1]
    moments, mass = np.zeros((count, dim + 1)), np.zeros((count, count))
    moments[own] = mass[own, own] = on_cell
    return Table(shares, derivatives, moments, on_facet, mass)


@cache
def _of_bubbles(dim: int) -> Floats:
    """The nodal values (node, pair) with the gradient and the mean of each bubble 4 λᵢλⱼ."""
    places, slopes, element = rule("P2", dim)[0], _slopes(dim), table(dim)
    wanted = [
        [
            *4 * (np.outer(places[:, i], slopes[j]) + np.outer(places[:, j], slopes[i])).ravel(),
            4 * _products(dim + 1)[0, 1],
        ]
        for i, j in combinations(range(dim + 1), 2)
    ]
    gradients = element.derivatives.swapaxes(1, 2).reshape(-1, len(element.mass))
    return np.linalg.solve([*gradients, element.moments.sum(axis=1)], np.transpose(wanted))


def _slopes(dim: int) -> Floats:
    """∇λᵢ on the reference cell."""
    return np.vstack([-np.ones(dim), np.eye(dim)])


def _products(corners: int) -> Floats:
    """The means of λᵢλⱼ on a simplex."""
    return (1 + np.eye(corners)) / (corners * (corners + 1))
