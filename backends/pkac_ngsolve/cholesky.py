"""NGSolve's sparse Cholesky factorization, whose ordering is found once."""

from typing import Any

import ngsolve
import numpy as np

from pkac.support.arrays import Floats, Mask
from pkac_ngsolve.basis import Basis
from pkac_ngsolve.edges import Edges
from pkac_ngsolve.library import bare_mesh


class Cholesky:
    """The inverse, on the free nodal values (node, component), of a matrix of NGSolve's space."""

    def __init__(self, basis: Basis, edges: Edges, free: Mask) -> None:
        nodes, size = free.shape
        self._matrix = _empty_matrix(basis, size)
        _, columns, starts = self._matrix.CSR()
        rows = np.repeat(np.arange(free.size), np.diff(starts).astype(np.intp))
        # NGSolve numbers one component after the other.
        (a, rows), (b, columns) = np.divmod(rows, nodes), np.divmod(np.asarray(columns), nodes)
        entries = edges.among(np.arange(nodes))[rows, columns]
        if not np.array_equal(edges.columns[entries], columns):
            raise RuntimeError("NGSolve does not number the facets in the order of their vertices")
        self._places = (a * size + b) * len(edges.rows) + entries
        self._free = ngsolve.BitArray(free.T.ravel().tolist())
        self._load, self._solution = self._matrix.CreateColVector(), self._matrix.CreateColVector()
        self._inverse: Any = None

    def update(self, blocks: Floats) -> None:
        """Factor the matrix of these blocks."""
        self._matrix.AsVector().FV().NumPy()[:] = blocks.take(self._places)
        if self._inverse is None:
            self._inverse = self._matrix.Inverse(self._free, inverse="sparsecholesky")
        else:
            self._inverse.Update()

    def solve(self, load: Floats, tolerance: float) -> Floats:
        """The solution for a load that is zero where fixed, valid until the next solve."""
        self._load.FV().NumPy()[:] = load.T.ravel()
        self._inverse.Mult(self._load, self._solution)
        return np.asarray(self._solution.FV().NumPy()).reshape(load.shape, order="F")


def _empty_matrix(basis: Basis, components: int) -> Any:
    """A matrix with the sparsity pattern of the space."""
    mesh = bare_mesh(basis.mesh.points, basis.mesh.cells)
    space = ngsolve.FESpace("h1ho" if basis.element == "P1" else "nonconforming", mesh, order=1)
    space = space if components == 1 else space**components
    trial, test = space.TnT()
    form = ngsolve.BilinearForm(space)
    form += 0 * ngsolve.InnerProduct(trial, test) * ngsolve.dx
    return form.Assemble().mat
