"""The energies and the indicators that a step reports."""

from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import pkac
from pkac.support.arrays import norm
from pkac.testing.harness import ULPS, assert_at_most, assert_close, effort
from tests.theory.discrete import Discrete
from tests.theory.problems import (
    TOL,
    backends,
    first_steps,
    intervals,
    methods,
    problems,
    schedules,
)


@effort(0.5)
@given(problems(), methods, schedules, st.none() | intervals, backends)
def test_the_indicators_are_their_definitions_and_never_negative(
    problem, method, schedule, eps, backend
):
    for step in first_steps(problem, 6, method=method, schedule=schedule, eps=eps, backend=backend):
        assert min(step.eta2_eps_lower, step.eta2_eps_upper, step.eta2_iteration) >= 0
        exact = Discrete.around(step)
        relaxed, u, flux = exact.relaxed(step), exact.u(step), exact.flux(step)
        energy, size = exact.relaxed_energy(step)
        for value, wider in [
            (step.eta2_eps_lower, {"lower": 0}),
            (step.eta2_eps_upper, {"upper": np.inf}),
        ]:
            opened = exact.relaxed_energy(step, replace(relaxed, **wider))[0]
            assert_close(exact.energy(step, value), energy - opened, size)
        if relaxed.upper == np.inf:
            relaxed = replace(relaxed, upper=max(norm(exact.field(step)).max(), relaxed.lower))
        primal, dual = exact.integrands(relaxed)
        upper, upper_size = exact.primal_energy(u, primal)
        lower, lower_size = exact.dual_energy(flux, dual)
        size = (upper_size + lower_size) / relaxed.growth
        size += np.vdot(np.abs(exact.residual(flux)), np.abs(u)) / ULPS
        assert_close(exact.energy(step, step.primal_energy_relaxed), upper, size)
        assert_close(exact.energy(step, step.dual_energy_relaxed), lower, size)
        unrelaxed, own_size = exact.dual_energy(flux)
        assert_close(exact.energy(step, step.dual_energy), unrelaxed, size + own_size)
        assert_close(exact.energy(step, step.eta2_iteration), upper + lower, size)
        stored = exact.flux_size(flux, dual)
        assert_close(step.relaxed_gap * stored, upper + lower + step.residual * stored, size)


@effort(0.4)
@given(problems(), methods, schedules, backends)
def test_every_iterate_is_feasible_before_its_repair(problem, method, schedule, backend):
    diameter = np.linalg.norm(np.ptp(problem.mesh.points, axis=0))
    for step in first_steps(problem, 8, method=method, schedule=schedule, backend=backend):
        exact = Discrete.around(step)
        flux = exact.flux(step)
        unit = exact.volumes @ norm(flux) / diameter
        residual, size = np.abs(exact.residual(flux)).sum(), exact.residual_size(flux).sum()
        assert_at_most(step.residual * unit, residual, size)
        assert_at_most(residual, min(2 * step.residual, TOL) * unit, size)


def test_an_inexact_solve_counts_against_the_relaxed_gap():
    problem = pkac.Problem(pkac.domain("lshape", grid=8), 10, f=1)
    options = {"schedule": "fixed", "eps": (0.1, 1), "linear_solver": "amg", "backend": "skfem"}
    (step,) = first_steps(problem, 1, **options)
    exact = Discrete(problem)
    share = step.eta2_iteration / exact.flux_size(step.flux, exact.relaxed(step))
    assert step.residual > 1e-10
    assert_close(step.relaxed_gap, share + step.residual, share)
