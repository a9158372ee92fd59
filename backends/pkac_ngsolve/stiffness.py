"""NGSolve's stiffness matrices, refilled for each weight through a precomputed pattern."""

from itertools import combinations
from typing import Any

import ngsolve
import numpy as np
from scipy.sparse import csr_array

from pkac.arrays import Floats
from pkac.weight import Weight
from pkac_ngsolve.basis import Basis
from pkac_ngsolve.library import bare_mesh


class Stiffness:
    """The matrices of ∫ W∇u:∇v on one space: scalar, or coupling all components.

    Only entries between different nodes are computed. The diagonal is minus their sum, so constants
    stay in the kernel to the last digit, however much the weight varies.
    """

    def __init__(self, basis: Basis) -> None:
        self._basis = basis
        mesh = bare_mesh(basis.mesh.points, basis.mesh.cells)
        name = "h1ho" if basis.element == "P1" else "nonconforming"
        self._space = ngsolve.FESpace(name, mesh, order=1)
        self._matrices = {1: _empty_matrix(self._space)}
        _, columns, starts = self._matrices[1].CSR()
        self._starts = np.array(starts, dtype=np.int32)
        places = np.arange(1, len(columns) + 1, dtype=np.int32)
        pattern = csr_array((places, np.array(columns), self._starts), (basis.size, basis.size))
        self._pairs = list(combinations(range(len(basis.nodes)), 2))
        nodes = basis.nodes.astype(np.int32)
        found = np.concatenate([pattern[nodes[i], nodes[j]] for i, j in self._pairs])
        if found.min() == 0:
            raise RuntimeError("NGSolve does not number the facets in the order of their vertices")
        self._place = found.astype(np.intp) - 1
        self._diagonal = pattern.diagonal() - 1
        self._transposed = pattern.T.tocsr().data.astype(np.intp) - 1
        gradients = basis.gradients
        self._laplace = basis.mesh.volumes * np.stack(
            [np.einsum("dc,dc->c", gradients[i], gradients[j]) for i, j in self._pairs]
        )

    def fill(self, weight: Weight) -> Any:
        """The matrix of this weight; it is the same object each time for the same shape.

        A scalar weight gives one row per node. A tensor gives one per component and node, with the
        components one after the other.
        """
        count = weight.dyads[0][0].shape[1] if weight.dyads else 1
        if count not in self._matrices:
            self._matrices[count] = _empty_matrix(self._space**count)
        values = self._matrices[count].AsVector().FV().NumPy().reshape(count, -1)
        halves = self._halves(weight, count)
        lengths = np.diff(self._starts)
        for a, b in np.ndindex(count, count):
            block = halves[a][b] + halves[b][a].take(self._transposed)
            block[self._diagonal] = -np.add.reduceat(block, self._starts[:-1])
            if count == 1:
                values[0] = block
            else:
                shift = np.repeat((count - 1) * self._starts[:-1] + b * lengths, lengths)
                values[a, np.arange(len(block)) + shift] = block
        return self._matrices[count]

    def _halves(self, weight: Weight, count: int) -> list[list[Floats]]:
        """For each two components, the sums of the local entries (i, j) with i < j."""
        gradients, volumes = self._basis.gradients, self._basis.mesh.volumes

        def along_gradients(field: Floats) -> Floats:
            products: Floats = np.einsum("kdc,dmc->mkc", gradients, field.T)
            return products

        dyads = [(along_gradients(l_) * volumes, along_gradients(r)) for l_, r in weight.dyads]

        def half(a: int, b: int) -> Floats:
            local = weight.scalar * self._laplace if a == b else np.zeros_like(self._laplace)
            for left, right in dyads:
                for entry, (i, j) in zip(local, self._pairs, strict=True):
                    entry += left[a, i] * right[b, j]
            return np.bincount(self._place, local.ravel(), minlength=len(self._transposed))

        return [[half(a, b) for b in range(count)] for a in range(count)]


def _empty_matrix(space: Any) -> Any:
    """A matrix with the space's sparsity pattern."""
    trial, test = space.TnT()
    form = ngsolve.BilinearForm(space)
    form += 0 * ngsolve.InnerProduct(trial, test) * ngsolve.dx
    return form.Assemble().mat
