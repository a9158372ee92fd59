"""A mass term and obstacles in the bounds, the indicators and the estimators."""

import numpy as np
import pytest

import pkac
from pkac import theory
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.linear import Effort
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.reaction import Duals
from pkac.scheme.estimators.residual import _reacted
from pkac.support.arrays import norm
from pkac.support.plugins import load_backend
from pkac.testing.reference import Reference
from tests.theory.problems import first_steps, last_step

MESH, P, Q, MASS, LOWER, UPPER = pkac.domain("square", grid=5), 3, 1.5, 7.0, -0.05, 0.08
SPACE = Reference(MESH)
SOURCE = 30 * (MESH.points[:, :1] - 0.45)
MATRIX = np.zeros(2 * [len(MESH.points)])
for corners, volume in zip(MESH.cells, SPACE.volumes, strict=True):
    MATRIX[np.ix_(corners, corners)] += volume * (1 + np.eye(3)) / 12


def stated(**terms):
    return pkac.Problem(MESH, P, pkac.PerVertex(SOURCE), mass=MASS, **terms)


def of_mass(u):
    return MASS * np.vdot(u, MATRIX @ u) / 2


def stored(field, exponent):
    return SPACE.volumes @ norm(field) ** exponent / exponent


def test_the_bounds_are_the_energies_of_u_and_of_the_three_dual_variables():
    problem = stated(lower=LOWER, upper=UPPER)
    for step in first_steps(problem, 5):
        best = step.solution
        primal = stored(SPACE.gradient(best.u), P) + of_mass(best.u)
        primal -= np.vdot(MATRIX @ SOURCE, best.u)
        force = np.where(problem.data.fixed[:, 0], 0, best.force)
        size = stored(best.flux, Q) + of_mass(best.w)
        dual = size - force @ np.where(force > 0, LOWER, UPPER)
        size += np.abs(force * best.u[:, 0]).sum()
        assert (step.discrete_lower, step.energy) == pytest.approx((-dual, primal), rel=1e-11)
        assert step.gap == pytest.approx((primal + dual) / size, rel=1e-8)
        duals = {"w": best.w, "force": best.force}
        assert theory.primal_energy(problem, best.u) == pytest.approx(primal, rel=1e-12)
        assert theory.dual_energy(problem, best.flux, **duals) == pytest.approx(dual, rel=1e-12)
        assert np.abs(theory.residual(problem, best.flux, **duals)).max() < 1e-13
    assert force.min() < 0 < force.max()


def test_the_iteration_indicator_is_the_relaxed_gap():
    problem = stated(dirichlet="x/10")
    for step in first_steps(problem, 3)[1:]:
        eps, best = (step.eps_lower, max(norm(step.flux).max(), step.eps_lower)), step.solution
        primal = theory.primal_energy(problem, step.u, eps)
        dual = theory.dual_energy(problem, step.flux, eps, w=best.w)
        assert step.primal_energy_relaxed == pytest.approx(primal, rel=1e-12)
        assert step.eta2_iteration == pytest.approx(primal + dual, rel=1e-8)
        t = norm(step.flux)
        size = SPACE.volumes @ (t**2 * np.clip(t, *eps) ** (Q - 2)) / Q + of_mass(best.w)
        assert step.relaxed_gap == pytest.approx(step.eta2_iteration / size, rel=1e-8)


def test_with_obstacles_the_iteration_indicator_still_adds_up_both_energies():
    for step in first_steps(stated(lower=LOWER, upper=UPPER), 6)[1:]:
        if step.u.min() >= LOWER and step.u.max() <= UPPER and step.residual < 1e-10:
            total = step.primal_energy_relaxed + step.dual_energy_relaxed
            assert step.eta2_iteration == pytest.approx(total, rel=1e-7)
            return
    pytest.fail("no iterate was feasible")


def test_the_cell_terms_add_up_to_the_width_of_the_bracket():
    step = last_step(stated(), bracket=True, tol=1e-12)
    width = step.continuous_upper - step.continuous_lower
    assert step.eta2_cell.sum() == pytest.approx(width, rel=1e-9)
    assert step.mesh_error == pytest.approx(width / abs(step.continuous_upper), rel=1e-6)


def test_a_sampled_coefficient_widens_the_bracket_by_its_error_times_the_energy():
    """Its density is |∇u| |σ| + ½ m |u|², with the longer of both solves' fields."""
    problem = stated(coefficient="1 + x")
    twin = stated(slope=pkac.PerCell(problem.terms.metric))
    sampled, exact = (last_step(each, bracket=True) for each in (problem, twin))
    best = exact.solution
    density = norm(SPACE.gradient(best.u)) * norm(best.flux)
    density += MASS * (best.u[MESH.cells, 0] ** 2).mean(axis=1) / 2
    widening = sampled.eta2_cell - exact.eta2_cell
    expected = 2 * SPACE.volumes @ (problem.terms.error * density)
    assert expected < widening.sum() < 3 * expected


def test_the_residual_estimator_takes_the_source_with_both_reactions():
    space = load_backend("ngsolve")(MESH, "P1", "direct", 1)
    problem = DiscreteProblem.of(stated(upper=UPPER), space, Effort())
    u, pressure = MESH.points[:, 1:] ** 2, np.where(problem.data.prescribed, 0, MESH.points[:, :1])
    force = np.hstack([0 * pressure, pressure * MATRIX.sum(axis=1, keepdims=True)])
    field = space.gradient(u)
    iterate = Iterate(u, field, field, 1, 1, problem.scale, duals=Duals(u, force))
    squares = (SOURCE - MASS * u - pressure)[MESH.cells, 0] ** 2
    expected = MESH.diameters * np.sqrt(squares.mean(axis=1))
    np.testing.assert_allclose(_reacted(problem, iterate), expected, rtol=1e-12)
