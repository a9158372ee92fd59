"""Bounds of the discrete minimum: an admissible u and a feasible flux, with their energies."""

from dataclasses import dataclass
from math import inf, isfinite

import numpy as np

from pkac.scheme.iterate import EPS_FLOOR, Iterate, converted
from pkac.scheme.level import Level
from pkac.scheme.logs import exp, log, ratio
from pkac.scheme.scaling import bisect
from pkac.support.arrays import ROUNDING, Floats, inner, norm, power

# Rounding in an energy, in units of the last place of its largest term.
_ULPS = 16


@dataclass(frozen=True, eq=False)
class Certificate:
    """lower = −J*(flux) ≤ min J ≤ J(u) = energy, up to ``rounding``, in the units ``log_scale``.

    dual_size is (1/q) ∫|flux|^q, and gap is (energy − lower) / dual_size, or infinite if it
    cannot be trusted.
    """

    u: Floats
    flux: Floats
    log_scale: float
    energy: float
    lower: float
    rounding: float
    dual_size: float
    gap: float

    @classmethod
    def of(
        cls, level: Level, u: Floats, flux: Floats, log_scale: float, gradient: Floats | None = None
    ) -> "Certificate":
        """The bounds from an admissible u, with its gradient if known, and a feasible flux."""
        gradient, fluxes = level.space.gradient(u) if gradient is None else gradient, norm(flux)
        stored = level.integral(level.primal(norm(gradient)))
        dual_size = level.integral(level.dual(fluxes))
        pairing, work = level.integral(inner(flux, gradient)), level.work(u, log_scale)
        cell_sum = stored + dual_size - pairing
        rounding = rounding_in(dual_size, pairing, work)
        gap = ratio(max(cell_sum, 0.0) + rounding, dual_size)
        underflows = level.space.max(fluxes) < EPS_FLOOR or dual_size < 1e-290
        if not cell_sum >= -rounding or (underflows and not level.is_trivial):
            gap = inf
        lower = pairing - work - dual_size
        return cls(u, flux, log_scale, stored - work, lower, rounding, dual_size, gap)


def rounding_in(*terms: float) -> float:
    """A bound of the rounding error in an energy that is made of these terms."""
    return _ULPS * ROUNDING * sum(abs(term) for term in terms)


def repaired(level: Level, iterate: Iterate) -> tuple[Floats, float]:
    """The iterate's flux made feasible, and the relative residual that it had."""
    residual = level.residual(iterate.flux, level.load(iterate.log_scale))
    if not level.space.max(np.abs(residual)) > 0:
        return iterate.flux, 0.0
    return iterate.flux + level.system.equilibrate(residual), level.relative(residual, iterate.flux)


def improved(level: Level, own: Certificate, before: Certificate | None) -> Certificate:
    """The iterate's own certificate with a better u, made from its u and the best one before.

    At large p the energy of an iterate is astronomical until late: one slope of 1.1 suffices.
    """
    u, log_scale = own.u, own.log_scale
    if not level.has_lift:
        u = _best_multiple(level, u, log_scale)
    candidates = [u]
    if before is not None:
        best = converted(level, before.u, before.log_scale, log_scale)
        candidates = [_best_between(level, best, u, log_scale)] if level.has_lift else [u]
        if before.log_scale != log_scale or level.has_lift:
            candidates.append(best)
    certificates = [own, *(Certificate.of(level, u, own.flux, log_scale) for u in candidates)]
    chosen = min(certificates, key=lambda each: each.energy if isfinite(each.energy) else inf)
    if before is not None and before.log_scale == log_scale and before.energy < chosen.energy:
        return Certificate.of(level, before.u, own.flux, log_scale)
    if not isfinite(chosen.energy):  # The first candidate has the smallest slopes.
        return certificates[1]
    return chosen


def _best_multiple(level: Level, u: Floats, log_scale: float) -> Floats:
    """The minimiser of J on the line through u: the factor is (ℓ(u) / ∫|∇u|ᵖ)^(1/(p−1))."""
    slopes = norm(level.space.gradient(u))
    largest, work = level.space.max(slopes), level.work(u, log_scale)
    if not largest > 0:
        return u
    log_power = log(level.integral(power(slopes / largest, level.p)))
    factor = exp((log(abs(work) / largest) - log_power) / (level.p - 1)) / largest
    return u * (factor if work > 0 else -factor)


def _best_between(level: Level, start: Floats, end: Floats, log_scale: float) -> Floats:
    """The minimiser of J on a segment, to a few per cent of its distance from the nearer end."""
    first, change = level.space.gradient(start), level.space.gradient(end - start)
    squares, products, changes = inner(first, first), inner(first, change), inner(change, change)
    work, exponent = level.work(end - start, log_scale), level.p / 2 - 1

    def share(logit: float) -> float:
        return 1 / (1 + exp(-logit))

    def rises(logit: float) -> bool:
        along = products + share(logit) * changes
        length2 = np.maximum(squares + share(logit) * (products + along), 1e-300)
        largest = level.space.max(length2)
        slope = level.integral(power(length2 / largest, exponent) * along)
        return slope > work * exp(min(-exponent * log(largest), 700))

    return start + share(bisect(rises, -12, 12, halvings=10)) * (end - start)
