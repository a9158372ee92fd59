"""Solutions in closed form, by the rate at which the discrete ones approach them."""

import numpy as np
import pytest

import pkac


def order(results, errors):
    """The fitted exponent of the mesh size."""
    sizes = [len(result.mesh.cells) ** (-1 / result.mesh.dim) for result in results]
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def nodal_errors(results, exact):
    return [np.linalg.norm(r.u - exact(r.mesh.points)) / len(r.mesh.cells) ** 0.5 for r in results]


def radius(points):
    return np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("p", [1.5, 4, 10])
@pytest.mark.parametrize(
    ("name", "sizes"), [("disk", (0.2, 0.1, 0.05)), ("ball", (0.4, 0.25, 0.15))]
)
def test_unit_ball(name, sizes, p):
    results = [pkac.solve(pkac.Problem(pkac.domain(name, size), p, 1)) for size in sizes]
    d, q = results[0].mesh.dim, p / (p - 1)
    energy = -2 * (d - 1) * np.pi / (q * d**q * (q + d))
    assert order(results, [result.energy - energy for result in results]) > 1.7
    errors = nodal_errors(results, lambda x: (1 - radius(x) ** q) / (q * d ** (q - 1)))
    assert order(results, errors) > 1.4


@pytest.mark.parametrize(("p", "centre"), [(4, 0.595275), (100, 0.983093)])
def test_centre_of_the_disk(p, centre):
    # At large p the solution is a cone, whose tip is met to first order only.
    for size in (0.2, 0.1, 0.05, 0.025):
        result = pkac.solve(pkac.Problem(pkac.domain("disk", size), p, 1))
        assert result.at([0, 0]) == pytest.approx(centre, abs=size ** (p / (p - 1)))


@pytest.mark.parametrize("p", [1.2, 50])
def test_a_constant_vector_load_gives_the_scalar_solution_along_it(p):
    mesh = pkac.domain("lshape", grid=6)
    scalar, vector = (pkac.solve(pkac.Problem(mesh, p, f)) for f in (13, [3, -4, 12]))
    np.testing.assert_allclose(vector.u, scalar.u * [3, -4, 12] / 13, atol=1e-9 * scalar.u_max)


@pytest.mark.parametrize("p", [1.5, 10, 1000])
@pytest.mark.parametrize(("name", "grids"), [("square", (8, 16, 32)), ("cube", (6, 9, 12))])
def test_one_wall(name, grids, p):
    meshes = [pkac.domain(name, grid=n).with_tag("wall", "y < 1e-9") for n in grids]
    results = [pkac.solve(pkac.Problem(mesh, p, 1, {"wall": 0})) for mesh in meshes]
    q = p / (p - 1)
    # u'' grows like 1/(1 − y), so the error is h² log(1/h) at large p.
    logs = np.log(grids) if p > 2 else 1
    assert order(results, [r.energy + 1 / (q * (q + 1)) for r in results] / np.array(logs)) > 1.8
    assert order(results, nodal_errors(results, lambda x: (1 - (1 - x[:, 1:2]) ** q) / q)) > 1.2


@pytest.mark.parametrize("p", [1.05, 2, 7, 400])
@pytest.mark.parametrize(("name", "slope"), [("lshape", [0.6, -1.1]), ("cube", [0.3, 0.2, 1.2])])
def test_affine_boundary_data(name, slope, p):
    mesh = pkac.domain(name, 0.3)
    result = pkac.solve(pkac.Problem(mesh, p, 0, lambda x: x @ slope + 2))
    np.testing.assert_allclose(result.u[:, 0], mesh.points @ slope + 2, atol=1e-9)
    assert result.energy == pytest.approx(mesh.measure * np.linalg.norm(slope) ** p / p, rel=1e-9)


@pytest.mark.parametrize("p", [1.3, 5, 30])
@pytest.mark.parametrize(("name", "grids"), [("square", (8, 16, 32)), ("cube", (8, 12, 16))])
def test_fundamental_solution(name, grids, p):
    def exact(x):
        return radius(x + 0.7) ** ((p - x.shape[1]) / (p - 1))

    problems = [pkac.Problem(pkac.domain(name, grid=n), p, 0, exact) for n in grids]
    results = [pkac.solve(problem, u_tol=1e-6) for problem in problems]
    assert order(results, nodal_errors(results, exact)) > 1.5


@pytest.mark.parametrize("p", [3, 8])
def test_vector_paraboloid(p):
    f = f"-{p} * 2^({p - 2}/2) * (x^2 + y^2)^({p - 2}/2)"
    meshes = [pkac.domain("square", grid=n) for n in (8, 16, 32)]
    results = [pkac.solve(pkac.Problem(m, p, [f, f], "(x^2 + y^2)/2"), u_tol=1e-6) for m in meshes]
    assert order(results, nodal_errors(results, lambda x: radius(x) ** 2 / 2)) > 1.7
