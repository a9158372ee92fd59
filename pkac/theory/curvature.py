"""The curvature of a relaxed integrand in primal-dual form, and its inverse in closed form."""

from dataclasses import dataclass

import numpy as np

from pkac.discretization.weight import Weight
from pkac.support.arrays import Floats, add_times, inner, norm, times
from pkac.theory.integrand import Integrand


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
    beta: Floats | float

    @classmethod
    def at(cls, integrand: Integrand, x: Floats, z: Floats, damping: float = 0.0) -> "Curvature":
        """The curvature at x, for an interval that starts above 0. β takes r − 1 ≥ damping."""
        t = norm(x)
        a = integrand.clip(t)
        slope, growth = integrand.local_power(a)
        inside = (t > integrand.lower) & (t < integrand.upper)
        direction = times(inside / a, x)
        estimate = times(inside / np.maximum(norm(z), slope), z)
        return cls(slope / a, direction, estimate, (1 - np.maximum(growth, damping)) / 2)

    def hessian(self) -> Weight:
        """H."""
        scaled = times(-self.beta * self.coefficient, self.estimate)
        return Weight(self.coefficient, ((scaled, self.direction),))

    def inverse(self) -> Weight:
        """H⁻¹ = I/c + β (βẑ⊗ẑ + d (ẑ⊗n + n⊗ẑ) + β|ẑ|² n⊗n) / (c s²), by Woodbury's formula.

        Here d = 1 − β ẑ·n and s² = d² − β²|ẑ|². The bracket is the symmetric part of the one dyad
        (βẑ + (d + s) n) ⊗ (ẑ + β|ẑ|²/(d + s) n).
        """
        n, z, beta = self.direction, self.estimate, self.beta
        diagonal, length2 = 1 - beta * inner(z, n), inner(z, z)
        square = diagonal * diagonal - beta * beta * length2
        factor, root = beta / (2 * self.coefficient * square), diagonal + np.sqrt(square)
        left = add_times(times(factor * root, n), beta * factor, z)
        right = times(beta * length2 / root, n)
        right += z
        return Weight(1 / self.coefficient, ((left, right),))
