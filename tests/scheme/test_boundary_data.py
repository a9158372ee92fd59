"""Dirichlet, Neumann, free and floating data, with both methods."""

import numpy as np
import pytest

import pkac

SQUARE = pkac.domain("square", grid=6)
X, Y = SQUARE.points.T


@pytest.fixture(
    params=[("accelerated", 1.5), ("accelerated", 40), ("kacanov", 1.5), ("kacanov", 4)]
)
def solve(request):
    method, p = request.param

    def solved(mesh=SQUARE, **data):
        return pkac.solve(pkac.Problem(mesh, p, **data), method=method, tol=1e-12)

    solved.slope = lambda flux: flux ** (1 / (p - 1))
    return solved


def test_a_neumann_load_is_the_outward_flux(solve):
    result = solve(dirichlet={"left": 5}, neumann={"right": 2})
    np.testing.assert_allclose(result.u[:, 0], 5 + solve.slope(2) * X, atol=1e-4)
    np.testing.assert_allclose(result.flux[:, 0], np.tile([2, 0], (72, 1)), atol=1e-4)


def test_dirichlet_data_on_interior_facets(solve):
    mesh = SQUARE.with_tag("middle", "abs(x - 0.5) < 1e-9", interior=True)
    result = solve(mesh, dirichlet={"left": 0, "middle": 1, "right": 0})
    np.testing.assert_allclose(result.u[:, 0], 1 - np.abs(2 * X - 1), atol=1e-4)


def test_free_components(solve):
    data = {"left": [0, "free"], "right": [0.6, "free"], "bottom": [None, 0], "top": [None, -0.8]}
    np.testing.assert_allclose(solve(dirichlet=data).u.T, [0.6 * X, -0.8 * Y], atol=1e-4)


def test_a_floating_mesh_has_mean_zero(solve):
    result = solve(dirichlet="free", neumann={"left": -2, "right": 2})
    np.testing.assert_allclose(result.u[:, 0], solve.slope(2) * (X - 0.5), atol=1e-4)
    assert "mean zero" in result.remarks[0]


def test_a_floating_piece_beside_a_fixed_one(solve):
    points = np.vstack([SQUARE.points, SQUARE.points + np.array([2, 0])])
    mesh = pkac.Mesh(points, np.vstack([SQUARE.cells, SQUARE.cells + len(X)]))
    for x, name in enumerate("abcd"):
        mesh = mesh.with_tag(name, f"abs(x - {x}) < 1e-9")
    result = solve(mesh, dirichlet={"a": 7}, neumann={"b": 1, "c": 1, "d": -1})
    np.testing.assert_allclose(result.u[:, 0], np.concatenate([7 + X, 0.5 - X]), atol=1e-4)


def test_trivial_problems_say_why(solve):
    constant = solve(dirichlet=3)
    assert (constant.u == 3).all()
    assert (constant.energy, constant.gap) == (0, 0)
    assert "u = g" in constant.remarks[0]
    bare = solve(pkac.domain("square", grid=1), f=1, dirichlet="x")
    assert bare.energy == pytest.approx(1 / bare.problem.p - 0.5)
    assert "every vertex" in bare.remarks[0]


def test_unbalanced_loads_are_refused_with_the_imbalance():
    with pytest.raises(pkac.InputError, match=r"do not balance: ∫f \+ ∫h = 0\.25"):
        pkac.Problem(SQUARE, 3, 1, "free", {"top": -0.75})
