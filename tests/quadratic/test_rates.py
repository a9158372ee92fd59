"""Order 2 against smooth solutions and the classical values of torsion."""

import numpy as np
import pytest

import pkac
from pkac.discretization.table import gauss


def errors(result, exact, slope):
    """Of u in the mean square inside the cells, and of the cells' mean gradients."""
    mesh, (places, weights) = result.mesh, gauss(result.mesh.dim, 3)
    points = (places @ mesh.points[mesh.cells]).reshape(-1, mesh.dim)
    squares = ((result.at(points) - exact(points)) ** 2).reshape(len(mesh.cells), -1) @ weights
    means = weights @ slope(points).reshape(len(mesh.cells), len(weights), -1)
    misfits = np.sum((result.gradient[:, 0] - means) ** 2, axis=1)
    return np.sqrt(mesh.volumes @ squares), np.sqrt(mesh.volumes @ misfits)


@pytest.mark.parametrize("p", [pytest.param(1.5, marks=pytest.mark.slow), 10])
@pytest.mark.parametrize(("name", "grids"), [("square", (6, 12)), ("cube", (3, 5))])
def test_the_rates_are_three_for_u_two_for_its_slope_and_four_for_the_energy(name, grids, p):
    """The flux is −(x + 1)/2, so f = d/2. With the flux as the load, the data is exact."""
    dim, q = 2 + (name == "cube"), p / (p - 1)

    def radius(x):
        return np.linalg.norm(x + 1, axis=1, keepdims=True) / 2

    def exact(x):
        return -2 * radius(x) ** q / q

    def slope(x):
        return -(radius(x) ** (q - 2)) * (x + 1) / 2

    found = []
    for grid in grids:
        mesh, load = (
            pkac.domain(name, grid=grid),
            "-((x+1)*nx + (y+1)*ny" + "+ (z+1)*nz" * (dim - 2),
        )
        held = pkac.solve(pkac.Problem(mesh, p, dim / 2, exact), order=2, tol=1e-12)
        problem = pkac.Problem(mesh, p, dim / 2, "free", {"boundary": load + ")/2"})
        lower, upper = pkac.solve(problem, order=2, tol=1e-12, bracket=True).continuous_bounds
        places, weights = gauss(dim, 5)
        points = (places @ mesh.points[mesh.cells]).reshape(-1, dim)
        energy = -mesh.volumes @ ((radius(points) ** q / q).reshape(len(mesh.cells), -1) @ weights)
        assert lower < energy < upper
        found.append([*errors(held, exact, slope), upper - lower])
    rates = np.log(np.divide(*found)) / np.log(grids[1] / grids[0])
    assert rates[0] == pytest.approx(3, abs=0.2)
    assert rates[1] > 1.8
    assert rates[2] == pytest.approx(4, abs=0.3)


def test_a_quadratic_vector_solution_is_met_exactly():
    mesh = pkac.domain("lshape", 0.4)
    result = pkac.solve(pkac.Problem(mesh, 2, [-2, 0], "[x^2 + x*y, x^2 - y^2]"), order=2)
    x, y = np.random.default_rng(0).uniform(-1, 0, (2, 50))
    exact = np.column_stack([x**2 + x * y, x**2 - y**2])
    np.testing.assert_allclose(result.at(np.column_stack([x, y])), exact, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "grid", "centre", "error"),
    [
        ("square", 64, 0.07367135, 1e-8),
        ("cube", 8, 0.0562128, 2e-5),
        pytest.param("cube", 32, 0.0562128, 1e-7, marks=pytest.mark.slow),
    ],
)
def test_torsion_at_the_centre(name, grid, centre, error):
    result = pkac.solve(pkac.Problem(mesh := pkac.domain(name, grid=grid), 2, 1), order=2)
    assert result.at([0.5] * mesh.dim) == pytest.approx(centre, abs=error)


@pytest.mark.slow
def test_torsion_of_the_l_shape():
    result = pkac.solve(pkac.Problem(pkac.domain("lshape", grid=2), 2, 1), order=2, adapt=4e-7)
    assert result.guaranteed
    assert result.continuous_bounds == pytest.approx([-0.1070379] * 2, abs=5e-8)


@pytest.mark.slow
@pytest.mark.parametrize("p", [1.5, 10, 100])
def test_adapt_u_finds_the_tip_of_a_cone(p):
    tip, q = [0.41, 0.37], p / (p - 1)

    def exact(x):
        return -(np.linalg.norm(x - tip, axis=1, keepdims=True) ** q) / q

    problem = pkac.Problem(pkac.domain("square", grid=3), p, 2, exact)
    result = pkac.solve(problem, order=2, adapt_u=3e-3)
    points = np.vstack([np.random.default_rng(0).random((20_000, 2)), tip])
    assert abs(result.at(points) - exact(points)).max() < 3e-3 * np.ptp(result.u)
