"""Units by their logarithms.

If u solves the problem for (f, h, g), then λu solves it for (λ^(p−1) f, λ^(p−1) h, λg). A slope of
3 at p = 1000 has a flux of 3⁹⁹⁹, so the scheme works in units in which both are near 1.
"""

from dataclasses import dataclass
from math import inf

from pkac.scheme.units.logs import Values, normalized, scaled
from pkac.support.arrays import Floats


@dataclass(frozen=True, order=True)
class Scale:
    """The units e^log_flux of fluxes and loads, and e^log_slope of u. The default is the user's.

    ``(old / new).u(values)`` takes values of u from the units ``old`` to the units ``new``.
    """

    log_flux: float = 0.0
    log_slope: float = 0.0

    @classmethod
    def of_flux(cls, log_flux: float, p: float) -> "Scale":
        """The units in which this flux, and the slope that belongs to it, are 1.

        For p = 1 the flux has no unit but the user's, and for p = ∞ the slope.
        """
        return cls() if p == 1 else cls(log_flux, log_flux / (p - 1) if p < inf else 0.0)

    @classmethod
    def of_slope(cls, log_slope: float, p: float) -> "Scale":
        """The units in which this slope, and the flux that belongs to it, are 1."""
        return cls() if p == inf else cls(log_slope * (p - 1) if p > 1 else 0.0, log_slope)

    def __truediv__(self, other: "Scale") -> "Scale":
        return Scale(self.log_flux - other.log_flux, self.log_slope - other.log_slope)

    @property
    def inverse(self) -> "Scale":
        """From the user's units to these."""
        return Scale() / self

    @property
    def log_energy(self) -> float:
        """The logarithm of the unit of energy."""
        return self.log_flux + self.log_slope

    @property
    def is_moderate(self) -> bool:
        """Whether fields of size 1 in these units can be squared in the user's."""
        return max(abs(self.log_flux), abs(self.log_slope)) < 300

    def u(self, values: Values) -> Values:
        """Values of u or of its gradient, times their unit."""
        return scaled(values, self.log_slope)

    def flux(self, values: Values) -> Values:
        """Fluxes or loads, times their unit."""
        return scaled(values, self.log_flux)

    def energy(self, values: Values) -> Values:
        """Energies, times their unit."""
        return scaled(values, self.log_energy)


@dataclass(frozen=True, eq=False)
class Scaled:
    """An array that stands for e^log_size times itself, in the user's units."""

    values: Floats
    log_size: float

    @classmethod
    def of(cls, values: Floats, size: float, log_unit: float = 0.0) -> "Scaled":
        """Values in units of e^log_unit, with their size taken out."""
        values, log_size = normalized(values, size)
        return cls(values, log_unit + log_size)

    def __bool__(self) -> bool:
        return self.log_size > -inf

    def at(self, log_unit: float) -> Floats:
        """The values in units of e^log_unit."""
        return scaled(self.values, self.log_size - log_unit)
