"""Strong duality, the distances that the gap bounds, and the relaxation error."""

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st

from pkac.support.arrays import inner, norm
from pkac.testing.harness import ULPS, assert_at_most, effort
from tests.theory.discrete import Discrete, assert_certified
from tests.theory.problems import (
    TOL,
    backends,
    first_steps,
    intervals,
    last_step,
    problems,
    solvers,
)


@effort(0.8)
@given(problems(wild=True), solvers, backends)
def test_the_gap_closes_at_any_scale_and_the_flux_belongs_to_u(problem, solver, backend):
    """J(u) = −J*(σ) to the tolerance, and σ = |∇u|^(p−2) ∇u in the natural distance."""
    step = last_step(problem, linear_solver=solver, backend=backend, max_steps=600)
    assert step.status == "converged"
    assert step.gap <= TOL
    assert_certified(step)
    exact = Discrete.around(step)
    u, flux = exact.u(step, step.solution.u), exact.flux(step, step.solution.flux)
    size = exact.primal_energy(u)[1] + exact.dual_energy(flux)[1]
    distance, constant = natural_distance(exact, exact.relaxed(step).unrelaxed, u, flux)
    assert_at_most(constant * distance, TOL * exact.volumes @ exact.dual(norm(flux)), size)


def natural_distance(exact, relaxed, u, flux):
    """∫|V*(σ) − V*(A(∇u))|², mirrored for p < 2, and the share of it that is below the gap."""
    gradient = exact.space.gradient(u)
    x, z = (flux, gradient) if exact.p >= 2 else (gradient, flux)
    difference = relaxed.natural(x) - relaxed.natural(relaxed.conjugate.stress(z))
    return exact.volumes @ inner(difference, difference), relaxed.growth / 8


@effort(0.3)
@given(problems(), intervals, backends)
def test_the_relaxed_problem_has_no_gap_either(problem, eps, backend):
    step = last_step(problem, schedule="fixed", eps=eps, backend=backend, max_steps=200)
    exact = Discrete(problem)
    relaxed, u, flux = exact.relaxed(step), exact.u(step), exact.flux(step)
    primal, dual = exact.integrands(relaxed)
    (upper, size), (lower, dual_size) = (
        exact.primal_energy(u, primal),
        exact.dual_energy(flux, dual),
    )
    size += dual_size + np.vdot(np.abs(exact.residual(flux)), np.abs(u)) / ULPS
    # The conjugate's interval is a rounded root of ε, which its constant takes to the power p.
    size += primal.growth * exact.volumes.sum() * primal.lower**primal.exponent
    distance, constant = natural_distance(exact, relaxed, u, flux)
    assert_at_most(constant * distance, upper + lower, size)
    assert_at_most(upper + lower, TOL * exact.flux_size(flux, dual), size)


@effort(0.3)
@given(problems(), intervals, backends)
def test_the_energy_error_is_equivalent_to_the_natural_distance(problem, eps, backend):
    exact, options = Discrete(problem), {"schedule": "fixed", "eps": eps, "backend": backend}
    best = last_step(problem, tol=1e-10, max_steps=60, **options)
    relaxed, solution = exact.relaxed(best), exact.field(best)
    least, size = exact.relaxed_energy(best)
    # The minimiser is known up to the gap, which may cost each side a factor of 2.
    gap = exact.energy(best, best.eta2_iteration)
    for step in first_steps(problem, 4, method="kacanov", **options):
        energy, own_size = exact.relaxed_energy(step)
        distance = (
            exact.volumes
            @ norm(relaxed.natural(exact.field(step)) - relaxed.natural(solution)) ** 2
        )
        error, slack = energy - least, size + own_size + 16 * gap / relaxed.growth / ULPS
        assert_at_most(relaxed.growth / 16 * distance, error, slack)
        assert_at_most(error, 16 / relaxed.exponent**2 * distance, 16 * slack)


@effort(0.3)
@given(problems(), intervals, st.floats(2, 6), backends)
def test_the_relaxation_error_is_bounded(problem, eps, power, backend):
    """J*(σ_ε) − J*(σ) ≤ J*_ε(σ_ε) − J*(σ) ≤ |Ω| ε₋^q/q + ε₊^(q−s) ∫|σ|ˢ/q for s ≥ 2."""
    best, exact = last_step(problem, backend=backend, u_tol=np.inf), Discrete(problem)
    assume(best.log10_energy_scale == 0 and np.abs(best.flux).max() < 1e30)
    step = last_step(problem, schedule="fixed", eps=eps, backend=backend, max_steps=60)
    r = exact.relaxed(step).exponent
    bound = (
        exact.volumes @ (eps[0] ** r + eps[1] ** (r - power) * norm(exact.field(best)) ** power) / r
    )
    (least, size), (relaxed, own_size) = exact.unrelaxed_energy(best), exact.relaxed_energy(step)
    size += own_size
    assert_at_most(exact.unrelaxed_energy(step)[0], relaxed, size)
    assert_at_most(relaxed - step.eta2_iteration - least, bound, size + bound)
