"""Algebraic multigrid whose cycle is made of products with vectors, and so runs in threads."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs
from scipy.sparse import csr_array, eye_array, kron

from pkac.linear.bands import Bands, alike, product
from pkac.linear.coarsening import COARSEST_NODES, prolongation
from pkac.support.arrays import Floats

# Jacobi steps of these lengths are Chebyshev's best three for eigenvalues from 0.1 to 1.
_LENGTHS = 1.064, 1.82, 6.24
# Keeps the coarsest matrix definite where rounding has cut a region loose.
_SHIFT = 1e-13


@dataclass(frozen=True, eq=False)
class Transfer:
    """The way from one level to the next, and back."""

    prolongation: Bands
    restriction: Bands

    @classmethod
    def of(cls, prolongation: csr_array) -> "Transfer":
        """With the transpose as the restriction."""
        return cls(Bands(prolongation), Bands(prolongation.T.tocsr()))

    def coarse(self, matrix: csr_array) -> csr_array:
        """The Galerkin product."""
        return product(self.restriction.matrix, matrix, self.prolongation.matrix)


class Smoother:
    """Jacobi steps scaled by the rows' ℓ¹ norms, which converge for every definite matrix."""

    def __init__(self, matrix: csr_array) -> None:
        self.matrix, ones = Bands(matrix), np.ones(matrix.shape[0])
        norms = self.matrix.rowwise(
            lambda _, band, out: np.copyto(out, alike(band, np.abs(band.data)) @ ones)
        )
        self._factors = [length / norms for length in _LENGTHS]

    def __call__(self, load: Floats, u: Floats | None = None) -> Floats:
        """u, or zero, with less of the rough part of its error."""
        first, *others = self._factors
        u = first * load if u is None else self._step(first, load, u)
        for factors in others:
            u = self._step(factors, load, u)
        return u

    def residual(self, load: Floats, u: Floats) -> Floats:
        """load − A u."""
        return self.matrix.rowwise(lambda rows, band, out: np.subtract(load[rows], band @ u, out))

    def _step(self, factors: Floats, load: Floats, u: Floats) -> Floats:
        def step(rows: slice, band: csr_array, out: Floats) -> None:
            np.subtract(load[rows], band @ u, out)
            out *= factors[rows]
            out += u[rows]

        return self.matrix.rowwise(step)


class Multigrid:
    """The levels of a matrix whose unknowns are the components of one node after another.

    All components share the interpolation of ``trace``, the sum of their own scalar matrices.
    first: the first interpolation, if it is known.
    """

    def __init__(self, matrix: csr_array, trace: csr_array, first: csr_array | None = None) -> None:
        components = matrix.shape[0] // trace.shape[0]
        self._transfers: list[Transfer] = []
        self._smoothers: list[Smoother] = []
        while trace.shape[0] > COARSEST_NODES or not self._transfers:
            shared = prolongation(trace) if first is None or self._transfers else first
            transfer = Transfer.of(shared)
            trace = transfer.coarse(trace)
            if components > 1:
                transfer = Transfer.of(kron(shared, eye_array(components), format="csr"))
            self._transfers.append(transfer)
            self._smoothers.append(Smoother(matrix))
            matrix = transfer.coarse(matrix) if components > 1 else trace
        self._factor = _factor(matrix)

    def take(self, matrix: csr_array) -> None:
        """Smooth with another matrix, but keep the coarse ones. The cycle stays definite."""
        self._smoothers[0] = Smoother(matrix)

    def project(self) -> None:
        """Make the coarse matrices anew from the finest, but keep the interpolation."""
        del self._smoothers[1:]
        matrix = self._transfers[0].coarse(self._smoothers[0].matrix.matrix)
        for transfer in self._transfers[1:]:
            self._smoothers.append(Smoother(matrix))
            matrix = transfer.coarse(matrix)
        self._factor = _factor(matrix)

    def cycle(self, load: Floats, depth: int = 0) -> Floats:
        """One V-cycle."""
        if depth == len(self._transfers):
            return np.asarray(dpotrs(self._factor, load)[0]) if len(load) else load
        smoother, transfer = self._smoothers[depth], self._transfers[depth]
        u = smoother(load)
        coarse = self.cycle(transfer.restriction @ smoother.residual(load, u), depth + 1)
        transfer.prolongation.each(lambda rows, band: np.add(u[rows], band @ coarse, u[rows]))
        return smoother(load, u)


def _factor(matrix: csr_array) -> Floats:
    dense = matrix.toarray()
    return np.asarray(dpotrf(dense + _SHIFT * np.diag(dense.diagonal()))[0])
