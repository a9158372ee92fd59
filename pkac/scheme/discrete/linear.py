"""The linear solve of a step, with its residual measured and driven down."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pkac.discretization import Discretization, LinearSystem, Weight
from pkac.discretization.sums import integrals
from pkac.scheme.units.logs import ratio
from pkac.support.arrays import Floats, Mask, norm
from pkac.support.blocks import rowwise

_MAX_REFINEMENTS = 3
_MAX_NODEWISE_PASSES = 24
# A node is balanced when its residual is this small beside the flux that a unit slope would drive.
_NODEWISE = 1e-7


@dataclass(frozen=True)
class Accuracy:
    """How well to solve: the relative residual, and whether each node must balance by itself.

    reduction: if not 0, it is enough to bring the residual down to this share of what it was.
    """

    residual: float = 1e-10
    nodewise: bool = False
    reduction: float = 0.0


@dataclass
class Effort:
    """The linear solves of a run so far, and the time in the solver."""

    solves: int = 0
    seconds: float = 0.0


class Equilibrium:
    """The equations ∫ σ:∇φᵢ = ℓ(φᵢ) at the nodal values that are not fixed.

    A flux that meets them is *feasible*.
    """

    def __init__(self, space: Discretization, fixed: Mask, effort: Effort) -> None:
        self._space, self._fixed, self.effort = space, fixed, effort
        extents = [space.max(axis) + space.max(-axis) for axis in space.mesh.points.T]
        self.diameter = float(np.linalg.norm(extents))

    @cached_property
    def system(self) -> LinearSystem:
        """The backend's linear system."""
        return self._space.system(self._fixed)

    def residual(self, flux: Floats, load: Floats) -> Floats:
        """ℓ(φᵢ) − ∫ flux:∇φᵢ at the free nodal values."""
        return np.where(self._fixed, 0.0, load - self._space.flux_load(flux))

    def relative(self, residual: Floats, flux: Floats) -> float:
        """diam Ω · Σ|residual| / ∫|flux|: about the largest share of the flux a repair can take."""
        (size,) = integrals(self._space, lambda each: (norm(each),), flux)
        return ratio(self.diameter * self._space.sum(np.abs(residual)), size)

    def repaired(self, flux: Floats, load: Floats) -> tuple[Floats, float]:
        """The flux made feasible, and the relative residual that it had."""
        residual = self.residual(flux, load)
        if not self._space.max(np.abs(residual)) > 0:
            return flux, 0.0
        feasible = rowwise(np.add, flux, self.system.equilibrate(residual))
        size = self.relative(residual, flux)
        # A repair that cancels most of the flux leaves the rounding errors of the larger one.
        if size > 1e-3 and self._largest(feasible) < self._largest(flux) / 4:
            feasible = self.repaired(feasible, load)[0]
        return feasible, size

    def solve(
        self, weight: Weight, flux: Floats, load: Floats, accuracy: Accuracy
    ) -> tuple[Floats, Floats]:
        """The change δ of u, zero where fixed, for which flux + W∇δ is feasible; and that flux.

        Solving for a change starts iterative solvers warm, and makes rounding errors as small as
        the change is.
        """
        before = self.system.seconds
        self.system.assemble(weight)
        self.effort.solves += 1
        self.effort.seconds += self.system.seconds - before
        residual = self.residual(flux, load)
        if accuracy.reduction:
            change, flux = self._corrected(weight, flux, residual, accuracy.reduction)
        else:
            change, flux = self._refined(weight, flux, load, residual, accuracy.residual)
        if accuracy.nodewise:
            # Norms see only the nodes of large weight. Each pass leaves out those that are done.
            size = self._nodal_size(weight.scalar)
            for _ in range(_MAX_NODEWISE_PASSES):
                residual = self.residual(flux, load)
                if not self._space.max(np.abs(residual) - _NODEWISE * size) > 0:
                    break
                residual[np.abs(residual) < 1e-3 * _NODEWISE * size] = 0
                more, flux = self._corrected(weight, flux, residual, 1e-6)
                change += more
        return change, flux

    def holds_nodewise(self, weight: Floats, flux: Floats, load: Floats) -> bool:
        """Whether each node's residual is small for the scalar weight around it."""
        excess = np.abs(self.residual(flux, load)) - 10 * _NODEWISE * self._nodal_size(weight)
        return self._space.max(excess) <= 0

    def _refined(
        self, weight: Weight, flux: Floats, load: Floats, residual: Floats, target: float
    ) -> tuple[Floats, Floats]:
        """Iterative refinement, while it pays."""
        size = min(self.relative(residual, flux), 1.0)
        change = np.zeros_like(residual)
        for attempt in range(1 + _MAX_REFINEMENTS):
            tolerance = min(max(target / max(size, 1e-300), 1e-12), 0.1)
            more, new_flux = self._corrected(weight, flux, residual, tolerance)
            residual = self.residual(new_flux, load)
            size, previous = self.relative(residual, new_flux), size
            if attempt == 0 or size < previous:
                change, flux = change + more, new_flux
            if size <= target or (attempt > 0 and size > previous / 2):
                break
        return change, flux

    def _corrected(
        self, weight: Weight, flux: Floats, residual: Floats, tolerance: float
    ) -> tuple[Floats, Floats]:
        largest = self._space.max(np.abs(residual)) or 1.0
        before = self.system.seconds
        change = largest * self.system.solve(residual / largest, tolerance)
        self.effort.seconds += self.system.seconds - before
        gradient = self._space.gradient(change)
        return change, rowwise(lambda w, more, own: w(more) + own, weight, gradient, flux)

    def _nodal_size(self, weight: Floats) -> Floats:
        """About ∫ weight/h φᵢ, as (node, 1)."""
        mesh = self._space.mesh
        density = (weight.reshape(-1, len(mesh.cells)).mean(axis=0) / mesh.diameters)[:, None, None]
        source = np.broadcast_to(density, (*mesh.cells.shape, 1))
        return self._space.load(source, np.empty(0, dtype=int), np.empty((0, mesh.dim, 1)))

    def _largest(self, flux: Floats) -> float:
        return self._space.max(np.abs([flux.min(initial=0), flux.max(initial=0)]))
