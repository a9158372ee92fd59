"""What sampling loses of the data adds to both estimators."""

import numpy as np
import pytest

import pkac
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
