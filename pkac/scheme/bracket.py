"""Bounds of the exact energy, from a Crouzeix–Raviart flux; their cell terms are the estimator."""

from dataclasses import dataclass, replace
from itertools import count
from math import inf, isfinite

import numpy as np

from pkac.discretization import Discretization
from pkac.options import Options
from pkac.scheme import starts
from pkac.scheme.certificate import Certificate, rounding_in
from pkac.scheme.descent import Descent, Progress
from pkac.scheme.estimate import Estimate, oscillation
from pkac.scheme.iterate import converted
from pkac.scheme.level import Level
from pkac.scheme.logs import exp, ratio, scaled
from pkac.support.arrays import Floats, inner, norm
from pkac.theory.equilibration import control_values, dual_density_bound

# Each of the two solves on a mesh goes on until its own gap is this share of the bracket's width.
SHARE = 0.05
_MAX_STEPS = 200


@dataclass(frozen=True, eq=False)
class Bracket:
    """A feasible Crouzeix–Raviart flux, in the units ``log_scale``.

    density: (cell,), an upper bound of the mean of |τ|^q/q for Marini's flux τ.
    slack: how much more steps could raise the lower bound; 0 once they have stopped helping.
    """

    flux: Floats
    density: Floats
    log_scale: float
    slack: float

    @classmethod
    def of(cls, level: Level, flux: Floats, log_scale: float, slack: float) -> "Bracket":
        """The bracket of any flux that is feasible for the Crouzeix–Raviart functions."""
        mesh, source = level.problem.mesh, scaled(level.problem.data.source, -log_scale)
        values = control_values(mesh.points[mesh.cells], source)
        return cls(flux, dual_density_bound(level.dual, flux, values), log_scale, slack)

    def estimate(self, level: Level, certificate: Certificate) -> Estimate:
        """η_T = ∫_T |∇u|ᵖ/p + |τ|^q/q − τ:∇u for the certificate's u, plus data oscillation."""
        own = certificate.log_scale if certificate.dual_size > 0 else -inf
        log_scale = max(self.log_scale, own)
        u = converted(level, certificate.u, certificate.log_scale, log_scale)
        flux = scaled(self.flux, self.log_scale - log_scale)
        density = scaled(self.density, level.energy_log(self.log_scale - log_scale))
        gradient, volumes = level.space.gradient(u), level.space.volumes
        slopes, pairings = norm(gradient), inner(flux, gradient)
        stored = level.primal(slopes)
        cells = volumes * np.maximum(stored + density - pairings, 0.0)
        size, pairing = level.integral(density), level.integral(pairings)
        work, stored_size = level.work(u, log_scale), level.integral(stored)
        lower, upper = pairing - work - size, stored_size - work
        if level.problem.caveats:
            fluxes = norm(flux)
            slopes = np.maximum(slopes, level.dual.derivative(fluxes))
            fluxes = np.maximum(fluxes, level.primal.derivative(slopes))
            terms = oscillation(level, log_scale, u, slopes, fluxes)
            allowance = level.space.sum(terms)
            cells, lower, upper = cells + 2 * terms, lower - allowance, upper + allowance
        total, rounding = level.space.sum(cells), rounding_in(size, pairing, work)
        own_size = certificate.dual_size * exp(level.energy_log(own - log_scale))
        # Without loads the energy is p − 1 times smaller than the dual size that gaps refer to.
        reference = min(max(size, own_size), max(min(abs(lower), abs(upper)), stored_size))
        error, as_gap = ratio(total + rounding, reference), ratio(total, own_size)
        return Estimate(cells, total, log_scale, error, as_gap, lower, upper, rounding)

    def is_sharp(self, level: Level, estimate: Estimate) -> bool:
        """Whether more steps could narrow this estimate's width by a small share only."""
        slack = self.slack * exp(level.energy_log(self.log_scale - estimate.log_scale))
        return not slack > SHARE * estimate.total


def solve_bracket(
    level: Level, space: Discretization, progress: Progress, tol: float
) -> tuple[Bracket, Estimate]:
    """Solve on the Crouzeix–Raviart space of the level's mesh, from the level's state.

    Any feasible flux will do, so the accelerated step serves under every method and schedule.
    """
    facets = Level(level.problem, space, level.effort, "CR")
    descent = Descent(Options(tol=tol), level.p)
    state = None
    if not (level.is_trivial or facets.is_trivial) and progress.gap < 0.1:
        start = starts.on_facets(facets, replace(progress.iterate, eps_upper=inf))
        state = descent.enter(facets, start, None)
    if state is None or not isfinite(state.gap):
        state = descent.begin(facets)
    width = inf
    lowers: list[float] = []
    for step in count(1):
        own = state.certificate
        is_last = state.gap <= tol or descent.is_stuck(state) or step == _MAX_STEPS
        # Only the lower bound is needed, and it converges well before the gap shows it.
        lowers = (
            [*lowers, own.lower] if state.descent and state.iterate.length >= 0.5 else [own.lower]
        )
        remaining = _remaining(lowers) + state.indicators.eps_lower
        slack = 0.0 if is_last else min(state.gap * own.dual_size, remaining)
        if slack <= SHARE * min(width, own.dual_size):
            bracket = Bracket.of(level, own.flux, own.log_scale, slack)
            estimate = bracket.estimate(level, progress.certificate)
            if bracket.is_sharp(level, estimate):
                break
            width = estimate.total * exp(level.energy_log(estimate.log_scale - own.log_scale))
        action = descent.schedule.propose(state.indicators, -inf)
        state = descent.advance(facets, state, action, step)
        width = width if state.certificate.log_scale == own.log_scale else inf
    return bracket, estimate


def _remaining(lowers: list[float]) -> float:
    """What more steps may add to a lower bound whose last gains show a decay; else infinite."""
    if len(lowers) < 3:
        return inf
    before, gain = lowers[-2] - lowers[-3], lowers[-1] - lowers[-2]
    return gain if 0 < gain < before / 3 and lowers[-1] == max(lowers) else inf
