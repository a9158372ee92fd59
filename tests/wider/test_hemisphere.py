import numpy as np
import pytest

import pkac

RADIUS, FACTOR = 0.697965148, 0.680259412
OUTSIDE = f"0.471519893 - {FACTOR} * log(hypot(x, y))"


def test_a_membrane_over_a_hemisphere_touches_it_up_to_the_known_radius():
    unit, size = pkac.domain("square", grid=64), 4 / 64
    mesh = pkac.Mesh(4 * unit.points - 2, unit.cells)
    obstacle = "sqrt(max(1 - x^2 - y^2, 0)) - 10 * max(hypot(x, y) - 1, 0)"
    result = pkac.solve(pkac.Problem(mesh, 2, dirichlet=OUTSIDE, lower=obstacle))
    radii = np.linalg.norm(mesh.points, axis=1)
    assert result.contact[radii < RADIUS].all()
    assert not result.contact[radii > RADIUS + size / 2].any()
    # The force on a cap of the radius r is 2π r² / √(1 − r²), which gives r to second order.
    carried = result.force.sum() / (2 * np.pi)
    assert np.sqrt(np.roots([1, carried**2, -(carried**2)]).max()) == pytest.approx(
        RADIUS, abs=2e-4
    )
    inside = np.sqrt(1 - np.minimum(radii, 1) ** 2)
    exact = np.where(radii < RADIUS, inside, 0.471519893 - FACTOR * np.log(radii + 1e-300))
    assert np.abs(result.u[:, 0] - exact).max() < 1e-3
