"""From working units to the user's."""

from math import isfinite

import numpy as np

from pkac.scheme.bracket import Bracket
from pkac.scheme.certificate import Certificate
from pkac.scheme.level import Level
from pkac.scheme.logs import LN10, log, scaled
from pkac.support.arrays import ROUNDING, Floats, frozen

# Values within this many powers of ten of 1 are given as they are.
_DECADES = 290


class Units:
    """The powers of ten that a step's values are divided by, so that they fit a double."""

    def __init__(self, level: Level, certificate: Certificate) -> None:
        self._level, space, log_scale = level, level.space, certificate.log_scale
        log_u = level.slope_log(log_scale) + log(space.max(np.abs(certificate.u)))
        self.u_decades = _decades(log_u, log(level.largest_offset))
        self.flux_decades = _decades(log_scale + log(space.max(np.abs(certificate.flux))))
        log_energy = level.energy_log(log_scale) + log(certificate.dual_size or 1.0)
        self.energy_decades = _decades(log_energy, level.log_data + log(abs(level.constant)))
        log_constant = level.log_data - LN10 * self.energy_decades
        self.constant = _number(level.constant, log_constant)
        self._constant_rounding = _number(level.constant_terms, log_constant) * (
            ROUNDING * (16 + 2 * abs(level.log_data) + 2 * abs(log_constant))
        )

    def u(self, values: Floats, log_scale: float) -> Floats:
        """u, with the prescribed values as given, and mean zero where nothing holds it."""
        level, shift = self._level, -LN10 * self.u_decades
        problem = level.problem
        u = scaled(values, level.slope_log(log_scale) + shift) + scaled(level.offset, shift)
        if problem.pieces.floating.any():
            means = problem.pieces.means(problem.mesh, u) * problem.pieces.floating
            u -= means[problem.pieces.of_vertex]
        np.copyto(u, scaled(problem.data.dirichlet, shift), where=level.prescribed)
        return frozen(u)

    def flux(self, values: Floats, log_scale: float) -> Floats:
        """A flux."""
        return frozen(scaled(values, log_scale - LN10 * self.flux_decades))

    def holds(self, bracket: Bracket) -> bool:
        """Whether a bracket's flux fits a double in these units."""
        log_size = bracket.log_scale + log(self._level.space.max(np.abs(bracket.flux)))
        return _decades(log_size - LN10 * self.flux_decades) == 0

    def eps(self, value: float, log_scale: float) -> float:
        """An end of the relaxation interval."""
        decades = self.flux_decades if self._level.is_dual else self.u_decades
        return _number(value, self._level.eps_log(log_scale) - LN10 * decades)

    def energies(self, values: Floats, log_scale: float) -> Floats:
        """Differences of energies."""
        return frozen(scaled(values, self._energy_log(log_scale)))

    def difference(self, value: float, log_scale: float) -> float:
        """A difference of energies."""
        return _number(value, self._energy_log(log_scale))

    def primal(self, value: float, log_scale: float) -> float:
        """A value of J."""
        return self.difference(value, log_scale) - self.constant

    def dual(self, value: float, log_scale: float) -> float:
        """A value of J*."""
        return self.difference(value, log_scale) + self.constant

    def bounds(
        self, lower: float, upper: float, rounding: float, log_scale: float
    ) -> tuple[float, float]:
        """Bounds of J, widened by their rounding and by that of the changes of unit."""
        level = self._level
        logs = (level.energy_log(log_scale), log_scale, level.log_load, level.log_lift)
        rounding *= 1 + sum(abs(each) for each in logs if isfinite(each)) / 4
        slack = self.difference(rounding, log_scale) + self._constant_rounding
        return self.primal(lower, log_scale) - slack, self.primal(upper, log_scale) + slack

    def _energy_log(self, log_scale: float) -> float:
        return self._level.energy_log(log_scale) - LN10 * self.energy_decades


def _decades(*log_sizes: float) -> float:
    """The power of ten of the largest size, if it is extreme, and else 0."""
    decades = max((size / LN10 for size in log_sizes if isfinite(size)), default=0.0)
    return float(round(decades)) if abs(decades) > _DECADES else 0.0


def _number(value: float, log_factor: float) -> float:
    return value if not isfinite(value) else float(scaled(np.asarray(value), log_factor))
