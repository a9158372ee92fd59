"""What sampling loses of the data adds to both estimators."""

import numpy as np
import pytest

import pkac
from pkac.scheme.bounds.oscillation import oscillation
from pkac.scheme.discrete.linear import Effort
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.support.plugins import load_backend
from pkac.testing.harness import assert_close
from tests.theory.problems import last_step


@pytest.mark.parametrize("estimator", ["gap", "residual"])
def test_curved_boundary_data_adds_to_the_cells_beside_it_and_widens_the_bracket(estimator):
    mesh = pkac.domain("square", grid=4)
    curved, sampled = (
        last_step(pkac.Problem(mesh, 3, 1, g), estimator=estimator, tol=1e-12)
        for g in ("x^2 + y^2", pkac.PerVertex((mesh.points**2).sum(axis=1)))
    )
    is_beside = np.isin(np.arange(len(mesh.cells)), mesh.facets.cells[mesh.facets.boundary, 0])
    assert (curved.eta2_cell > sampled.eta2_cell)[is_beside].all()
    if estimator == "gap":
        assert curved.continuous_lower < sampled.continuous_lower
        assert curved.continuous_upper > sampled.continuous_upper
        # Each bracket is wider than its cell terms by the same allowance for rounding.
        allowances = [
            step.continuous_upper - step.continuous_lower - step.eta2_cell.sum()
            for step in (curved, sampled)
        ]
        assert_close(*allowances, abs(curved.energy))
    else:
        np.testing.assert_array_equal(curved.eta2_cell[~is_beside], sampled.eta2_cell[~is_beside])


def terms_of(problem, u, slope, flux):
    space = load_backend("ngsolve")(problem.mesh, "P1", "direct", 1)
    ones = np.ones(len(problem.mesh.cells))
    u = np.full((len(problem.mesh.points), 1), u)
    return oscillation(DiscreteProblem.of(problem, space, Effort()), u, slope * ones, flux * ones)


def test_a_load_counts_with_the_slope_and_boundary_values_with_the_flux():
    problem = pkac.Problem(pkac.domain("square", grid=3), 3, "x^2", "y^2")
    data, sizes = problem.data, problem.mesh.diameters
    assert data.load_error.any()
    assert data.dirichlet_error.any()
    expected = 2 * sizes * data.load_error + 5 * data.dirichlet_error
    np.testing.assert_allclose(terms_of(problem, 0.0, 2, 5), expected, rtol=1e-14)


def test_a_curved_boundary_counts_with_the_rectangles_around_its_slivers():
    """A flat arc encloses two thirds of its rectangle."""
    mesh = pkac.domain("disk", size=0.2)
    density, slivers = 2 * 5 + 7 * 3, np.pi - mesh.measure
    total = terms_of(pkac.Problem(mesh, 3, -7), 3.0, 2, 5).sum()
    assert total == pytest.approx(1.5 * slivers * density, rel=0.01)
