"""Weighted Poisson problems with some nodal values fixed at zero."""

from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron

from pkac.discretization import Weight
from pkac.options import LinearSolver
from pkac.support.arrays import Floats, Indices, Mask
from pkac_skfem.forms import Forms
from pkac_skfem.solvers import Inverse, inverse

# The most unknowns for which ``auto`` factors the matrix, by dimension.
_MOST_FACTORED = {2: 1_000_000, 3: 20_000}
# Each pass of ``equilibrate`` gains this factor, down to rounding.
_PASS_TOLERANCE, _PASSES = 1e-9, 2

# Uncoupled sets of unknowns: their places in u, flattened by components, and their inverse.
Blocks = list[tuple[Indices, Inverse]]


class System:
    """A ``pkac.discretization.LinearSystem``."""

    def __init__(self, forms: Forms, fixed: Mask, solver: LinearSolver) -> None:
        if solver == "auto":
            solver = "direct" if fixed.size <= _MOST_FACTORED[forms.dim] else "amg"
        self.is_direct, self.seconds = solver == "direct", 0.0
        self._forms, self._free = forms, ~fixed
        self._blocks: Blocks = []

    def assemble(
        self, weight: Weight, mass: Floats | None = None, diagonal: Floats | None = None
    ) -> None:
        self._blocks = []  # Frees the old factors before the new ones are made.
        lower = None if mass is None else self._forms.mass_matrix(mass)
        if diagonal is not None:
            lower = diags_array(diagonal) + (0 if lower is None else lower)
        self._blocks = self._inverted(weight, lower)

    def solve(self, load: Floats, tolerance: float) -> Floats:
        return self._solved(self._blocks, load, tolerance)

    @np.errstate(all="ignore")
    def equilibrate(self, load: Floats) -> Floats:
        """The gradient of the Poisson solution, which is the smallest such field in L²."""
        flux = self._forms.gradient(np.zeros_like(load))
        for _ in range(_PASSES):
            residual = load - self._forms.flux_load(flux)
            flux += self._forms.gradient(self._solved(self._laplace, residual, _PASS_TOLERANCE))
        return flux

    @cached_property
    def _laplace(self) -> Blocks:
        return self._inverted(Weight(np.ones_like(self._forms.weights)))

    @np.errstate(all="ignore")
    def _inverted(self, weight: Weight, lower: Any = None) -> Blocks:
        """lower: a matrix to add for each component."""
        nodes, components = self._free.shape
        if weight.dyads and self._free.any():
            free = np.flatnonzero(self._free.T)
            matrix = self._forms.coupled_stiffness(weight, components)
            if lower is not None:
                matrix = csr_array(matrix + kron(eye_array(components), lower))
            return [(free, self._inverse(matrix, free))]
        matrix = self._forms.scalar_stiffness(weight.scalar)
        if lower is not None:
            matrix = csr_array(matrix + lower)
        shared: dict[bytes, Inverse] = {}
        blocks = []
        for component in np.flatnonzero(self._free.any(axis=0)):
            free = np.flatnonzero(self._free[:, component])
            if free.tobytes() not in shared:
                shared[free.tobytes()] = self._inverse(matrix, free)
            blocks.append((component * nodes + free, shared[free.tobytes()]))
        return blocks

    def _inverse(self, matrix: Any, free: Indices) -> Inverse:
        condensed, start = matrix[free][:, free], perf_counter()
        solver = inverse(condensed, free // len(self._free), self.is_direct)
        self.seconds += perf_counter() - start
        return solver

    @np.errstate(all="ignore")
    def _solved(self, blocks: Blocks, load: Floats, tolerance: float) -> Floats:
        start, flat, u = perf_counter(), load.ravel(order="F"), np.zeros(load.size)
        for free, solver in blocks:
            # The norms inside conjugate gradients must not leave the range of doubles.
            size = np.abs(flat[free]).max()
            if size != 0:
                u[free] = size * solver(flat[free] / size, tolerance)
        self.seconds += perf_counter() - start
        return u.reshape(load.shape, order="F")
