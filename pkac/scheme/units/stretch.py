"""Finding the size of the solution, and the units in which it is 1.

A Newton-like step cannot change a flux by many orders, but at large p a small error in the slope
is just that. So the relaxed field is split into a base, which meets the constraints, and a rest,
and the rest is stretched to minimise the energy.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from math import inf, isfinite

import numpy as np

from pkac.discretization import Discretization
from pkac.discretization.sums import integral, integrals
from pkac.scheme.units.data import NodalData
from pkac.scheme.units.logs import exp, log, normalized
from pkac.scheme.units.scale import Scale, Scaled
from pkac.support.arrays import Floats, inner, norm

# A stretch by less than this is left to the step, which keeps the relaxed energy monotone.
_SMALLEST_STRETCH = 0.02

# u and a flux, with their units.
Pair = tuple[Floats, Floats, Scale]


@dataclass(frozen=True)
class Stretch(ABC):
    """The stretch for one problem. The base is given by a function whose gradient it is."""

    space: Discretization
    data: NodalData
    p: float

    @abstractmethod
    def combined(self, loaded: Scaled, lifted: Scaled) -> Pair:
        """The best combination of the Poisson solution and the harmonic extension of g."""

    @abstractmethod
    def stretched(self, base: Scaled, pair: Pair, gradient: Floats) -> Pair | None:
        """The pair with its rest stretched, unless that is not worth it."""

    def _field(self, function: Scaled) -> Scaled:
        return Scaled(self.space.gradient(function.values), function.log_size)

    def _first(self, base: Scaled, rest: Scaled) -> tuple[float, float]:
        """``_best`` for a rest that is the gradient of a linear problem's solution."""
        log_gain = log(integral(self.space, inner(rest.values, rest.values))) + rest.log_size
        return self._best(base, rest.values, log_gain)

    def _again(
        self, base: Scaled, field: Floats, rest: Floats, unit: float, log_gain: float
    ) -> tuple[float, float] | None:
        """``_best`` for a field in these units, if it changes the rest clearly."""
        may_be_rounding = self.space.max(norm(rest)) < 1e-6 * self.space.max(norm(field))
        if may_be_rounding or not isfinite(log_gain):
            return None
        s, log_size = self._best(base, rest, log_gain)
        return (
            None if abs(s - unit) < _SMALLEST_STRETCH or not isfinite(log_size) else (s, log_size)
        )

    def _best(self, base: Scaled, rest: Floats, log_gain: float) -> tuple[float, float]:
        """The s that minimises ∫|base + eˢ rest|ʳ/r − eˢ·gain, and the log of that field's maximum.

        r is the smaller of p and q. The base is a field of size about 1.
        """
        space, growth = self.space, min(self.p - 1, 1 / (self.p - 1))
        rest, log_rest = normalized(rest, space.max(norm(rest)))
        if log_rest == -inf:
            return -inf, base.log_size
        squares, log_gain = inner(rest, rest), log_gain - log_rest
        alone = (log_gain - log(integral(space, squares ** ((1 + growth) / 2)))) / growth
        if not base:
            return alone - log_rest, alone
        terms = inner(base.values, base.values), inner(base.values, rest), squares

        def field(s: float, own: Floats, mixed: Floats, other: Floats) -> tuple[Floats, Floats]:
            a, b = (exp(each - max(s, base.log_size)) for each in (base.log_size, s))
            along = a * mixed + b * other
            return np.maximum(a * (a * own + b * mixed) + b * along, 1e-300), along

        def rises(s: float) -> bool:
            def slope(*terms: Floats) -> tuple[Floats]:
                length2, along = field(s, *terms)
                return (length2 ** ((growth - 1) / 2) * along,)

            return growth * max(s, base.log_size) + log(*integrals(space, slope, *terms)) > log_gain

        # Far above the base, the rest alone decides; far below it, the rest does not matter.
        best = alone
        if alone < base.log_size + 40:
            best = bisect(rises, base.log_size - 40, base.log_size + 41, halvings=16)
        largest = space.max(field(best, *terms)[0])
        return best - log_rest, max(best, base.log_size) + log(largest) / 2


class FluxStretch(Stretch):
    """For p ≥ 2. The base is the Poisson flux of the load."""

    def combined(self, loaded: Scaled, lifted: Scaled) -> Pair:
        base, rest = self._field(loaded), self._field(lifted)
        s, log_flux = self._first(base, rest)
        scale = Scale.of_flux(log_flux, self.p)
        flux = base.at(log_flux) + Scaled(rest.values, s).at(log_flux)
        return lifted.at(scale.log_slope) + loaded.at(log_flux), flux, scale

    def stretched(self, base: Scaled, pair: Pair, gradient: Floats) -> Pair | None:
        (u, flux, old), base = pair, self._field(base)
        rest = flux - base.at(old.log_flux)
        log_gain = log(integral(self.space, inner(rest, gradient))) + old.log_slope
        if (found := self._again(base, flux, rest, old.log_flux, log_gain)) is None:
            return None
        s, log_flux = found
        new = Scale.of_flux(log_flux, self.p)
        return (old / new).u(u), base.at(log_flux) + rest * exp(s - log_flux), new

    def around(
        self, base: Floats, flux: Floats, old: Scale, gain: float
    ) -> tuple[Floats, float, Scale] | None:
        """The flux stretched around any base, the factor of its rest, and their units."""
        field, rest = Scaled.of(base, self.space.max(norm(base)), old.log_flux), flux - base
        found = self._again(field, flux, rest, old.log_flux, log(gain) + old.log_slope)
        if found is None:
            return None
        s, log_flux = found
        factor = exp(s - log_flux)
        return field.at(log_flux) + factor * rest, factor, Scale.of_flux(log_flux, self.p)


class SlopeStretch(Stretch):
    """For p < 2. The base is the gradient of the harmonic extension of g."""

    def combined(self, loaded: Scaled, lifted: Scaled) -> Pair:
        base, rest = self._field(lifted), self._field(loaded)
        s, log_slope = self._first(base, rest)
        scale = Scale.of_slope(log_slope, self.p)
        u = lifted.at(log_slope) + Scaled(loaded.values, s).at(log_slope)
        return u, rest.at(scale.log_flux) + base.at(log_slope), scale

    def stretched(self, base: Scaled, pair: Pair, gradient: Floats) -> Pair | None:
        (u, flux, old), field = pair, self._field(base)
        loose, rest = u - base.at(old.log_slope), gradient - field.at(old.log_slope)
        log_gain = log(self.data.work(loose, old)) + old.log_flux
        if (found := self._again(field, gradient, rest, old.log_slope, log_gain)) is None:
            return None
        s, log_slope = found
        new = Scale.of_slope(log_slope, self.p)
        return base.at(log_slope) + loose * exp(s - log_slope), (old / new).flux(flux), new


def bisect(is_beyond: Callable[[float], bool], low: float, high: float, halvings: int) -> float:
    """The point of an interval at which a condition turns true."""
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (low, middle) if is_beyond(middle) else (middle, high)
    return (low + high) / 2
