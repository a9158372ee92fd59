"""The terms beside the loads: a metric from coefficient and slope, a mass term, and obstacles."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf

import numpy as np

from pkac.mesh.mesh import Mesh
from pkac.problem.fitting import Memory, Parts
from pkac.problem.materials import material
from pkac.problem.obstacles import obstacles
from pkac.problem.sampling import DiscreteData
from pkac.support.arrays import Floats
from pkac.support.errors import InputError

TERMS = ("coefficient", "slope", "mass", "lower", "upper")


@dataclass(frozen=True, eq=False)
class Terms:
    """J(u) = ∫|∇u metric⁻¹|ᵖ/p + ½∫mass |u|² − ℓ(u), with lower ≤ u ≤ upper. None is absent.

    metric: (cell,) or (cell, axis, axis), the slope times coefficient^(−1/p).
    mass: (cell,).
    lower, upper: (vertex,), ∓inf where a vertex has no obstacle.
    error: (cell,), the relative variation of metric and mass within each cell.
    obstacle_error: (cell,), the largest distance of an obstacle from its interpolant.
    names: the keywords in use.
    inexact: why the terms above are not known to be the user's, exactly; empty if they are.
    """

    metric: Floats | None = None
    mass: Floats | None = None
    lower: Floats | None = None
    upper: Floats | None = None
    error: Floats | None = None
    obstacle_error: Floats | None = None
    names: tuple[str, ...] = ()
    inexact: tuple[str, ...] = ()

    @property
    def has_obstacle(self) -> bool:
        """Whether there is a lower or an upper one."""
        return self.lower is not None or self.upper is not None

    def clipped(self, u: Floats, in_units: Callable[[Floats], Floats] = np.asarray) -> Floats:
        """u (vertex, 1) between the obstacles, which ``in_units`` takes to the units of u."""
        for bound, nearest in (self.lower, np.maximum), (self.upper, np.minimum):
            u = u if bound is None else nearest(u, in_units(bound)[:, None])
        return u

    def of_gradient(self, gradient: Floats) -> Floats:
        """∇u metric⁻¹, for a field (cell, component, axis)."""
        if self.metric is None:
            return gradient
        if self.metric.ndim == 1:
            return gradient / self.metric[:, None, None]
        return np.linalg.solve(self.metric, gradient.swapaxes(1, 2)).swapaxes(1, 2)

    def of_flux(self, flux: Floats) -> Floats:
        """σ metric, for a field (cell, component, axis)."""
        if self.metric is None:
            return flux
        return flux * self.metric[:, None, None] if self.metric.ndim == 1 else flux @ self.metric


def sample_terms(
    mesh: Mesh, p: float, parts: Mapping[str, Parts], data: DiscreteData, memory: Memory | None
) -> tuple[Terms, Memory]:
    """The terms of the parts under each of ``TERMS``, and the memory for a finer mesh."""
    if p == inf and parts["coefficient"]:
        raise InputError("a coefficient has no meaning at p = inf; give the slope c of |∇u| ≤ c")
    a, c, m = found = [material(mesh, name, parts[name], memory) for name in TERMS[:3]]
    metric = None if c is None else c.values
    if a is not None:
        factor = a.values ** (-1 / p)
        metric = factor if metric is None else (metric.T * factor).T
    lower, upper = obstacles(mesh, parts["lower"], parts["upper"], data)
    materials = [each for each in found if each is not None]
    bounds = [each for each in (lower, upper) if each is not None]
    errors = [each.error / (p if each is a else 1) for each in materials if each.error.any()]
    distances = [each.error for each in bounds if each.error.any()]
    terms = Terms(
        metric,
        None if m is None or not m.values.any() else m.values,
        None if lower is None else lower.values,
        None if upper is None else upper.values,
        np.sum(errors, axis=0) if errors else None,
        np.max(distances, axis=0) if distances else None,
        (
            *(each.name for each in materials if each.values.any()),
            *(each.name for each in bounds),
        ),
        (
            *(f"the {m.name} is not constant on each cell" for m in materials if not m.is_exact),
            *(f"the {b.name} obstacle is not piecewise linear" for b in bounds if not b.is_exact),
        ),
    )
    return terms, {key: seen for each in materials for key, seen in each.seen.items()}
