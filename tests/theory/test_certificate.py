"""Weak duality: the bounds of every step, and the choice of the u behind them."""

from itertools import pairwise

import numpy as np
from hypothesis import given
from scipy.special import expit

from pkac.support.arrays import norm
from pkac.testing.harness import assert_at_most, effort
from tests.theory.discrete import Discrete, assert_certified
from tests.theory.problems import (
    TOL,
    backends,
    first_steps,
    methods,
    problems,
    schedules,
    solvers,
)


@effort(0.5)
@given(problems(), methods, schedules, solvers, backends)
def test_every_step_has_true_bounds(problem, method, schedule, solver, backend):
    options = {"method": method, "schedule": schedule, "linear_solver": solver, "backend": backend}
    for step in first_steps(problem, 6, **options):
        assert_certified(step)


@effort(0.5)
@given(problems(), methods, backends)
def test_the_upper_bound_is_the_best_on_a_line(problem, method, backend):
    """For g = 0 on the line through the iterate, else on the segment from the best u so far."""
    for before, step in pairwise(first_steps(problem, 5, method=method, backend=backend)):
        exact = Discrete.around(step)
        u, best = exact.u(step), exact.u(before, before.solution.u)
        if step.gap <= TOL or step.gap > 1e100:
            continue
        energy, size = exact.primal_energy(exact.u(step, step.solution.u))
        assert_at_most(energy, exact.energy(before, before.energy), size)
        if exact.lift.any():
            line = [best + share * (u - best) for share in expit(np.linspace(-11, 11, 45))]
            with np.errstate(over="ignore", invalid="ignore"):
                energies = np.array([exact.primal_energy(v)[0] for v in line])
            least = energies.argmin()
            assert_at_most(energy, energies[max(least - 2, 0) : least + 3].max(), size)
        else:
            slopes = norm(exact.space.gradient(u))
            mean = exact.volumes @ (slopes / slopes.max()) ** problem.p
            work = abs(np.vdot(exact.load, u)) / (slopes.max() * mean ** (1 / problem.p))
            assert_at_most(energy, -exact.dual(work), size * exact.dual.exponent)
