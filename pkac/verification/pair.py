"""The energies of a stored u and flux, with the uncertainty that rounding leaves in them."""

from dataclasses import replace
from math import inf, isfinite

import numpy as np

from pkac.discretization.lagrange import by_cell
from pkac.scheme.units.logs import LN10, exp, log, normalized, ratio, scaled
from pkac.support.arrays import ROUNDING, Floats, inner, norm
from pkac.theory.equilibration import control_values, dual_density_bound
from pkac.theory.integrand import Integrand
from pkac.theory.powers import allowance, longest, upper_means
from pkac.verification.claims import Interval, Row
from pkac.verification.elements import Elements
from pkac.verification.reaction import Reaction

# Rounding in a sum, and in each power of e by which a unit was changed, in units of the last place.
_ULPS = 256
# The run worked in other units. It may have overflowed from this multiple of our unit of energy on,
# and need not have where we do.
_ASTRONOMICAL, _LARGEST = 1e100, 1e300
# The share by which a slope at p = ∞, or a flux at p = 1, may exceed 1.
_LEEWAY = 1e-12


class _Inside(Integrand):
    """tʳ/r for r = ∞ and t ≤ 1. That t stays there is checked by itself."""

    def __call__(self, t: Floats) -> Floats:
        return np.zeros_like(t)


class Pair:
    """A function and a flux in the scales of a row. All energies are in that row's scale.

    Inside, the unit of flux is its largest value, so that no power of it overflows. For an iterate
    it is the nearest value within the row's ε, so that ε fits as well.
    rounding: the relative error that sums and changes of unit may have caused.
    slack: the share of ``size`` by which the run may have widened its bounds.
    work, pairing, dual_size: ℓ(u), ∫ flux:∇u and (1/q) ∫|flux|^q.
    Lengths of fluxes and slopes in an integrand are those of flux·M and ∇u·M⁻¹, for the metric M.
    """

    def __init__(
        self, elements: Elements, row: Row, u: Floats, flux: Floats, is_iterate: bool
    ) -> None:
        self.elements, self.u, self._row = elements, u, row
        problem, p = elements.problem, elements.problem.p
        self._is_dual = p >= 2
        self._log_u, log_flux, self._log_energy = (
            LN10 * row[f"log10_{name}_scale"] for name in ("u", "flux", "energy")
        )
        self._log_flux = log_flux + log(float(np.abs(elements.in_metric(flux, 1)).max()) or 1.0)
        self.is_at_end = p in (1, inf)
        if is_iterate and not self.is_at_end:
            ends = np.array([log(row["eps_lower"]), log(row["eps_upper"])])
            lower, upper = ends + log_flux if self._is_dual else (ends + self._log_u) * (p - 1)
            self._log_flux = float(np.clip(self._log_flux, lower, upper))
        if p == 1:  # The flux has its own unit, and that of the slope is free.
            self._log_flux, log_slope = 0.0, self._log_u + log(float(np.abs(u).max()) or 1.0)
        else:
            log_slope = self._log_flux / (p - 1)
        self._to_row = self._log_flux + log_slope - self._log_energy
        self._to_slope, self._to_flux = self._log_u - log_slope, log_flux - self._log_flux
        self.flux = scaled(flux, self._to_flux)
        self._diameter = float(np.linalg.norm(np.ptp(problem.mesh.points, axis=0)))
        logs = (self._log_flux, log_slope, elements.log_load, 3 * log(self._diameter))
        least, most = elements.stretches
        powers = 1 if self.is_at_end else max(p, p / (p - 1))
        spread = 1 + sum(map(abs, logs))
        self.rounding = ROUNDING * (_ULPS * spread + 16 * powers * float(np.max(most / least)))
        self.slack = self.rounding + self.is_at_end * _LEEWAY * spread

        unit_u, log_size = normalized(u, float(np.abs(u).max()) or 1.0)
        gradient = elements.in_metric(elements.gradient(unit_u), -1)
        slopes, self._gradient = norm(gradient), (gradient, log_size + self._to_slope)
        blur = 8 * ROUNDING * elements.gradient_size(unit_u) / least
        self._slopes = [
            scaled(np.maximum(slopes + sign * blur, 0), log_size + self._to_slope)
            for sign in (-1, 1)
        ]
        self._fluxes, self._plain_fluxes = norm(elements.in_metric(self.flux, 1)), norm(self.flux)
        self.unrelaxed = (
            _Inside(inf) if p == inf else Integrand(p - 1),
            _Inside(inf) if p == 1 else Integrand(1 / (p - 1)),
        )
        self.work, self.pairing = self._work(u), self._pairing(u)
        self.dual_size = self.of_flux(self.unrelaxed[1])

    @property
    def size(self) -> float:
        """The sum of the sizes of the terms in a dual energy, to which rounding is relative."""
        loads = (self.work.high - self.work.low) / (2 * self.rounding)
        return loads + max(-self.pairing.low, self.pairing.high) + self.dual_size.high

    def is_admissible(self) -> bool:
        """Whether u has the prescribed values."""
        fixed, wanted = self.elements.fixed, scaled(self.elements.dirichlet, -self._log_u)
        return np.allclose(self.u[fixed], wanted[fixed], rtol=self.rounding, atol=0)

    def excess(
        self, name: str, source: Floats | None = None, bulges: Floats | None = None
    ) -> float:
        """How far the ``slope`` at p = ∞, or the ``flux`` at p = 1, lies above 1; else 0.

        source: that of Marini's field, if this is meant in place of the flux.
        bulges: those of a quadratic flux, if it is meant between its points too.
        """
        if self.elements.problem.p != (inf if name == "slope" else 1):
            return 0.0
        lengths = [self._slopes[0] if name == "slope" else self._fluxes]
        if source is not None:  # The field lies in the hull of its Bernstein coefficients.
            flux = self.elements.in_metric(self.flux, 1)
            lengths = [norm(flux + value) for value in self._marini(source).values()]
        if bulges is not None:
            mesh = self.elements.problem.mesh
            corners = by_cell(mesh, self.elements.in_metric(self.flux, 1))[: mesh.dim + 1]
            lengths = [longest(corners, self._in_units(bulges))]
        excess = float(np.max(lengths)) - 1
        return excess if not excess <= _LEEWAY + self.rounding else 0.0

    def residual(self, reaction: Reaction) -> Interval:
        """diam Ω · Σ|ℓ(φᵢ) + λᵢ − ∫ flux:∇φᵢ − ∫ m w φᵢ| / ∫|flux|, over the free functions."""
        total, error = self._imbalance(reaction)
        size = float(self.elements.volumes @ self._plain_fluxes) / self._diameter
        return Interval(ratio(max(total - error, 0.0), size), ratio(total + error, size))

    def of_slope(self, integrand: Integrand) -> Interval:
        """∫ κ(|∇u|)."""
        low, high = (float(self.elements.volumes @ integrand(t)) for t in self._slopes)
        return self._integral(low, high, integrand)

    def of_flux(self, integrand: Integrand) -> Interval:
        """∫ κ(|flux|)."""
        value = float(self.elements.volumes @ integrand(self._fluxes))
        return self._integral(value, value, integrand)

    def relaxed(self) -> Integrand:
        """The integrand that the row's ε relaxes: that of the flux for p ≥ 2, else of the slope."""
        ends = np.array([self._row["eps_lower"], self._row["eps_upper"]])
        lower, upper = scaled(ends, self._to_flux if self._is_dual else self._to_slope)
        return replace(self.unrelaxed[self._is_dual], lower=lower, upper=upper)

    def relaxed_terms(self) -> tuple[Interval, Interval]:
        """∫ κ_ε(|∇u|) and ∫ κ*_ε(|flux|)."""
        if self._is_dual:
            return self.of_slope(self._conjugate(self._fluxes)), self.of_flux(self.relaxed())
        larger, smaller = (self.of_flux(self._conjugate(t)) for t in self._slopes)
        return self.of_slope(self.relaxed()), Interval(smaller.low, larger.high)

    def relaxed_size(self) -> float:
        """At least (1/q) ∫ |flux| κ*_ε′(|flux|), to which the relaxed gap is relative."""
        dual = self.relaxed() if self._is_dual else self._conjugate(self._slopes[0])
        terms = self._fluxes * dual.derivative(self._fluxes) / self.unrelaxed[1].exponent
        size = float(self.elements.volumes @ terms)
        return self._integral(size, size, self.unrelaxed[1]).high

    def boundary_terms(self) -> Interval:
        """ℓ(g) − ∫ flux:∇g, for any extension of g that stays within the range of g."""
        elements = self.elements
        inside = [
            (column[fixed].min(), column[fixed].max()) if fixed.any() else (0.0, 0.0)
            for column, fixed in zip(self.u.T, elements.fixed.T, strict=True)
        ]
        lowest, highest = np.transpose(inside)
        g = np.where(elements.fixed, self.u, lowest)
        # A piece that nothing holds has the extension 0.
        g[elements.problem.pieces.floating[elements.pieces]] = 0
        leeway = sum(self._imbalance(Reaction(self.elements, self._row))) * float(
            (highest - lowest).max()
        )
        return self._work(g) - self._pairing(g) + Interval.around(0, leeway).scaled(self._to_work)

    def marini_source(self, reaction: Reaction) -> Floats:
        """The source that Marini's field balances, in the unit of flux."""
        return reaction.source(self._log_flux)

    def marini_size(self, source: Floats) -> Interval:
        """An upper bound of (1/q) ∫|τ|^q, for the field τ that a Crouzeix–Raviart flux gives."""
        flux, dual = self.elements.in_metric(self.flux, 1), self.unrelaxed[1]
        size = float(self.elements.volumes @ dual_density_bound(dual, flux, self._marini(source)))
        return self._integral(size, size, dual)

    def proven_sizes(self, bulges: Floats | None) -> tuple[Interval, Interval]:
        """Upper bounds of (1/p) ∫|∇u|ᵖ and (1/q) ∫|τ|^q, for quadratic elements.

        Their cells are cut wherever the run's were, so the run's bounds cannot be lower.
        bulges: those of τ, in the row's scale.
        """
        mesh, (primal, dual) = self.elements.problem.mesh, self.unrelaxed
        gradient, flux = scaled(*self._gradient), self.elements.in_metric(self.flux, 1)
        bulges = None if bulges is None else self._in_units(bulges)
        allowed = allowance(mesh, self.elements.volumes, primal, dual, gradient, flux) / 5
        stored, size = (
            float(mesh.volumes @ upper_means(mesh, integrand, field, own, allowed))
            for integrand, field, own in ((primal, gradient, None), (dual, flux, bulges))
        )
        # The rule's sum is at least a tenth of the integral, and so is what rounding does to it.
        low, high = (float(self.elements.volumes @ primal(t)) for t in self._slopes)
        blur = 10 * (high - low) if high < inf else 0.0
        return self._integral(stored - blur, stored + blur, primal), self._integral(
            size, size, dual
        )

    def _in_units(self, bulges: Floats) -> Floats:
        metric = self.elements.in_metric
        return np.array([metric(each, 1) for each in scaled(bulges, self._to_flux)])

    def _marini(self, source: Floats) -> dict[tuple[int, int], Floats]:
        mesh = self.elements.problem.mesh
        values = control_values(mesh.points[mesh.cells], source)
        return {corners: self.elements.in_metric(each, 1) for corners, each in values.items()}

    @property
    def _to_work(self) -> float:
        return float(self._log_flux + self._log_u - self._log_energy)

    def _conjugate(self, t: Floats) -> Integrand:
        """That of the relaxed integrand. Without an ε₊, the largest t serves as one."""
        relaxed = self.relaxed()
        upper = relaxed.upper if isfinite(relaxed.upper) else max(t.max(), relaxed.lower)
        return replace(relaxed, upper=upper).conjugate

    def _integral(self, low: float, high: float, integrand: Integrand) -> Interval:
        low, high = min(low, _LARGEST), high if high < _ASTRONOMICAL else inf
        # A relaxed integrand may be negative at 0, so that its terms cancel.
        cancelling = 2 * abs(integrand(np.zeros(1))[0]) * self.elements.problem.mesh.measure
        low, high = (
            end + sign * self.rounding * (abs(end) + cancelling)
            for sign, end in ((-1, low), (1, high))
        )
        return Interval(low, high).scaled(self._to_row)

    def _work(self, v: Floats) -> Interval:
        elements = self.elements
        v, log_size = normalized(v, float(np.abs(v).max()) or 1.0)
        error = self.rounding * float(np.sum(elements.load_size * np.abs(v)))
        work = Interval.around(float(np.sum(elements.load * v)), error)
        return work.scaled(log_size + elements.log_load + self._log_u - self._log_energy)

    def _pairing(self, v: Floats) -> Interval:
        elements = self.elements
        v, log_size = normalized(v, float(np.abs(v).max()) or 1.0)
        gradient = elements.gradient(v)
        blur = self.rounding * norm(gradient) + 8 * ROUNDING * elements.gradient_size(v)
        value, error = (
            elements.volumes @ inner(self.flux, gradient),
            elements.volumes @ (self._plain_fluxes * blur),
        )
        return Interval.around(float(value), float(error)).scaled(log_size + self._to_work)

    def _imbalance(self, reaction: Reaction) -> tuple[float, float]:
        """The sum in ``residual``, and how much of it rounding may have caused."""
        elements = reaction.elements
        terms = [(elements.load, elements.load_size, elements.log_load), *reaction.loads()]
        log_unit = max(each for _, _, each in terms)
        load, sizes = (sum(exp(term[2] - log_unit) * term[k] for term in terms) for k in (0, 1))
        factor = exp(min(log_unit - self._log_flux, 700))
        residual = np.where(elements.fixed, 0.0, factor * load - elements.flux_load(self.flux))
        loads = np.where(elements.fixed, 0.0, sizes)
        error = self.rounding * (elements.flux_load_size(self.flux) + factor * float(loads.sum()))
        pieces = elements.problem.pieces
        if (pieces.may_rise | pieces.may_sink).any():  # Loads may balance only up to rounding.
            error += 1e-13 * np.sqrt(len(elements.volumes)) * factor * float(loads.sum())
        return float(np.abs(residual).sum()), error
