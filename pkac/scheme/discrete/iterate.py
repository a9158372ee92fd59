"""What one step hands to the next."""

from dataclasses import dataclass, replace
from functools import cached_property

from pkac.scheme.discrete.reaction import NO_DUALS, Duals
from pkac.scheme.discrete.sides import Interval
from pkac.scheme.units.scale import Scale, Scaled
from pkac.support.arrays import Floats, norm
from pkac.support.blocks import rowwise

# The squares of smaller or larger fluxes and slopes leave the range of doubles.
EPS_FLOOR, EPS_CEILING = 1e-140, 1e140


@dataclass(frozen=True, eq=False)
class Iterate:
    """u (node, component), its gradient and the flux (point, component, axis), and ε.

    fluxes, slopes: (point,), the lengths |σ| and |∇u|.
    scale: the units of all these. u also lacks a constant on each piece of the mesh.
    is_carried: the flux and the gradient come from another mesh or problem, or from no step at
        all. The flux is then not feasible, and the gradient is an estimate, not that of u.
    length: the share of its direction that the last step took.
    base: the linear solution around which iterates on this space are stretched, once it is known.
    duals: the dual variables of a mass term and of obstacles.
    ball, height: for p = 1 and p = ∞, the field in the unit ball, and a bound of the other one.
    """

    u: Floats
    gradient: Floats
    flux: Floats
    eps_lower: float
    eps_upper: float
    scale: Scale
    is_carried: bool = False
    length: float = 1.0
    base: Scaled | None = None
    duals: Duals = NO_DUALS
    ball: Floats | None = None
    height: Floats | None = None

    @property
    def eps(self) -> Interval:
        """The relaxation interval."""
        return self.eps_lower, self.eps_upper

    @cached_property
    def fluxes(self) -> Floats:
        """|σ| at each point."""
        return rowwise(norm, self.flux)

    @cached_property
    def slopes(self) -> Floats:
        """The length of the gradient at each point."""
        return rowwise(norm, self.gradient)

    def with_eps(self, eps: Interval) -> "Iterate":
        """This iterate with another interval."""
        other = replace(self, eps_lower=eps[0], eps_upper=eps[1])
        vars(other).update(fluxes=self.fluxes, slopes=self.slopes)
        return other
