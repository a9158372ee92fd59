"""Powers tʳ/r, continued as parabolas outside an interval."""

from dataclasses import dataclass, replace
from math import inf
from typing import ClassVar

import numpy as np

from pkac.support.arrays import Floats, norm, power, times


@dataclass(frozen=True)
class Integrand:
    """κ(t) = ½ a^(r−2) t² + (1/r − ½) aʳ with a = clip(t, lower, upper), for t ≥ 0.

    The family holds its own conjugates, so it serves for both the paper's κ*_ε (r = q) and its κ_ε
    (r = p). It is given by ``growth`` = r − 1, which keeps its digits when r is close to 1.
    """

    growth: float
    lower: float = 0.0
    upper: float = inf

    @classmethod
    def primal(cls, p: float, lower: float = 0.0, upper: float = inf) -> "Integrand":
        """tᵖ/p, relaxed outside an interval of slopes."""
        return cls(p - 1, lower, upper) if p < inf else Ball()

    @classmethod
    def dual(cls, p: float, lower: float = 0.0, upper: float = inf) -> "Integrand":
        """t^q/q, relaxed outside an interval of fluxes."""
        return cls(1 / (p - 1), lower, upper) if p > 1 else Ball()

    @property
    def exponent(self) -> float:
        """r."""
        return 1 + self.growth

    @property
    def conjugate(self) -> "Integrand":
        """The Legendre transform sup_t (st − κ(t))."""
        with np.errstate(over="ignore", under="ignore"):
            lower, upper = np.power([self.lower, self.upper], self.growth)
        return Integrand(1 / self.growth, float(lower), float(upper))

    @property
    def unrelaxed(self) -> "Integrand":
        """tʳ/r."""
        return replace(self, lower=0.0, upper=inf)

    def clip(self, t: Floats) -> Floats:
        """a: for r < 2, the minimiser of ``joint`` within the interval."""
        return np.clip(t, self.lower, self.upper)

    def local_power(self, a: Floats) -> tuple[Floats, Floats | float]:
        """κ′(a) and its growth a κ″(a)/κ′(a), within the interval."""
        return a**self.growth, self.growth

    @np.errstate(all="ignore")
    def joint(self, t: Floats, a: Floats) -> Floats:
        """½ a^(r−2) t² + (1/r − ½) aʳ; a may be 0 only where t is."""
        return self._parabola(_ratio(t, a), a, a**self.growth)

    @np.errstate(all="ignore")
    def with_derivative(self, t: Floats, slope: Floats) -> tuple[Floats, Floats]:
        """κ(t) and κ′(t) from the unrelaxed slope t^(r−1), which spares the powers."""
        a, ends = self.clip(t), self.conjugate
        ratio, slope = _ratio(t, a), ends.clip(slope)
        return self._parabola(ratio, a, slope), slope * ratio

    def _parabola(self, ratio: Floats, a: Floats, slope: Floats) -> Floats:
        return slope * a * (ratio * ratio + (1 - self.growth) / self.exponent) / 2

    @np.errstate(all="ignore")
    def __call__(self, t: Floats) -> Floats:
        """κ(t); infinite where it does not fit a double."""
        if self.lower == 0 and self.upper == inf:
            return power(t, self.growth) * t / self.exponent
        return self.joint(t, self.clip(t))

    @np.errstate(all="ignore")
    def derivative(self, t: Floats) -> Floats:
        """κ′(t)."""
        a = self.clip(t)
        return a**self.growth * _ratio(t, a)

    @np.errstate(all="ignore")
    def coefficient(self, t: Floats) -> Floats:
        """κ′(t)/t = a^(r−2)."""
        return self.clip(t) ** (self.growth - 1)

    @np.errstate(all="ignore")
    def excess(self, t: Floats) -> Floats:
        """κ(t) − tʳ/r for r ≤ 2: zero inside the interval, and never negative."""
        return np.maximum(self(t) - self.unrelaxed(t), 0.0)

    @np.errstate(all="ignore")
    def shifted(self, shift: Floats, t: Floats) -> Floats:
        """The shifted function ∫₀ᵗ κ′(max(shift, s)) / max(shift, s) · s ds."""
        parabola = 0.5 * self.derivative(shift) * shift
        return np.where(t < shift, parabola * (t / shift) ** 2, parabola + (self(t) - self(shift)))

    def shifted_conjugate(self, shift: Floats, s: Floats) -> Floats:
        """The conjugate of the shifted function, which is the conjugate shifted by κ′(shift)."""
        return self.conjugate.shifted(self.derivative(shift), s)

    @np.errstate(all="ignore")
    def stress(self, field: Floats) -> Floats:
        """The paper's A: κ′(|P|) P/|P|, the derivative of κ(|P|)."""
        t = norm(field)
        return times(np.where(t > 0, self.coefficient(t), 0.0), field)

    @np.errstate(all="ignore")
    def natural(self, field: Floats) -> Floats:
        """The paper's V: √(κ′(|P|)/|P|) P. Its L² distance is the natural distance."""
        t = norm(field)
        return times(np.where(t > 0, np.sqrt(self.coefficient(t)), 0.0), field)


@dataclass(frozen=True)
class Ball(Integrand):
    """The limit r = ∞: 0 for t ≤ 1, up to rounding, and infinite beyond."""

    LEEWAY: ClassVar[float] = 1e-12
    growth: float = inf

    def __call__(self, t: Floats) -> Floats:
        return np.where(t <= 1 + self.LEEWAY, 0.0, inf)

    def coefficient(self, t: Floats) -> Floats:
        """1 outside the ball, so that ``stress`` is a direction in which κ is infinite."""
        return np.where(t <= 1 + self.LEEWAY, 0.0, 1.0)

    def derivative(self, t: Floats) -> Floats:
        return t * self.coefficient(t)


def _ratio(t: Floats, a: Floats) -> Floats:
    """t/a, with 1 wherever the two agree, at 0 too."""
    return np.where(t == a, 1.0, t / a)
