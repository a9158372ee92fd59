"""The rules for the relaxation interval."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import pkac
from pkac.testing.harness import assert_at_most, assert_close, effort
from tests.theory.discrete import Discrete
from tests.theory.problems import (
    backends,
    first_steps,
    intervals,
    last_step,
    methods,
    problems,
)


@effort(0.3)
@given(problems(), st.none() | st.floats(0.1, 0.9), backends)
def test_the_algebraic_schedule_has_the_recursion_behind_its_rate(problem, share, backend):
    """J*_ε(σₙ) ≤ (1 − δ) J*_ε′(σₙ₋₁) + δ J*_ε(σ) with δ = (q − 1)/n, where ε′ came before ε."""
    assume(abs(problem.p - 2) > 0.01)
    best = last_step(problem, backend=backend, u_tol=np.inf)
    assume(best.log10_energy_scale == 0 and np.abs(best.flux).max() < 1e50)
    exact, r = Discrete(problem), min(problem.p, problem.p / (problem.p - 1))
    alpha, beta = (share or 0.5) / (2 - r), (1 - (share or 0.5)) / (2 - r)
    options = {"schedule": "algebraic", "alpha": share and alpha, "backend": backend}
    for n, (before, after) in enumerate(
        pairwise(first_steps(problem, 8, method="kacanov", **options)), 2
    ):
        assert_close(
            np.log([after.eps_lower, after.eps_upper]),
            np.log(n) * np.array([-alpha, beta]),
            1 + (2 - r) ** -2,
        )
        least, size = exact.relaxed_energy(best, exact.relaxed(after))
        (old, old_size), (new, new_size) = map(exact.relaxed_energy, (before, after))
        delta = (r - 1) / n
        assert_at_most(new, (1 - delta) * old + delta * least, size + old_size + new_size)


@effort(0.3)
@given(problems(), methods, st.none() | intervals, backends)
def test_the_largest_indicator_decides_the_next_interval(problem, method, eps, backend):
    up, down, share = (1.25, 0.8, 1) if method == "kacanov" else (10, 0.1, 0.1)
    steps = first_steps(problem, 12, method=method, eps=eps, backend=backend)
    if method == "kacanov":
        assert (steps[0].eps_lower, steps[0].eps_upper) == (eps or (1, 1))
    for before, after in pairwise(steps):
        sizes = {"raise_eps": before.eta2_eps_upper, "lower_eps": before.eta2_eps_lower}
        sizes["iterate"] = share * before.eta2_iteration
        assert_close(sizes[before.action], max(sizes.values()), sizes[before.action])
        if after.descent:
            exact = Discrete.around(before)
            old, new = exact.relaxed(before), exact.relaxed(after)
            lower = old.lower * (down if before.action == "lower_eps" else 1)
            upper = old.upper * (up if before.action == "raise_eps" else 1)
            assert_close(new.lower, lower, exact.blur * lower)
            assert_close(1 / new.upper, 1 / upper, exact.blur / upper)


@effort(0.2)
@given(problems(), methods, st.none() | intervals, backends)
def test_a_fixed_interval_stays(problem, method, eps, backend):
    steps = first_steps(problem, 3, method=method, schedule="fixed", eps=eps, backend=backend)
    assert {(step.eps_lower, step.eps_upper) for step in steps} == {eps or (1e-6, 1e6)}


def lshape_steps(p, **options):
    problem = pkac.Problem(pkac.domain("lshape", grid=3), p, 4)
    steps = pkac.iterate(problem, method="kacanov", max_steps=30, **options)
    return list(steps)


def test_the_papers_constants_on_a_run_that_takes_every_action():
    steps = lshape_steps(6)
    assert {step.action for step in steps} == {"raise_eps", "lower_eps", "iterate", "stop"}
    for step in steps[:-1]:
        relaxation = max(step.eta2_eps_lower, step.eta2_eps_upper)
        assert (step.action == "iterate") == (step.eta2_iteration > relaxation)
    assert {after.eps_upper / step.eps_upper for step, after in pairwise(steps)} == {1, 1.25}


def test_the_algebraic_exponents_add_up_to_their_limit_and_no_more():
    second = lshape_steps(3, schedule="algebraic", beta=0.5)[1]
    assert_close([second.eps_lower, second.eps_upper], [2**-1.5, 2**0.5], 1)
    with pytest.raises(pkac.InputError, match="alpha"):
        lshape_steps(3, schedule="algebraic", alpha=1.01, beta=1)
