"""The linear solve of a step, with its residual measured and driven down."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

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
# A solver measures the residual in another norm. Aiming lower by this factor saves a pass.
_MARGIN = 0.2


@dataclass(frozen=True)
class Accuracy:
    """How well to solve: the relative residual, and whether each node must balance by itself.

    reduction: if not 0, it is enough to bring the residual down to this share of what it was.
    damping: the least r − 1 in the ``Curvature`` of a Newton-like step.
    """

    residual: float = 1e-10
    nodewise: bool = False
    reduction: float = 0.0
    damping: float = 0.0


@dataclass
class Effort:
    """The linear solves of a run so far, and the time in the solver."""

    solves: int = 0
    seconds: float = 0.0


class _Matrix(NamedTuple):
    weight: Weight
    mass: Floats | None
    diagonal: Floats | None


class _Trial(NamedTuple):
    """A change δ of u, with its flux and the load that is left for that flux."""

    change: Any
    flux: Floats
    load: Floats


class Equilibrium:
    """The equations ∫ σ:∇φᵢ = ℓ(φᵢ) at the nodal values that are not fixed.

    A flux that meets them is *feasible*.

    pinned: ``fixed``, and one node of each piece that only a mass term or an obstacle holds.
    slope: the largest of the metric, by which ``diameter`` is stretched.
    """

    def __init__(
        self, space: Discretization, fixed: Mask, pinned: Mask, effort: Effort, slope: float
    ) -> None:
        self._space, self._fixed, self._pinned, self.effort = space, fixed, pinned, effort
        extents = [space.max(axis) + space.max(-axis) for axis in space.mesh.points.T]
        self.diameter = slope * float(np.linalg.norm(extents))

    @cached_property
    def system(self) -> LinearSystem:
        """The backend's linear system."""
        return self._space.system(self._fixed)

    @cached_property
    def _router(self) -> LinearSystem:
        return self.system if self._pinned is self._fixed else self._space.system(self._pinned)

    def carrying(self, load: Floats) -> Floats:
        """Some flux for a load, which must add up to zero on each piece where nothing is fixed."""
        return self._router.equilibrate(load)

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
        feasible = rowwise(np.add, flux, self.carrying(residual))
        size = self.relative(residual, flux)
        # A repair that cancels most of the flux leaves the rounding errors of the larger one.
        if size > 1e-3 and self._largest(feasible) < self._largest(flux) / 4:
            feasible = self.repaired(feasible, load)[0]
        return feasible, size

    def solve(
        self,
        weight: Weight,
        flux: Floats,
        load: Floats,
        accuracy: Accuracy,
        mass: Floats | None = None,
        diagonal: Floats | None = None,
        is_assembled: bool = False,
    ) -> tuple[Floats, Floats]:
        """The δ, zero where fixed, for which flux + W∇δ carries load − (M + D) δ; and that flux.

        Solving for a change starts iterative solvers warm, and makes rounding errors as small as
        the change is.
        """
        before = self.system.seconds
        if not is_assembled:
            self.system.assemble(weight, mass, diagonal)
        self.effort.solves += 1
        self.effort.seconds += self.system.seconds - before
        matrix, trial = _Matrix(weight, mass, diagonal), _Trial(0.0, flux, load)
        residual = self.residual(flux, load)
        if accuracy.reduction:
            trial = self._corrected(matrix, trial, residual, accuracy.reduction)
        else:
            trial = self._refined(matrix, trial, residual, accuracy.residual)
        if accuracy.nodewise:
            # Norms see only the nodes of large weight. Each pass leaves out those that are done.
            allowed = _NODEWISE * self._nodal_size(weight.scalar)
            for _ in range(_MAX_NODEWISE_PASSES):
                residual = self.residual(trial.flux, trial.load)
                shares = np.abs(residual) / np.maximum(allowed, 1e-300)
                if not (excess := self._space.max(shares)) > 1:
                    break
                residual[shares < 1e-3] = 0
                trial = self._corrected(
                    matrix, trial, residual, min(max(_MARGIN / excess, 1e-6), 1e-2)
                )
        return trial.change, trial.flux

    def holds_nodewise(self, weight: Floats, flux: Floats, load: Floats) -> bool:
        """Whether each node's residual is small for the scalar weight around it."""
        excess = np.abs(self.residual(flux, load)) - 10 * _NODEWISE * self._nodal_size(weight)
        return self._space.max(excess) <= 0

    def _refined(self, matrix: _Matrix, trial: _Trial, residual: Floats, target: float) -> _Trial:
        """Iterative refinement, while it pays."""
        size = min(self.relative(residual, trial.flux), 1.0)
        for attempt in range(1 + _MAX_REFINEMENTS):
            tolerance = min(max(_MARGIN * target / max(size, 1e-300), 1e-12), 0.1)
            new = self._corrected(matrix, trial, residual, tolerance)
            residual = self.residual(new.flux, new.load)
            size, previous = self.relative(residual, new.flux), size
            if attempt == 0 or size < previous:
                trial = new
            if size <= target or (attempt > 0 and size > previous / 2):
                break
        return trial

    def _corrected(
        self, matrix: _Matrix, trial: _Trial, residual: Floats, tolerance: float
    ) -> _Trial:
        largest = self._space.max(np.abs(residual)) or 1.0
        before = self.system.seconds
        change = largest * self.system.solve(residual / largest, tolerance)
        self.effort.seconds += self.system.seconds - before
        gradient, load = self._space.gradient(change), trial.load
        if matrix.mass is not None:
            load = load - self._space.mass_load(matrix.mass, change)
        if matrix.diagonal is not None:
            load = load - matrix.diagonal[:, None] * change
        flux = rowwise(lambda w, more, own: w(more) + own, matrix.weight, gradient, trial.flux)
        return _Trial(change + trial.change, flux, load)

    def _nodal_size(self, weight: Floats) -> Floats:
        """About ∫ weight/h |φᵢ|, as (node, 1).

        A quadratic φᵢ may have the mean zero. Its product with the sum of the vertices' φ has not.
        """
        mesh, around = self._space.mesh, self._space.nodes.vertices
        density = weight.reshape(-1, len(mesh.cells)).mean(axis=0) / mesh.diameters
        return np.abs(self._space.mass_load(density, 1.0 * (around[:, :1] == around[:, -1:])))

    def _largest(self, flux: Floats) -> float:
        return self._space.max(np.abs([flux.min(initial=0), flux.max(initial=0)]))
