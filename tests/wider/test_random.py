"""Seeded problems with the further terms, held against dense formulas, Clarabel and ``verify``."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given

import pkac
from pkac import theory
from pkac.testing.harness import effort
from pkac.testing.strategies import seeds
from tests.wider.conic import minimum
from tests.wider.drawn import draw, faults


def steps_of(drawn, **options):
    """The steps of a run; none if J is unbounded below, which only p = 1 allows."""
    try:
        return list(pkac.iterate(drawn.problem(), threads=1, **options))
    except pkac.InputError as error:
        if drawn.p != 1 or "unbounded below" not in str(error):
            raise
        return []


@pytest.mark.parametrize("numbers", [range(12), pytest.param(range(300), marks=pytest.mark.slow)])
def test_bounds_are_true_and_nearly_all_runs_converge(numbers):
    converged = []
    for seed in numbers:
        if steps := steps_of(drawn := draw(seed)):
            assert faults(drawn, steps[-1]) == faults(drawn, steps[len(steps) // 3]) == [], seed
            converged.append(steps[-1].status == "converged")
    assert np.mean(converged) >= 0.98


@pytest.mark.parametrize("numbers", [range(8), pytest.param(range(150), marks=pytest.mark.slow)])
def test_clarabel_finds_the_same_minimum_or_none(numbers):
    compared = 0
    for seed in numbers:
        steps, (status, energy, u) = steps_of(drawn := draw(seed, wild=False)), minimum(drawn)
        assert (not steps) == status.endswith("DualInfeasible"), seed
        if status == "Solved":
            last, compared = steps[-1], compared + 1
            error = 1e-6 * (1 + abs(energy))
            assert last.discrete_lower - error <= energy <= last.discrete_upper + error, seed
            # A mass term makes J strongly convex, so the two gaps bound the distance.
            change = last.solution.u - u
            distance = np.vdot(drawn.mass_load(change), change) / 4
            assert distance <= last.discrete_upper - last.discrete_lower + error, seed
    assert compared >= 0.7 * len(numbers)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_brackets_hold_the_minimum_of_a_finer_mesh_and_verify(seed, tmp_path):
    drawn, path = draw(seed, wild=False), tmp_path / "run.zarr"
    if steps := steps_of(drawn, adapt=1e-9, max_vertices=200, store=path):
        lower = np.nanmax([step.continuous_lower for step in steps])
        assert lower <= min(step.discrete_upper for step in steps)
        assert steps[-1].problem.caveats == ()
        assert pkac.verify(path).steps == len(steps)


@effort(0.1)
@given(seeds)
def test_the_gap_closes_and_the_relaxed_energy_falls_where_it_claims_to(seed):
    steps = steps_of(drawn := draw(seed, wild=False))
    name = "dual_energy_relaxed" if drawn.p >= 2 else "primal_energy_relaxed"
    for before, step in pairwise(steps):
        was, is_now = getattr(before, name), getattr(step, name)
        noise = (1e-12 + 1e3 * (before.residual + step.residual)) * (abs(was) + abs(step.energy))
        assert not step.descent or is_now <= was + noise
    if steps:
        problem, best = steps[-1].problem, steps[-1].solution
        lower = -theory.dual_energy(problem, best.flux, w=best.w, force=best.force)
        size = np.vdot(abs(drawn.load), abs(best.u)) + abs(lower)
        assert steps[-1].status == "converged"
        assert -1e-11 * size <= theory.primal_energy(problem, best.u) - lower <= 1e-4 * size


def test_the_audit_sees_faults():
    drawn = next(each for each in map(draw, range(99)) if each.m.any() and 2 < each.p < 50)
    step = steps_of(drawn, max_steps=2)[-1]
    assert faults(drawn, replace(step, status="converged")) == ["false convergence"]
    assert faults(drawn, replace(step, discrete_lower=step.energy)) == ["lower bound too high"]
    solution = replace(step.solution, w=step.solution.w * 1.01)
    assert "infeasible flux" in faults(drawn, replace(step, solution=solution))
