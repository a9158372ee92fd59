"""A problem's energies from their definitions, on dense matrices, with the sizes of their terms."""

from dataclasses import replace
from math import log10

import numpy as np
from hypothesis import assume

from pkac.support.arrays import norm
from pkac.testing.harness import ULPS, assert_close
from pkac.testing.reference import Reference
from pkac.theory.integrand import Integrand
from tests.theory.pointwise import relaxed_side


def shifted(values, decades):
    """values · 10^decades, also where that factor does not fit a double."""
    half = 10.0 ** np.clip(decades / 2, -300, 300)
    with np.errstate(over="ignore"):
        return values * half * half


def density_size(integrand, t):
    """The size of the two terms of κ(t), and of the change that the rounding of t makes."""
    longer = np.maximum(t, integrand.lower)
    return longer * integrand.derivative(longer)


class Discrete:
    """The problem in units in which the flux 10^decades is 1."""

    def __init__(self, problem, decades=0.0):
        self.p, self.space, data = problem.p, Reference(problem.mesh), problem.data
        self.primal, self.dual = Integrand.primal(self.p), Integrand.dual(self.p)
        self.decades, self.fixed, self.volumes = decades, data.fixed, self.space.volumes
        loads = data.source, data.neumann
        self.load, self.load_size = (
            shifted(self.space.load(f, data.neumann_facets, h), -decades)
            for f, h in (loads, map(np.abs, loads))
        )
        self.lift = shifted(data.dirichlet, -decades / (self.p - 1))
        # A change of units goes through logarithms, which magnify rounding by their size.
        self.blur = 1 + abs(decades) * self.dual.exponent / 4

    @classmethod
    def around(cls, step):
        """The step's problem in units in which its best flux is at most 1."""
        largest = np.abs(step.solution.flux).max() or 1
        exact = cls(step.problem, log10(largest) + step.log10_flux_scale)
        # A load on fixed values alone drives no flux, and may be thousands of orders above it.
        assume(exact.load_size.max() < 1e200)
        return exact

    def u(self, step, values=None):
        """The step's u, or other such values of it, in these units."""
        decades = step.log10_u_scale - self.decades / (self.p - 1)
        return shifted(step.u if values is None else values, decades)

    def flux(self, step, values=None):
        return shifted(
            step.flux if values is None else values, step.log10_flux_scale - self.decades
        )

    def energy(self, step, values):
        return shifted(values, step.log10_energy_scale - self.decades * self.dual.exponent)

    def relaxed(self, step):
        """The step's integrand of the relaxed field."""
        convert = self.flux if self.p >= 2 else self.u
        return relaxed_side(self.p, *convert(step, np.array([step.eps_lower, step.eps_upper])))

    def integrands(self, relaxed):
        """The primal and the dual integrand, of which one is given."""
        return (relaxed.conjugate, relaxed) if self.p >= 2 else (relaxed, relaxed.conjugate)

    def field(self, step):
        """The step's relaxed field: the flux for p ≥ 2, and else the gradient."""
        return self.flux(step) if self.p >= 2 else self.space.gradient(self.u(step))

    def primal_energy(self, u, integrand=None):
        """J(u), and its size."""
        integrand, slopes = integrand or self.primal, norm(self.space.gradient(u))
        terms = integrand.derivative(slopes) * self.space.gradient_size(u).sum(axis=(1, 2))
        size = self.volumes @ (terms + density_size(integrand, slopes)) + np.vdot(
            self.load_size, abs(u)
        )
        return self.volumes @ integrand(slopes) - np.vdot(self.load, u), self.blur * size

    def dual_energy(self, flux, integrand=None):
        """J*(flux), with g extended by zero, and its size."""
        integrand, t = integrand or self.dual, norm(flux)
        terms = self.space.flatness * density_size(integrand, t)
        size = self.volumes @ terms + np.vdot(self.residual_size(flux), np.abs(self.lift))
        lifted = np.vdot(self.load - self.space.flux_load(flux), self.lift)
        return self.volumes @ integrand(t) + lifted, self.blur * size

    def relaxed_energy(self, step, integrand=None):
        """The energy that the steps lower, and a size that also covers the flux's residual."""
        integrand, u, flux = integrand or self.relaxed(step), self.u(step), self.flux(step)
        if self.p < 2:
            return self.primal_energy(u, integrand)
        energy, size = self.dual_energy(flux, integrand)
        return energy, size + np.abs(self.residual(flux)).sum() * np.abs(u).max() / ULPS

    def unrelaxed_energy(self, step):
        return self.relaxed_energy(step, replace(self.relaxed(step), lower=0, upper=np.inf))

    def flux_size(self, flux, dual):
        """∫ |σ| κ*′(|σ|) / q, which relative gaps refer to."""
        return self.volumes @ (norm(flux) * dual.derivative(norm(flux))) / self.dual.exponent

    def residual(self, flux):
        """ℓ(φᵢ) − ∫ flux:∇φᵢ at the free nodal values."""
        return np.where(self.fixed, 0, self.load - self.space.flux_load(flux))

    def residual_size(self, flux):
        return self.blur * (self.load_size + self.space.flux_load_size(flux))


def assert_certified(step):
    """The step's bounds and gap are those of an admissible u and a feasible flux."""
    exact = Discrete.around(step)
    u, flux = exact.u(step, step.solution.u), exact.flux(step, step.solution.flux)
    assert_close(u[exact.fixed], exact.lift[exact.fixed], exact.blur * np.abs(u).max())
    assert_close(exact.residual(flux), 0, exact.residual_size(flux).sum())
    lower, upper = exact.energy(step, np.array([step.discrete_lower, step.discrete_upper]))
    assert lower <= upper
    dual, dual_size = exact.dual_energy(flux)
    dual_size += exact.residual_size(flux).sum() * np.abs(u).max()
    assert_close(lower, -dual, dual_size)
    if step.gap < 1e100:
        primal, size = exact.primal_energy(u)
        assert_close(np.array([upper, exact.energy(step, step.energy)]), primal, size + dual_size)
        stored = exact.volumes @ exact.dual(norm(flux))
        assert_close(step.gap * stored, primal + dual, size + dual_size)
