"""The cone |x₁| ≤ x₀ at each point, and the scaling of Nesterov and Todd for a pair in it."""

from typing import NamedTuple

import numpy as np

from pkac.discretization.weight import Weight
from pkac.support.arrays import Floats, inner, norm, times


class Cone(NamedTuple):
    """A number (point,) and a field at each point."""

    height: Floats
    field: Floats

    def plus(self, share: float, other: "Cone") -> "Cone":
        """x + share · y."""
        return Cone(self.height + share * other.height, self.field + share * other.field)

    def dot(self, other: "Cone") -> Floats:
        """x·y."""
        return self.height * other.height + inner(self.field, other.field)

    @property
    def determinant(self) -> Floats:
        """x₀² − |x₁|², which is positive inside the cone."""
        length = norm(self.field)
        return (self.height - length) * (self.height + length)

    def product(self, other: "Cone") -> "Cone":
        """Jordan's product x∘y = (x·y, x₀y₁ + y₀x₁)."""
        field = times(self.height, other.field) + times(other.height, self.field)
        return Cone(self.dot(other), field)

    def divides(self, other: "Cone") -> "Cone":
        """The z with x∘z = y."""
        height = (self.height * other.height - inner(self.field, other.field)) / self.determinant
        return Cone(height, times(1 / self.height, other.field - times(height, self.field)))

    def approach(self, change: "Cone") -> Floats:
        """1/s for the s at which x + s·change leaves the cone; not positive if it never does."""
        mixed, own = self.height * change.height - inner(self.field, change.field), self.determinant
        return (np.sqrt(np.maximum(mixed * mixed - own * change.determinant, 0.0)) - mixed) / own


class Scaling(NamedTuple):
    """The matrix W with W y = W⁻¹ x: the factor η times a hyperbolic rotation about ``axis``."""

    factor: Floats
    axis: Cone

    @classmethod
    def of(cls, x: Cone, y: Cone) -> "Scaling":
        """The scaling for two points inside the cone."""
        a, b = np.sqrt(x.determinant), np.sqrt(y.determinant)
        length = np.sqrt(2 + 2 * x.dot(y) / (a * b))
        field = times(1 / (a * length), x.field) - times(1 / (b * length), y.field)
        return cls(np.sqrt(a / b), Cone((x.height / a + y.height / b) / length, field))

    def __call__(self, x: Cone, power: int = 1) -> Cone:
        """W x, or W⁻¹ x for the power −1."""
        (height, field), factor = self.axis, self.factor**power
        along = inner(field, x.field)
        turned = x.field + times(power * x.height + along / (1 + height), field)
        return Cone(factor * (height * x.height + power * along), times(factor, turned))

    def curvature(self) -> Weight:
        """The block of W⁻² that acts on the fields: H = (I + 2 w₁⊗w₁) / η²."""
        scalar = self.factor**-2
        return Weight(scalar, ((times(scalar, self.axis.field), self.axis.field),))

    def compliance(self) -> Weight:
        """H⁻¹."""
        scalar, field = self.factor**2, self.axis.field
        return Weight(scalar, ((times(-scalar / (1 + 2 * inner(field, field)), field), field),))

    def coupling(self, field: Floats) -> Floats:
        """The height of W⁻² (0, field)."""
        return -2 * self.axis.height * inner(self.axis.field, field) / self.factor**2
