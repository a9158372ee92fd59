"""Algebraic multigrid whose cycle is made of products with vectors, and so runs in threads."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs
from scipy.sparse import csr_array, eye_array, kron

from pkac.linear.bands import Bands, Chain, Link, alike, chains, product
from pkac.linear.coarsening import COARSEST_NODES, prolongation
from pkac.support import blocks
from pkac.support.arrays import Floats

# Jacobi steps of these lengths are Chebyshev's best three for eigenvalues from 0.1 to 1.
_LENGTHS = 1.064, 1.82, 6.24
# Keeps the coarsest matrix definite where rounding has cut a region loose.
_SHIFT = 1e-13


class Transfer(NamedTuple):
    """The way from one level to the next, and back."""

    prolongation: csr_array
    restriction: csr_array

    @classmethod
    def of(cls, prolongation: csr_array) -> "Transfer":
        """With the transpose as the restriction."""
        return cls(prolongation, prolongation.T.tocsr())

    def coarse(self, matrix: csr_array) -> csr_array:
        """The Galerkin product."""
        return product(self.restriction, matrix, self.prolongation)


class Level:
    """The two halves of a cycle on one matrix. Each wakes the threads once.

    They smooth by Jacobi steps scaled by the rows' ℓ¹ norms, which converge for every definite
    matrix.
    """

    def __init__(self, matrix: csr_array, transfer: Transfer) -> None:
        self.matrix, steps = matrix, [matrix] * len(_LENGTHS)
        self._down = chains(*steps, transfer.restriction)
        self._up = chains(transfer.prolongation, *steps)
        self._coarse_size = transfer.restriction.shape[0]
        self.rescale()

    def rescale(self) -> None:
        """Follow a change of the matrix's values."""
        ones = np.ones(self.matrix.shape[0])
        norms = Bands(self.matrix).rowwise(lambda band: alike(band, np.abs(band.data)) @ ones)
        self._factors = [length / norms for length in _LENGTHS]

    def down(self, load: Floats) -> tuple[Floats, Floats]:
        """u after smoothing from zero, and the load that its residual puts on the next level."""
        (first, *others), smoothed = self._factors, np.empty_like(load)
        coarse = np.empty(self._coarse_size)

        def along(chain: Chain) -> None:
            u, (*steps, (rows, band), (below, restriction)) = np.empty_like(load), chain.links
            np.multiply(first[chain.reads], load[chain.reads], out=u[chain.reads])
            _smooth(u, load, others, steps)
            smoothed[chain.own] = u[chain.own]
            np.subtract(load[rows], band @ u, out=u[rows])
            coarse[below] = restriction @ u

        blocks.shared(along, self._down)
        return smoothed, coarse

    def up(self, load: Floats, smoothed: Floats, coarse: Floats) -> Floats:
        """That u with the next level's solution, smoothed again."""
        solution = np.empty_like(load)

        def along(chain: Chain) -> None:
            u, ((rows, prolongation), *steps) = np.empty_like(load), chain.links
            np.add(smoothed[rows], prolongation @ coarse, out=u[rows])
            _smooth(u, load, self._factors, steps)
            solution[chain.own] = u[chain.own]

        blocks.shared(along, self._up)
        return solution


def _smooth(u: Floats, load: Floats, factors: list[Floats], steps: list[Link]) -> None:
    for factor, (rows, band) in zip(factors, steps, strict=True):
        change = band @ u
        change -= load[rows]
        change *= factor[rows]
        u[rows] -= change


class Multigrid:
    """The levels of a matrix whose unknowns are the components of one node after another.

    All components share the interpolation of ``trace``, the sum of their own scalar matrices.
    first: the first interpolation, if it is known.
    """

    def __init__(self, matrix: csr_array, trace: csr_array, first: csr_array | None = None) -> None:
        components = matrix.shape[0] // trace.shape[0]
        self._transfers: list[Transfer] = []
        self._levels: list[Level] = []
        while trace.shape[0] > COARSEST_NODES or not self._transfers:
            shared = prolongation(trace) if first is None or self._transfers else first
            transfer = Transfer.of(shared)
            trace = transfer.coarse(trace)
            if components > 1:
                transfer = Transfer.of(kron(shared, eye_array(components), format="csr"))
            self._transfers.append(transfer)
            self._levels.append(Level(matrix, transfer))
            matrix = transfer.coarse(matrix) if components > 1 else trace
        self._factor = _factor(matrix)

    def rescale(self) -> None:
        """Smooth with the matrix's new values, but keep the coarse ones. It stays definite."""
        self._levels[0].rescale()

    def project(self) -> None:
        """Make the coarse matrices anew from the finest, but keep the interpolation."""
        del self._levels[1:]
        matrix = self._transfers[0].coarse(self._levels[0].matrix)
        for transfer in self._transfers[1:]:
            self._levels.append(Level(matrix, transfer))
            matrix = transfer.coarse(matrix)
        self._factor = _factor(matrix)

    def cycle(self, load: Floats, depth: int = 0) -> Floats:
        """One V-cycle."""
        if depth == len(self._levels):
            return np.asarray(dpotrs(self._factor, load)[0]) if len(load) else load
        smoothed, coarse = self._levels[depth].down(load)
        return self._levels[depth].up(load, smoothed, self.cycle(coarse, depth + 1))


def _factor(matrix: csr_array) -> Floats:
    dense = matrix.toarray()
    return np.asarray(dpotrf(dense + _SHIFT * np.diag(dense.diagonal()))[0])
