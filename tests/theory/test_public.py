"""``pkac.theory`` on a user's own iterates."""

import numpy as np
import pytest
from hypothesis import given

import pkac
from pkac import theory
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
