"""From working units to the user's."""

from math import inf, isfinite

import numpy as np

from pkac.discretization import Discretization
from pkac.discretization.lagrange import function_means
from pkac.problem.problem import Problem
from pkac.scheme.discrete.reaction import Duals
from pkac.scheme.units.data import NodalData
from pkac.scheme.units.logs import LN10, log, scaled
from pkac.scheme.units.scale import Scale
from pkac.scheme.units.stretch import Pair
from pkac.support.arrays import ROUNDING, Floats, frozen

# Values within this many powers of ten of 1 are given as they are.
_DECADES = 290


class UserUnits:
    """The powers of ten that a step's values are divided by, so that they fit a double.

    They are chosen for the best pair, whose energy has the given size.
    """

    def __init__(
        self, problem: Problem, space: Discretization, data: NodalData, best: Pair, size: float
    ) -> None:
        self._problem, self._space, self._data, (u, flux, scale) = problem, space, data, best
        log_u = scale.log_slope + self._log_size(u)
        self.u_decades = _decades(log_u, self._log_size(data.offset))
        self.flux_decades = _decades(scale.log_flux + self._log_size(flux))
        log_energy = scale.log_energy + log(size or 1.0)
        self.energy_decades = _decades(log_energy, data.log_size + log(abs(data.constant)))
        self.scale = Scale(LN10 * self.flux_decades, LN10 * self.u_decades)
        log_constant = data.log_size - LN10 * self.energy_decades
        self._constant = number(data.constant, log_constant)
        self._constant_rounding = number(data.constant_terms, log_constant) * (
            ROUNDING * (16 + 2 * abs(data.log_size) + 2 * abs(log_constant))
        )

    def u(self, values: Floats, scale: Scale) -> Floats:
        """u, true to g as given, and of mean zero where nothing holds it."""
        problem, data, shift = self._problem, self._data, self.scale.inverse
        u = (scale / self.scale).u(values) + shift.u(data.offset)
        if problem.pieces.floating.any():
            nodes, pieces = self._space.nodes, problem.pieces
            means = pieces.means(problem.mesh, function_means(nodes, u)) * pieces.floating
            u -= means[nodes.inherit(pieces.of_vertex)]
        np.copyto(u, shift.u(data.dirichlet), where=data.prescribed)
        return frozen(u)

    def between_obstacles(self, u: Floats) -> Floats:
        """An admissible u in these units, without what their rounding put beyond an obstacle."""
        terms = self._problem.terms
        if not terms.has_obstacle:
            return u
        return frozen(np.where(self._data.prescribed, u, terms.clipped(u, self.scale.inverse.u)))

    def flux(self, values: Floats, scale: Scale) -> Floats:
        """A flux."""
        return frozen((scale / self.scale).flux(values))

    def duals(self, duals: Duals, scale: Scale) -> tuple[Floats | None, Floats | None]:
        """w, and the net force (node,)."""
        w, force = (duals := duals.converted(scale / self.scale)).w, duals.net_force
        return w if w is None else frozen(w), force if force is None else frozen(force[:, 0])

    def holds(self, flux: Floats, scale: Scale) -> bool:
        """Whether a flux fits a double in these units."""
        return _decades((scale / self.scale).log_flux + self._log_size(flux)) == 0

    def energies(self, values: Floats, scale: Scale) -> Floats:
        """Differences of energies. Those that have overflowed stay infinite."""
        return frozen(np.where(values < inf, scaled(values, self._log_energy(scale)), values))

    def difference(self, value: float, scale: Scale) -> float:
        """A difference of energies."""
        return number(value, self._log_energy(scale))

    def primal(self, value: float, scale: Scale) -> float:
        """A value of J."""
        return self.difference(value, scale) - self._constant

    def dual(self, value: float, scale: Scale) -> float:
        """A value of J*."""
        return self.difference(value, scale) + self._constant

    def bounds(
        self, lower: float, upper: float, rounding: float, scale: Scale
    ) -> tuple[float, float]:
        """Bounds of J, widened by their rounding and by that of the changes of unit."""
        logs = scale.log_energy, scale.log_flux, self._data.load.log_size, self._data.lift.log_size
        rounding *= 1 + sum(abs(each) for each in logs if isfinite(each)) / 4
        slack = self.difference(rounding, scale) + self._constant_rounding
        return self.primal(lower, scale) - slack, self.primal(upper, scale) + slack

    def _log_energy(self, scale: Scale) -> float:
        return scale.log_energy - LN10 * self.energy_decades

    def _log_size(self, values: Floats) -> float:
        return log(self._space.max(np.abs([values.min(initial=0), values.max(initial=0)])))


def _decades(*log_sizes: float) -> float:
    """The power of ten of the largest size, if it is extreme, and else 0."""
    decades = max((size / LN10 for size in log_sizes if isfinite(size)), default=0.0)
    return float(round(decades)) if abs(decades) > _DECADES else 0.0


def number(value: float, log_factor: float) -> float:
    """value · e^log_factor; what is not finite stays as it is."""
    return float(scaled(value, log_factor)) if isfinite(value) else value
