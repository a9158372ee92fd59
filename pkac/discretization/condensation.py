"""Linear systems in which each cell's own unknowns are eliminated before the solver sees them."""

import numpy as np

from pkac.discretization.elements import Nodes
from pkac.discretization.operator import Operator, barycentric_gradients
from pkac.discretization.system import Factorization, System
from pkac.discretization.weight import Weight
from pkac.options import LinearSolver
from pkac.support import blocks
from pkac.support.arrays import Floats, Mask

# The numbers in the matrices of one block of cells.
_BLOCK = 2**18


class CondensedSystem(System):
    """A ``LinearSystem``. The nodes ``shared`` come first, in the mesh and in each cell.

    A cell's unknowns are numbered node by node. Gauss's elimination takes them from the last on.
    """

    def __init__(
        self,
        operator: Operator,
        shared: Nodes,
        fixed: Mask,
        factorization: Factorization,
        solver: LinearSolver,
        threads: int,
    ) -> None:
        super().__init__(operator, fixed, factorization, solver, threads, shared)
        nodes, table, self._components = operator.nodes, operator.table, fixed.shape[1]
        self._of_cell, self._kept = nodes.of_cell, len(shared.of_cell) * self._components
        self._slopes = barycentric_gradients(nodes.mesh.points, nodes.mesh.cells)
        products = np.einsum("q,qka,qlb->klabq", table.shares, *2 * [table.derivatives])
        self._products = products.reshape(table.mass.size, -1)
        self._is_pinned = self._local(fixed)[self._kept :]
        # Of each eliminated unknown: its row over its pivot, and on the diagonal 1 over the pivot.
        size = len(nodes.of_cell) * self._components
        self._rows = [np.empty((j + 1, len(nodes.mesh.cells))) for j in range(self._kept, size)]
        self._length = max(_BLOCK // size**2, 16)

    def assemble(
        self, weight: Weight, mass: Floats | None = None, diagonal: Floats | None = None
    ) -> None:
        assert diagonal is None, "this element has no values at points for an obstacle to hold"
        pattern, m, shared = self._pattern, self._components, self._nodes.of_cell
        first, second = np.transpose(pattern.pairs)
        between = np.empty((m, m, len(pattern.pairs), shared.shape[1]))
        totals = np.empty((m, m, *shared.shape))

        def condense(cells: slice) -> None:
            matrix, sums = self._condensed(weight, mass, cells)
            matrix = matrix.reshape(len(shared), m, len(shared), m, -1).transpose(1, 3, 0, 2, 4)
            between[..., cells] = matrix[:, :, first, second]
            totals[..., cells] = sums.reshape(len(shared), m, m, -1).transpose(1, 2, 0, 3)

        blocks.each(condense, shared.shape[1], self._length)
        entries = pattern.scatter(lambda cells: between[..., cells], m, m)
        count = pattern.edges
        entries[..., :count] += entries[..., count : 2 * count].swapaxes(0, 1)
        entries[..., count : 2 * count] = entries[..., :count].swapaxes(0, 1)
        # The diagonal follows from the rows' sums, so that rounding gives constants no energy.
        own = self._nodes.scatter(lambda cells: totals[..., cells], m, m)
        for place in np.ndindex(m, m):
            entries[place][2 * count :] = own[place] - pattern.off_diagonal_sums(entries[place])
        self._take(entries, is_coupled=True)

    def solve(self, load: Floats, tolerance: float) -> Floats:
        kept, m, shared = self._kept, self._components, self._nodes
        local = self._local(load)
        local[:kept] = 0
        for j, row in reversed(list(enumerate(self._rows, kept))):
            local[:j] -= row[:j] * local[j]
        passed = local[:kept].reshape(len(shared.of_cell), m, -1).swapaxes(0, 1)
        gathered = shared.scatter(lambda cells: passed[..., cells], m).T
        u = np.empty(load.shape, order="F")
        u[: len(shared)] = super().solve(load[: len(shared)] + gathered, tolerance)
        local[:kept] = u[shared.of_cell].swapaxes(1, 2).reshape(kept, -1)
        for j, row in enumerate(self._rows, kept):
            local[j] = row[j] * local[j] - np.einsum("kc,kc->c", row[:j], local[:j])
        own = self._of_cell[len(shared.of_cell) :]
        u[own] = local[kept:].reshape(len(own), m, -1).swapaxes(1, 2)
        return u

    def _local(self, values: np.ndarray) -> np.ndarray:
        """Values (node, component) as (unknown of a cell, cell)."""
        return values[self._of_cell].swapaxes(1, 2).reshape(-1, self._of_cell.shape[1])

    def _condensed(
        self, weight: Weight, mass: Floats | None, cells: slice
    ) -> tuple[Floats, Floats]:
        """The cells' matrices on the kept unknowns, and their products with each constant."""
        table, kept, m = self._operator.table, self._kept, self._components
        nodes, volumes = len(table.mass), self._operator.nodes.mesh.volumes[cells]
        matrix = self._products @ (volumes * self._pulled_back(weight, cells))
        matrix = matrix.reshape(m, m, nodes, nodes, -1)
        sums: Floats = np.zeros((nodes, m, m, len(volumes)))
        for component in range(m if mass is not None else 0):
            assert mass is not None
            matrix[component, component] += table.mass[..., None] * (mass[cells] * volumes)
            sums[:, component, component] = np.outer(table.mass.sum(axis=1), mass[cells] * volumes)
        matrix = matrix.transpose(2, 0, 3, 1, 4).reshape(nodes * m, nodes * m, -1)
        sums = sums.reshape(nodes * m, m, -1)
        for j, row in reversed(list(enumerate(self._rows, kept))):
            is_pinned, column = self._is_pinned[j - kept, cells], matrix[:j, j]
            row[j, cells] = np.where(is_pinned, 0.0, 1 / matrix[j, j])
            factors = row[:j, cells] = column * row[j, cells]
            sums[:j] -= factors[:, None] * sums[j]
            sums[:j, j % m] -= is_pinned * column
            matrix[:j, :j] -= factors[:, None] * column
        return matrix[:kept, :kept], sums[:kept]

    def _pulled_back(self, weight: Weight, cells: slice) -> Floats:
        """W ∇λₐ·∇λᵦ, as (component, component, a · b · point, cell)."""
        by_cell, slopes, m = self._operator.by_cell, self._slopes[..., cells], self._components
        scalar = by_cell(weight.scalar)[:, cells]
        tensor = np.zeros((m, m, len(slopes), len(slopes), *scalar.shape))
        tensor[np.diag_indices(m)] = np.einsum("adc,bdc->abc", slopes, slopes)[:, :, None] * scalar
        for dyad in weight.dyads:
            one, other = (np.einsum("adc,dmqc->maqc", slopes, by_cell(x)[..., cells]) for x in dyad)
            product = one[:, None, :, None] * other[None, :, None]
            tensor += product + product.transpose(1, 0, 3, 2, 4, 5)
        return tensor.reshape(m, m, -1, scalar.shape[1])
