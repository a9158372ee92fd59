"""Bounds of the exact energy, from a Crouzeix–Raviart flux."""

from dataclasses import dataclass
from math import nan

import numpy as np

from pkac.discretization.lagrange import cell_means
from pkac.scheme.bounds import nodal
from pkac.scheme.bounds.certificate import Certificate, rounding_in
from pkac.scheme.bounds.oscillation import oscillation
from pkac.scheme.discrete.metric import Metric
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.reaction import NO_DUALS, Duals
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
    duals: the w and the forces at the facets with which the flux is feasible.
    """

    flux: Floats
    density: Floats
    scale: Scale
    slack: float
    duals: Duals = NO_DUALS

    @classmethod
    def of(
        cls, problem: DiscreteProblem, flux: Floats, slack: float, duals: Duals = NO_DUALS
    ) -> "Bracket":
        """The bracket of any flux that is feasible for the Crouzeix–Raviart functions."""

        def density(flux: Floats, cells: np.ndarray, source: Floats, *metric: Floats) -> Floats:
            values = control_values(problem.mesh.points[cells], source)
            values = {pair: Metric(*metric)(value) for pair, value in values.items()}
            return dual_density_bound(problem.side.dual, flux, values)

        metric = () if problem.metric.values is None else (problem.metric.values,)
        fields = flux, problem.mesh.cells, nodal.source(problem, duals), *metric
        return cls(flux, rowwise(density, *fields), problem.scale, slack, duals)

    def estimate(self, problem: DiscreteProblem, best: Certificate) -> Estimate:
        """η_T = ∫_T |∇u|ᵖ/p + |τ|^q/q − τ:∇u for the certificate's u, plus data oscillation."""
        scale = max(self.scale, best.scale) if best.dual_size > 0 else self.scale
        problem, side, space = problem.at(scale), problem.side, problem.space
        u = problem.admissible(best.u, best.scale)
        flux, gradient = (self.scale / scale).flux(self.flux), space.gradient(u)
        stored, density, pairings = self._means(problem, gradient, flux, self.scale / scale)
        volumes = problem.mesh.volumes
        cells = volumes * np.maximum(stored + density - pairings, 0.0)
        size, pairing, pairing_size, stored_size = (
            space.sum(volumes * each) for each in (density, pairings, np.abs(pairings), stored)
        )
        rest, duals = (
            problem.reaction.energy(u) - problem.work(u),
            self.duals.converted(self.scale / scale),
        )
        lower, upper, work_size = (
            pairing + rest - size,
            stored_size + rest,
            space.sum(np.abs(problem.load * u)),
        )
        size, gaps, sizes = side.size(stored_size, size, work_size), *self._nodal(problem, u, duals)
        cells, lower, nodal_size = cells + gaps, lower - space.sum(gaps), space.sum(sizes)
        size, stored_size = size + nodal_size, stored_size + nodal_size
        if problem.stated.caveats:
            slopes, fluxes = norm(gradient), norm(flux)
            slopes = np.maximum(slopes, side.dual.derivative(fluxes))
            fluxes = np.maximum(fluxes, side.primal.derivative(slopes))
            terms = oscillation(problem, u, slopes, fluxes)
            energies = volumes * cell_means(problem.mesh, slopes * fluxes)
            terms += nodal.allowance(problem, duals, energies + sizes)
            allowance = space.sum(terms)
            cells, lower, upper = cells + 2 * terms, lower - allowance, upper + allowance
        total = space.sum(cells)
        rounding = rounding_in(size, pairing_size, work_size, 3 * nodal_size)
        rounding += side.leeway and side.leeway * pairing_size
        own_size = (best.scale / scale).energy(best.dual_size)
        # Without loads the energy is p − 1 times smaller than the dual size that gaps refer to.
        reference = min(max(size, own_size), max(min(abs(lower), abs(upper)), stored_size))
        error, as_gap = ratio(total + rounding, reference), ratio(total, own_size)
        return Estimate(cells, total, scale, error, as_gap, lower, upper, rounding)

    def reach(self, problem: DiscreteProblem) -> Floats:
        """On each cell, by how much τ may be longer than the flux at its points."""
        problem, mesh = problem.at(self.scale), problem.mesh
        values = control_values(mesh.points[mesh.cells], nodal.source(problem, self.duals)).values()
        return np.asarray(np.max([norm(problem.metric(each)) for each in values], axis=0))

    def _means(
        self, problem: DiscreteProblem, gradient: Floats, flux: Floats, change: Scale
    ) -> tuple[Floats, ...]:
        """On each cell, those of |∇u|ᵖ/p, |τ|^q/q and τ:∇u. ``change`` leads to their units."""
        stored, pairings = rowwise(
            lambda a, b: (problem.side.primal(norm(b)), inner(a, b)), flux, gradient
        )
        return stored, change.energy(self.density), pairings

    def _nodal(self, problem: DiscreteProblem, u: Floats, duals: Duals) -> tuple[Floats, Floats]:
        return nodal.sizes(problem, u, duals)
