"""The terms that act at the nodes: a mass and obstacles. Each brings one more dual variable.

With them a flux is feasible if ∫ σ:∇φᵢ + ∫ m w φᵢ = ℓ(φᵢ) + λᵢ. The gap of an admissible u gains
½ ∫ m |u − w|², and each force times the distance of u from its obstacle.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from pkac.discretization import Discretization
from pkac.scheme.units.scale import Scale
from pkac.support.arrays import Floats, Mask

# The directions in which the lower and the upper obstacle push.
SIGNS = np.array([1.0, -1.0])
_OUT_OF_REACH = 1e150


@dataclass(frozen=True, eq=False)
class Duals:
    """The dual variables beside the flux; None where the problem lacks the term.

    w: (node, component), which tends to u. force: (node, 2), λ ≥ 0 of the two obstacles.
    slack: (node, 2), a positive estimate of the distances from them.
    barrier: the μ of the last step. least: the smallest μ that the next one may take.
    """

    w: Floats | None = None
    force: Floats | None = None
    slack: Floats | None = None
    barrier: float = inf
    least: float = 0.0

    @property
    def net_force(self) -> Floats | None:
        """λ as (node, 1), positive upwards."""
        return None if self.force is None else self.force[:, :1] - self.force[:, 1:]

    @property
    def pair(self) -> tuple[Floats, Floats]:
        """The force and the slack, where there are obstacles."""
        assert self.force is not None
        assert self.slack is not None
        return self.force, self.slack

    def with_net_force(self, net: Floats) -> "Duals":
        """These variables with the least forces that add up to the given one."""
        return replace(self, force=np.maximum(SIGNS * net, 0.0))

    def converted(self, scale: Scale) -> "Duals":
        """These variables, times their units."""
        w, force, slack = self.w, self.force, self.slack
        return Duals(
            None if w is None else scale.u(w),
            None if force is None else scale.flux(force),
            None if slack is None else scale.u(slack),
            scale.energy(self.barrier),
        )


NO_DUALS = Duals()


@dataclass(frozen=True, eq=False)
class Obstacles:
    """bounds: (node, 2), the lower and the upper one. acts: where each is finite and u is free.

    volumes: (node, 2), ∫ φᵢ where the obstacle acts, and else 0.
    """

    bounds: Floats
    acts: Mask
    volumes: Floats

    def in_units(self, scale: Scale) -> "Obstacles":
        """These obstacles, over their unit. They do not act where no u in it can reach them."""
        bounds = scale.inverse.u(self.bounds)
        acts = self.acts & (SIGNS * bounds > -_OUT_OF_REACH)
        return Obstacles(bounds, acts, acts * self.volumes)

    def slack(self, u: Floats) -> Floats:
        """How far u is from each obstacle, negative beyond it; 1 where that does not act."""
        return np.where(self.acts, SIGNS * (u - self.bounds), 1.0)

    def clipped(self, u: Floats, margin: Floats | float = 0.0) -> Floats:
        """The nearest function that keeps this distance from the obstacles."""
        lower, upper = np.where(self.acts, self.bounds + SIGNS * margin, -SIGNS * np.inf).T
        return np.clip(u, lower[:, None], upper[:, None])

    @property
    def widths(self) -> Floats:
        """The distance between the obstacles, (node, 1)."""
        return np.where(self.acts.all(axis=1, keepdims=True), np.diff(self.bounds), np.inf)

    def widened(self, width: float) -> "Obstacles":
        """These obstacles, moved apart where they leave less room than this."""
        return replace(self, bounds=self.bounds - SIGNS * np.maximum(width - self.widths, 0) / 2)


@dataclass(frozen=True, eq=False)
class Reaction:
    """The mass (cell,) and the obstacles of a problem in its units. It is false without both."""

    space: Discretization
    mass: Floats | None
    obstacles: Obstacles | None

    def __bool__(self) -> bool:
        return self.mass is not None or self.obstacles is not None

    def energy(self, u: Floats | None) -> float:
        """½ ∫ m |u|²."""
        if self.mass is None or u is None:
            return 0.0
        return self.space.sum(u * self.space.mass_load(self.mass, u)) / 2

    def added_to(self, load: Floats, duals: Duals) -> Floats:
        """ℓ + λ − M w: what the flux has to carry."""
        if self.mass is not None and duals.w is not None:
            load = load - self.space.mass_load(self.mass, duals.w)
        return load if duals.net_force is None else load + duals.net_force

    def gap(self, u: Floats, duals: Duals) -> float:
        """The nodes' part of the gap."""
        return self.energy(None if duals.w is None else u - duals.w) + self.separation(u, duals)

    def separation(self, u: Floats, duals: Duals) -> float:
        """Σ λ · |u − ψ|; infinite if there is a force without an obstacle."""
        if self.obstacles is None or duals.force is None:
            return 0.0
        distances = np.where(self.obstacles.acts, np.abs(self.obstacles.slack(u)), np.inf)
        return self.space.sum(np.where(duals.force == 0, 0.0, duals.force * distances))

    def size(self, u: Floats, duals: Duals) -> float:
        """½ ∫ m |w|² + Σ |λ u|: the nodes' part of the size that a gap is measured by."""
        force = duals.net_force
        return self.energy(duals.w) + (0.0 if force is None else self.space.sum(np.abs(force * u)))

    def dual_energy(self, duals: Duals) -> float:
        """½ ∫ m |w|² − Σ λ ψ: the nodes' part of J*, without that of the boundary values."""
        if self.obstacles is None or duals.force is None:
            return self.energy(duals.w)
        bounds = np.where(self.obstacles.acts, self.obstacles.bounds, 0.0)
        return self.energy(duals.w) - self.space.sum(SIGNS * duals.force * bounds)
