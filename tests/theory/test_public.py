"""``pkac.theory`` on a user's own iterates."""

import numpy as np
import pytest
from hypothesis import given

import pkac
from pkac import theory
from pkac.discretization import Nodes
from pkac.testing.harness import assert_close, effort
from tests.theory.discrete import Discrete
from tests.theory.problems import first_steps, problems


@effort(0.2)
@given(problems())
def test_the_energies_are_those_of_the_dense_reference(problem):
    exact = Discrete(problem)
    for step in first_steps(problem, 3, method="kacanov"):
        eps, (primal, dual) = (
            (step.eps_lower, step.eps_upper),
            exact.integrands(exact.relaxed(step)),
        )
        assert_close(
            theory.primal_energy(problem, step.u, eps), *exact.primal_energy(step.u, primal)
        )
        assert_close(
            theory.dual_energy(problem, step.flux, eps), *exact.dual_energy(step.flux, dual)
        )
        flux = 2 * step.flux
        assert_close(
            theory.residual(problem, flux), exact.residual(flux), exact.residual_size(flux)
        )


def test_a_plane_has_its_gradient_energies_and_distance():
    mesh = pkac.domain("square", grid=3)
    problem = pkac.Problem(mesh, 4, dirichlet="3*x - 4*y")
    result, u = pkac.solve(problem), mesh.points @ [3, -4]
    np.testing.assert_allclose(result.gradient, np.broadcast_to([3, -4], (18, 1, 2)), rtol=1e-12)
    assert theory.primal_energy(problem, u) == pytest.approx(5**4 / 4, rel=1e-14)
    assert theory.dual_energy(problem, result.flux[:, 0]) == pytest.approx(-(5**4) / 4, rel=1e-12)
    assert theory.natural_distance(problem, u, 2 * u) == pytest.approx((100 - 25) ** 2, rel=1e-13)


def test_a_wrong_shape_is_named():
    problem = pkac.Problem(pkac.domain("square", grid=1), 3, [1, 2])
    with pytest.raises(pkac.InputError, match=r"u has the shape \(4,\), and needs \(4, 2\)"):
        theory.primal_energy(problem, np.zeros(4))


@pytest.mark.parametrize(("slope", "constraint"), [(1 + 1e-13, 0), (1 + 1e-11, np.inf)])
def test_at_the_ends_of_p_one_energy_is_a_length_and_the_other_a_constraint(slope, constraint):
    mesh = pkac.domain("square", grid=2)
    u = slope * mesh.points[:, 0]
    for p, expected in ((1, (slope, constraint)), (np.inf, (constraint, slope))):
        problem, flux = pkac.Problem(mesh, p, 1), theory.gradient(mesh, u)
        energies = theory.primal_energy(problem, u) + slope / 2, theory.dual_energy(problem, flux)
        assert energies == pytest.approx(expected, abs=1e-12)


def test_the_gradient_of_a_quadratic_u_is_its_mean_on_each_cell():
    mesh = pkac.domain("square", grid=2)
    nodes = Nodes.of(mesh, "P2")
    gradient = theory.gradient(mesh, nodes.interpolate(mesh.points) ** 2)
    expected = 2 * mesh.points[mesh.cells].mean(axis=1)[:, None] * np.eye(2)
    np.testing.assert_allclose(gradient, expected, atol=1e-14)


def test_without_eps_nothing_is_relaxed():
    mesh = pkac.domain("square", grid=2)
    u = mesh.points / 10
    np.testing.assert_allclose(theory.gradient(mesh, u), [np.eye(2) / 10] * 8, atol=1e-16)
    distance = theory.natural_distance(pkac.Problem(mesh, 4, [1, 1]), u, 0 * u)
    assert distance == pytest.approx(0.02**2)
    assert theory.integrands(4)[0](np.array(0.1)) == pytest.approx(0.1**4 / 4)
    with pytest.raises(pkac.InputError, match="do not exist at p = 1"):
        theory.integrands(1)


def test_a_force_without_its_obstacle_bounds_nothing():
    problem = pkac.Problem(pkac.domain("square", grid=2), 3, 1, upper=1)
    assert theory.dual_energy(problem, np.zeros((8, 2)), force=np.ones(9)) == np.inf
