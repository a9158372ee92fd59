"""Bounds of the discrete minimum: an admissible u and a feasible flux, with their energies."""

from dataclasses import dataclass, replace
from math import inf, isfinite

import numpy as np

from pkac.scheme.bounds.repair import repaired
from pkac.scheme.discrete.iterate import EPS_FLOOR, Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.reaction import NO_DUALS, Duals
from pkac.scheme.units.logs import exp, log, ratio
from pkac.scheme.units.scale import Scale
from pkac.scheme.units.stretch import bisect
from pkac.support.arrays import ROUNDING, Floats, inner, norm, power
from pkac.support.blocks import rowwise

# Rounding in an energy, in units of the last place of its largest term.
_ULPS = 16
# A gap of so many times the rounding does not depend on how it was summed.
_COARSE = 1e4


@dataclass(frozen=True, eq=False)
class Certificate:
    """lower = −J*(flux) ≤ min J ≤ J(u) = energy, up to ``rounding``, in the units ``scale``.

    gap is (energy − lower) / dual_size, or infinite if it cannot be trusted. dual_size is
    flux_size = (1/q) ∫|flux|^q, but for the nodes' terms and the two ends of p.
    is_sound: whether the flux is large enough for doubles. duals: feasible with the flux.
    """

    u: Floats
    flux: Floats
    scale: Scale
    energy: float
    lower: float
    rounding: float
    dual_size: float
    gap: float
    is_sound: bool = True
    duals: Duals = NO_DUALS
    flux_size: float | None = None

    @classmethod
    def of(
        cls,
        problem: DiscreteProblem,
        u: Floats,
        flux: Floats,
        gradient: Floats | None = None,
        duals: Duals = NO_DUALS,
    ) -> "Certificate":
        """The bounds from an admissible u, with its gradient if known, and a feasible flux."""
        (flux_size, support) = problem.integrals(
            lambda flux: (problem.side.dual(s := norm(flux)), s >= EPS_FLOOR), flux
        )
        size = (flux_size if support > 0 else 0.0) + problem.reaction.size(u, duals)
        is_sound = problem.is_trivial or size >= 1e-290 or problem.side.leeway > 0
        return cls._of(problem, u, flux, gradient, duals, flux_size, is_sound)

    def with_u(self, problem: DiscreteProblem, u: Floats) -> "Certificate":
        """The bounds from this flux and another admissible u."""
        size = self.dual_size if self.flux_size is None else self.flux_size
        return self._of(problem, u, self.flux, None, self.duals, size, self.is_sound)

    @classmethod
    def _of(
        cls,
        problem: DiscreteProblem,
        u: Floats,
        flux: Floats,
        gradient: Floats | None,
        duals: Duals,
        flux_size: float,
        is_sound: bool,
    ) -> "Certificate":
        def terms(flux: Floats, gradient: Floats) -> tuple[Floats, ...]:
            pairings = inner(flux, gradient)
            return problem.side.primal(norm(gradient)), pairings, np.abs(pairings)

        side, reaction = problem.side, problem.reaction
        gradient = problem.space.gradient(u) if gradient is None else gradient
        stored, pairing, pairing_size = problem.integrals(terms, flux, gradient)
        work, work_size = problem.work(u), problem.space.sum(np.abs(problem.load * u))
        at_nodes, nodal_size = reaction.gap(u, duals), reaction.size(u, duals)
        rest, cell_sum = reaction.energy(u) - work, stored + flux_size - pairing + at_nodes
        size = side.size(stored, flux_size, work_size) + nodal_size
        rounding = rounding_in(size, pairing_size, work_size, 2 * reaction.energy(u) + nodal_size)
        rounding += side.leeway and side.leeway * pairing_size
        gap = ratio(max(cell_sum, 0.0) + rounding, size)
        gap = gap if is_sound and cell_sum >= -rounding else inf
        energy, lower = stored + rest, pairing + rest - flux_size - at_nodes
        return cls(
            u, flux, problem.scale, energy, lower, rounding, size, gap, is_sound, duals, flux_size
        )


def certified(problem: DiscreteProblem, iterate: Iterate) -> tuple[Certificate, float]:
    """The bounds from an iterate's own u and its repaired flux, and the residual that it had."""
    u, gradient = iterate.u, None
    if problem.reaction.obstacles is None:
        gradient = problem.gradient_of(iterate)
    else:
        u = problem.admissible(u)
    flux, duals, residual = repaired(problem, iterate.flux, iterate.duals, u)
    return Certificate.of(problem, u, flux, gradient, duals), residual


def rounding_in(*terms: float) -> float:
    """A bound of the rounding error in an energy that is made of these terms."""
    return _ULPS * ROUNDING * sum(abs(term) for term in terms)


def improved(
    problem: DiscreteProblem, own: Certificate, slopes: Floats, before: Certificate | None
) -> Certificate:
    """An iterate's own certificate with a better u, made from its u and the best one before.

    At large p the energy of an iterate is astronomical until late: one slope of 1.1 suffices.
    """
    is_linear = not (problem.data.lift or problem.reaction)
    is_alike = before is not None and before.scale == own.scale
    candidates = []
    if before is None and problem.reaction:
        candidates.append(_best_between(problem, problem.admissible(0 * own.u), own.u))
    if before is not None and not (is_linear and is_alike):
        best = problem.admissible(before.u, before.scale)
        candidates += [best] if is_linear else [_best_between(problem, best, own.u), best]
    certificates = [_best_multiple(problem, own, slopes)] if is_linear else []
    certificates += [own.with_u(problem, u) for u in candidates]
    chosen = min(
        [own, *certificates], key=lambda each: each.energy if isfinite(each.energy) else inf
    )
    if before is not None and is_alike and before.energy < chosen.energy:
        return own.with_u(problem, before.u)
    if not isfinite(chosen.energy) and certificates:  # The first has the smallest slopes.
        return certificates[0]
    return chosen


def _best_multiple(problem: DiscreteProblem, own: Certificate, slopes: Floats) -> Certificate:
    """With the minimiser of J on the line through u: the factor is (ℓ(u) / ∫|∇u|ᵖ)^(1/(p−1)).

    There ∫|∇u|ᵖ = ℓ(u), so a gap far above rounding needs no further pass over the points.
    """
    largest, work, p = problem.space.max(slopes), problem.work(own.u), problem.p
    if not largest > 0:
        return own
    if abs(work) / 2 < (size := p * (own.energy + work)) < 1e300:
        largest = 1.0
    else:  # The energy has overflowed, or it has lost the digits of ∫|∇u|ᵖ.
        (size,) = problem.integrals(lambda t: (power(t / largest, p),), slopes)
    factor = exp((log(abs(work) / largest) - log(size)) / (p - 1)) / largest
    u, energy = own.u * (factor if work > 0 else -factor), -factor * abs(work) * (1 - 1 / p)
    rounding = max(factor, 1.0) * own.rounding
    if not (own.is_sound and 0.1 < factor < 10 and _COARSE * rounding < energy - own.lower):
        return own.with_u(problem, u)
    gap = ratio(energy - own.lower + rounding, own.dual_size)
    return replace(own, u=u, energy=energy, rounding=rounding, gap=gap)


def _best_between(problem: DiscreteProblem, start: Floats, end: Floats) -> Floats:
    """The minimiser of J on a segment, to a few per cent of its distance from the nearer end."""
    space, reaction, exponent = problem.space, problem.reaction, problem.p / 2 - 1
    work = problem.work(end - start)
    if reaction.mass is not None:
        work -= space.sum(space.mass_load(reaction.mass, start) * (end - start))
    curvature = 2 * reaction.energy(end - start)
    terms = rowwise(
        lambda first, change: (inner(first, first), inner(first, change), inner(change, change)),
        space.gradient(start),
        space.gradient(end - start),
    )

    def share(logit: float) -> float:
        return 1 / (1 + exp(-logit))

    def rises(logit: float) -> bool:
        def at_share(squares: Floats, products: Floats, changes: Floats) -> tuple[Floats, Floats]:
            along = products + share(logit) * changes
            return np.maximum(squares + share(logit) * (products + along), 1e-300), along

        length2, along = rowwise(at_share, *terms)
        largest = space.max(length2)
        (slope,) = problem.integrals(
            lambda t, a: (power(t / largest, exponent) * a,), length2, along
        )
        return slope > (work - share(logit) * curvature) * exp(min(-exponent * log(largest), 700))

    return start + share(bisect(rises, -12, 12, halvings=10)) * (end - start)
