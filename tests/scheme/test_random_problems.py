"""Seeded problems over the whole range, audited by independent code."""

from dataclasses import replace

import numpy as np
import pytest

import pkac
from tests.scheme.audit import draw, faults

pytestmark = pytest.mark.skipif(
    np.finfo(np.longdouble).maxexp < 16384, reason="the audit needs extended precision"
)


def last_step(drawn, **options):
    *_, step = pkac.iterate(drawn.problem(), **options)
    return step


@pytest.mark.parametrize(
    ("seeds", "options"),
    [
        (range(40), {"u_tol": np.inf}),
        (range(40, 50), {}),
        (range(50, 60), {"u_tol": np.inf, "linear_solver": "amg"}),
        pytest.param(range(300), {}, marks=pytest.mark.slow),
        pytest.param(range(300), {"u_tol": np.inf, "linear_solver": "amg"}, marks=pytest.mark.slow),
    ],
)
def test_bounds_are_true_and_nearly_all_runs_converge(seeds, options):
    converged = []
    for seed in seeds:
        step = last_step(draw(seed), **options)
        assert faults(draw(seed), step) == [], seed
        converged.append(step.status == "converged")
    assert np.mean(converged) >= 0.99


@pytest.mark.parametrize("seed", range(60, 70))
def test_bounds_are_true_long_before_convergence(seed):
    drawn = draw(seed)
    assert faults(drawn, last_step(drawn, max_steps=3, linear_solver="amg")) == []


def test_the_audit_sees_faults():
    drawn = next(each for each in map(draw, range(50)) if each.p > 5 and not each.g.any())
    step = last_step(drawn, max_steps=2)
    assert faults(drawn, replace(step, status="converged")) == ["false convergence"]
    assert faults(drawn, replace(step, discrete_lower=step.energy)) == ["lower bound too high"]
    solution = replace(step.solution, flux=step.solution.flux * (1 - 1e-6))
    assert "infeasible flux" in faults(drawn, replace(step, solution=solution))
