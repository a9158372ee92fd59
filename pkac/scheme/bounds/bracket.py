"""Bounds of the exact energy, from a Crouzeix–Raviart flux."""

from dataclasses import dataclass
from math import nan

import numpy as np

from pkac.scheme.bounds.certificate import Certificate, rounding_in
from pkac.scheme.bounds.oscillation import oscillation
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.units.logs import ratio
from pkac.scheme.units.scale import Scale
from pkac.support.arrays import Floats, inner, norm
from pkac.support.blocks import rowwise
from pkac.theory.equilibration import control_values, dual_density_bound


@dataclass(frozen=True, eq=False)
class Estimate:
    """Cell terms of the discretisation error with their sum, in the units ``scale``.

    error: the sum over the size of the energy, to be compared with ``adapt``.
    as_gap: the sum in the measure of the relative gap.
    lower, upper, rounding: the bracket of the exact energy, if the estimator gives one.
    """

    cells: Floats
    total: float
    scale: Scale
    error: float
    as_gap: float
    lower: float = nan
    upper: float = nan
    rounding: float = 0.0


@dataclass(frozen=True, eq=False)
class Bracket:
    """A feasible Crouzeix–Raviart flux, in the units ``scale``.

    density: (cell,), an upper bound of the mean of |τ|^q/q for Marini's flux τ.
    slack: how much more steps could raise the lower bound; 0 once they have stopped helping.
    """

    flux: Floats
    density: Floats
    scale: Scale
    slack: float

    @classmethod
    def of(cls, problem: DiscreteProblem, flux: Floats, slack: float) -> "Bracket":
        """The bracket of any flux that is feasible for the Crouzeix–Raviart functions."""

        def density(flux: Floats, cells: np.ndarray, source: Floats) -> Floats:
            values = control_values(problem.mesh.points[cells], source)
            return dual_density_bound(problem.side.dual, flux, values)

        return cls(
            flux, rowwise(density, flux, problem.mesh.cells, problem.source), problem.scale, slack
        )

    def estimate(self, problem: DiscreteProblem, best: Certificate) -> Estimate:
        """η_T = ∫_T |∇u|ᵖ/p + |τ|^q/q − τ:∇u for the certificate's u, plus data oscillation."""
        scale = max(self.scale, best.scale) if best.dual_size > 0 else self.scale
        problem, side, space = problem.at(scale), problem.side, problem.space
        u = problem.admissible(best.u, best.scale)
        flux, density = (
            (self.scale / scale).flux(self.flux),
            (self.scale / scale).energy(self.density),
        )
        slopes, pairings = rowwise(lambda a, b: (norm(b), inner(a, b)), flux, space.gradient(u))
        stored = rowwise(side.primal, slopes)
        cells = space.weights * np.maximum(stored + density - pairings, 0.0)
        size, pairing, pairing_size, stored_size = problem.integrals(
            lambda a, b, c: (a, b, np.abs(b), c), density, pairings, stored
        )
        work = problem.work(u)
        lower, upper = pairing - work - size, stored_size - work
        if problem.stated.caveats:
            fluxes = norm(flux)
            slopes = np.maximum(slopes, side.dual.derivative(fluxes))
            fluxes = np.maximum(fluxes, side.primal.derivative(slopes))
            terms = oscillation(problem, u, slopes, fluxes)
            allowance = space.sum(terms)
            cells, lower, upper = cells + 2 * terms, lower - allowance, upper + allowance
        total = space.sum(cells)
        rounding = rounding_in(size, pairing_size, space.sum(np.abs(problem.load * u)))
        own_size = (best.scale / scale).energy(best.dual_size)
        # Without loads the energy is p − 1 times smaller than the dual size that gaps refer to.
        reference = min(max(size, own_size), max(min(abs(lower), abs(upper)), stored_size))
        error, as_gap = ratio(total + rounding, reference), ratio(total, own_size)
        return Estimate(cells, total, scale, error, as_gap, lower, upper, rounding)
