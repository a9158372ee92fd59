"""The linear solve of a step, with its residual measured and driven down."""

from dataclasses import dataclass

import numpy as np

from pkac.scheme.level import Level
from pkac.support.arrays import Floats
from pkac.weight import Weight

_MAX_REFINEMENTS = 3
_MAX_NODEWISE_PASSES = 24
# A node is balanced when its residual is this small beside the flux that a unit slope would drive.
_NODEWISE = 1e-7


@dataclass(frozen=True)
class Accuracy:
    """How well to solve: the relative residual, and whether each node must balance by itself.

    reduction: if not 0, it is enough to bring the residual down to this share of what it was.
    """

    residual: float
    nodewise: bool = False
    reduction: float = 0.0


def balance(
    level: Level, weight: Weight, flux: Floats, load: Floats, accuracy: Accuracy
) -> tuple[Floats, Floats]:
    """The change δ of u, zero where fixed, for which flux + W∇δ is feasible; and that flux.

    Solving for a change starts iterative solvers warm, and makes rounding errors as small as the
    change is.
    """
    before = level.system.seconds
    level.system.assemble(weight)
    level.effort.solves += 1
    level.effort.seconds += level.system.seconds - before
    if accuracy.reduction:
        residual = level.residual(flux, load)
        change, flux = _corrected(level, weight, flux, residual, accuracy.reduction)
    else:
        change, flux = rebalance(level, weight, flux, load, accuracy.residual)
    if accuracy.nodewise:
        # Norms see only the nodes of large weight. Each pass leaves out those that are done.
        size = _nodal_size(level, weight.scalar)
        for _ in range(_MAX_NODEWISE_PASSES):
            residual = level.residual(flux, load)
            if not np.any(np.abs(residual) > _NODEWISE * size):
                break
            residual[np.abs(residual) < 1e-3 * _NODEWISE * size] = 0
            more, flux = _corrected(level, weight, flux, residual, 1e-6)
            change += more
    return change, flux


def rebalance(
    level: Level, weight: Weight, flux: Floats, load: Floats, target: float
) -> tuple[Floats, Floats]:
    """``balance`` with the weight that is assembled, refined while that pays."""
    residual = level.residual(flux, load)
    size = min(level.relative(residual, flux), 1.0)
    change = np.zeros_like(residual)
    for attempt in range(1 + _MAX_REFINEMENTS):
        tolerance = min(max(target / max(size, 1e-300), 1e-12), 0.1)
        more, new_flux = _corrected(level, weight, flux, residual, tolerance)
        residual = level.residual(new_flux, load)
        size, previous = level.relative(residual, new_flux), size
        if attempt == 0 or size < previous:
            change, flux = change + more, new_flux
        if size <= target or (attempt > 0 and size > previous / 2):
            break
    return change, flux


def is_balanced_nodewise(level: Level, weight: Floats, flux: Floats, load: Floats) -> bool:
    """Whether each node's residual is small for the scalar weight around it."""
    excess = np.abs(level.residual(flux, load)) - 10 * _NODEWISE * _nodal_size(level, weight)
    return level.space.max(excess) <= 0


def _corrected(
    level: Level, weight: Weight, flux: Floats, residual: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    largest = level.space.max(np.abs(residual)) or 1.0
    before = level.system.seconds
    change = largest * level.system.solve(residual / largest, tolerance)
    level.effort.seconds += level.system.seconds - before
    corrected = weight(level.space.gradient(change))
    corrected += flux
    return change, corrected


def _nodal_size(level: Level, weight: Floats) -> Floats:
    """∫ weight/h φᵢ, as (node, 1)."""
    mesh = level.space.mesh
    density = np.broadcast_to((weight / mesh.diameters)[:, None, None], (*mesh.cells.shape, 1))
    return level.space.load(density, np.empty(0, dtype=int), np.empty((0, mesh.dim, 1)))
