"""What one step hands to the next."""

from dataclasses import dataclass, replace

from pkac.scheme.level import Level
from pkac.scheme.logs import scaled
from pkac.support.arrays import Floats
from pkac.theory.integrand import Integrand

# The squares of smaller or larger fluxes and slopes leave the range of doubles.
EPS_FLOOR, EPS_CEILING = 1e-140, 1e140


@dataclass(frozen=True, eq=False)
class Iterate:
    """u, its gradient, the flux and the relaxation interval, in the units ``log_scale``.

    is_carried: the flux and the gradient come from another mesh or problem, or from no step at
    all. The flux is then not feasible, and the gradient is an estimate, not that of u.
    length: the share of its direction that the last step took.
    """

    u: Floats
    gradient: Floats
    flux: Floats
    eps_lower: float
    eps_upper: float
    log_scale: float
    is_carried: bool = False
    length: float = 1.0

    def integrand(self, level: Level) -> Integrand:
        """The relaxed integrand: that of the flux for p ≥ 2, else that of the gradient."""
        unrelaxed = level.dual if level.is_dual else level.primal
        return replace(unrelaxed, lower=self.eps_lower, upper=self.eps_upper)

    def integrands(self, level: Level) -> tuple[Integrand, Integrand]:
        """The relaxed primal and dual integrands."""
        relaxed = self.integrand(level)
        return (relaxed.conjugate, relaxed) if level.is_dual else (relaxed, relaxed.conjugate)

    def variable(self, level: Level) -> Floats:
        """The field that is relaxed."""
        return self.flux if level.is_dual else self.gradient

    def true_gradient(self, level: Level) -> Floats:
        """∇u."""
        return level.space.gradient(self.u) if self.is_carried else self.gradient


def converted(level: Level, u: Floats, old_log_scale: float, new_log_scale: float) -> Floats:
    """An admissible function in other units."""
    if old_log_scale == new_log_scale:
        return u
    return level.admissible(
        scaled(u, level.slope_log(old_log_scale - new_log_scale)), new_log_scale
    )
