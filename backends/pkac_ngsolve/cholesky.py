"""NGSolve's sparse Cholesky factorization, whose ordering is found once."""

from typing import Any

import ngsolve
import numpy as np

from pkac.discretization import Nodes
from pkac.linear.pattern import Pattern
from pkac.support.arrays import Floats, Mask
from pkac_ngsolve.library import threaded
from pkac_ngsolve.spaces import library_space


class Cholesky:
    """The inverse, on the free nodal values (node, component), of a matrix of NGSolve's space."""

    def __init__(self, numbering: Nodes, edges: Pattern, free: Mask, threads: int) -> None:
        nodes, size = free.shape
        self._threads = threads, free.size
        with threaded(*self._threads):
            self._matrix = _empty_matrix(numbering, size)
        _, columns, starts = self._matrix.CSR()
        rows = np.repeat(np.arange(free.size), np.diff(starts).astype(np.intp))
        # NGSolve numbers one component after the other.
        (a, rows), (b, columns) = np.divmod(rows, nodes), np.divmod(np.asarray(columns), nodes)
        entries = edges.among(np.arange(nodes))[rows, columns]
        if not np.array_equal(edges.columns[entries], columns):
            raise RuntimeError("NGSolve does not number the nodes in the order of their vertices")
        self._places = (a * size + b) * len(edges.rows) + entries
        self._free = ngsolve.BitArray(free.T.ravel().tolist())
        self._load, self._solution = self._matrix.CreateColVector(), self._matrix.CreateColVector()
        self._inverse: Any = None

    def update(self, blocks: Floats) -> None:
        """Factor the matrix of these blocks."""
        self._matrix.AsVector().FV().NumPy()[:] = blocks.take(self._places)
        with threaded(*self._threads):
            if self._inverse is None:
                self._inverse = self._matrix.Inverse(self._free, inverse="sparsecholesky")
            else:
                self._inverse.Update()

    def solve(self, load: Floats, tolerance: float) -> Floats:
        """The solution for a load that is zero where fixed, valid until the next solve."""
        self._load.FV().NumPy()[:] = load.T.ravel()
        with threaded(*self._threads):
            self._inverse.Mult(self._load, self._solution)
        return np.asarray(self._solution.FV().NumPy()).reshape(load.shape, order="F")


def _empty_matrix(nodes: Nodes, components: int) -> Any:
    """A matrix with the sparsity pattern of the space."""
    mesh = nodes.mesh  # The pattern does not depend on the points, so a surface may be flattened.
    space = library_space(nodes.element, mesh.points[:, : mesh.dim], mesh.cells)
    space = space if components == 1 else space**components
    trial, test = space.TnT()
    form = ngsolve.BilinearForm(space)
    form += 0 * ngsolve.InnerProduct(trial, test) * ngsolve.dx
    return form.Assemble().mat
