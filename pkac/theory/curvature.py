"""The curvature of a relaxed integrand in primal-dual form, and its inverse in closed form."""

from dataclasses import dataclass

import numpy as np

from pkac.support.arrays import Floats, add_times, inner, norm, times
from pkac.theory.integrand import Integrand
from pkac.weight import Weight


@dataclass(frozen=True, eq=False)
class Curvature:
    """H = c (I − β (ẑ⊗n + n⊗ẑ)) with β = (2 − r)/2, for an integrand with r ≤ 2 at a field x.

    c = a^(r−2); n = x/|x| inside the interval and 0 outside; ẑ = z / max(|z|, a^(r−1)) for an
    estimate z of the integrand's derivative at x. With the exact z, H is the Hessian; with z = 0
    it is Kačanov's weight. Since |ẑ| ≤ 1, its eigenvalues are at least (r − 1) c.
    """

    coefficient: Floats
    direction: Floats
    estimate: Floats
    beta: float

    @classmethod
    def at(cls, integrand: Integrand, x: Floats, z: Floats) -> "Curvature":
        """The curvature at x. The integrand's interval must start above 0."""
        t = norm(x)
        a = integrand.clip(t)
        slope = a**integrand.growth
        inside = (t > integrand.lower) & (t < integrand.upper)
        direction = times(inside / a, x)
        estimate = times(inside / np.maximum(norm(z), slope), z)
        return cls(slope / a, direction, estimate, (1 - integrand.growth) / 2)

    def hessian(self) -> Weight:
        """H."""
        n, z = self.direction, self.estimate
        scaled = times(-self.beta * self.coefficient, z)
        return Weight(self.coefficient, ((scaled, n), (n, scaled)))

    def inverse(self) -> Weight:
        """H⁻¹, by Woodbury's formula."""
        n, z, beta = self.direction, self.estimate, self.beta
        diagonal, length2 = 1 - beta * inner(z, n), inner(z, z)
        factor = beta / (self.coefficient * (diagonal * diagonal - beta * beta * length2))
        mixed = factor * diagonal
        with_z = add_times(times(mixed, n), beta * factor, z)
        with_n = add_times(times(mixed, z), beta * factor * length2, n)
        return Weight(1 / self.coefficient, ((z, with_z), (n, with_n)))
