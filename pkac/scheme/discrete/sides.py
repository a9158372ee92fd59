"""Which energy is relaxed: the one whose exponent is at most 2."""

from abc import ABC, abstractmethod
from math import inf
from typing import ClassVar, TypeVar

from pkac.scheme.units.scale import Scale
from pkac.support.arrays import Floats
from pkac.theory.integrand import Ball, Integrand

Interval = tuple[float, float]

_T = TypeVar("_T")


class Side(ABC):
    """The integrands tᵖ/p and t^q/q, and which of them ε relaxes."""

    # The share by which a field may exceed the unit ball, where there is one.
    leeway: ClassVar[float] = 0.0

    def __init__(self, p: float) -> None:
        self.p, self.primal, self.dual = p, Integrand.primal(p), Integrand.dual(p)

    def size(self, primal: float, dual: float, work: float) -> float:
        """What a gap is measured by, of ∫|∇u|ᵖ/p, ∫|σ|^q/q and Σ|ℓᵢuᵢ|."""
        return dual

    @abstractmethod
    def relaxed(self, of_flux: _T, of_gradient: _T) -> _T:
        """Of two things, the one that belongs to the relaxed field."""

    @abstractmethod
    def integrands(self, eps: Interval) -> tuple[Integrand, Integrand]:
        """The paper's κ_ε and κ*_ε."""

    @abstractmethod
    def weight(self, eps: Interval, t: Floats) -> Floats:
        """The ratio of flux to slope, where the relaxed field has the length t."""

    @abstractmethod
    def slope(self, eps: float) -> float:
        """The slope at which the relaxed field has this length."""

    def integrand(self, eps: Interval) -> Integrand:
        """The integrand of the relaxed field."""
        return Integrand(self.relaxed(self.dual, self.primal).growth, *eps)

    def eps(self, eps: Interval, scale: Scale) -> Interval:
        """An interval, times its unit."""
        convert = self.relaxed(scale.flux, scale.u)
        lower, upper = (end if end in (0, inf) else float(convert(end)) for end in eps)
        return lower, upper


class DualSide(Side):
    """p ≥ 2, as in the paper: ε bounds the flux."""

    def relaxed(self, of_flux: _T, of_gradient: _T) -> _T:
        return of_flux

    def integrands(self, eps: Interval) -> tuple[Integrand, Integrand]:
        return self.integrand(eps).conjugate, self.integrand(eps)

    def weight(self, eps: Interval, t: Floats) -> Floats:
        return 1 / self.integrand(eps).coefficient(t)

    def slope(self, eps: float) -> float:
        return float(eps**self.dual.growth)


class PrimalSide(Side):
    """p < 2, the mirror image: ε bounds the gradient."""

    def relaxed(self, of_flux: _T, of_gradient: _T) -> _T:
        return of_gradient

    def integrands(self, eps: Interval) -> tuple[Integrand, Integrand]:
        return self.integrand(eps), self.integrand(eps).conjugate

    def weight(self, eps: Interval, t: Floats) -> Floats:
        return self.integrand(eps).coefficient(t)

    def slope(self, eps: float) -> float:
        return eps


class SlopeInBall(DualSide):
    """p = ∞. Boundary values of slope 1 let the flux grow without bound, so the work caps it."""

    leeway = Ball.LEEWAY

    def size(self, primal: float, dual: float, work: float) -> float:
        return min(dual, work)


class FluxInBall(PrimalSide):
    """p = 1, where the flux has no energy."""

    leeway = Ball.LEEWAY

    def size(self, primal: float, dual: float, work: float) -> float:
        return primal


def side_for(p: float) -> Side:
    """The side that is relaxed at this p."""
    if p in (1, inf):
        return FluxInBall(p) if p == 1 else SlopeInBall(p)
    return DualSide(p) if p >= 2 else PrimalSide(p)
