from itertools import product
from math import factorial, prod

import numpy as np
import pytest

import pkac
from pkac.problem.quadrature import rule

MESH = pkac.domain("square", grid=4)
X = MESH.points[:, 0]


def energy(mesh=MESH, **data):
    return pkac.solve(pkac.Problem(mesh, 3, **data), tol=1e-13).energy


@pytest.mark.parametrize("f", [lambda x: 1 + x[:, 0], 1 + X, list(1 + X), ["1 + x"]])
def test_all_forms_of_a_linear_source_agree(f):
    assert energy(f=f) == pytest.approx(energy(f="1 + x"), rel=1e-12)


def test_regions_cells_and_conditions_agree():
    left = MESH.points[MESH.cells].mean(axis=1)[:, 0] < 0.5
    expected = energy(f="where(x < 0.5, 3, 1)")
    assert energy(f=1 + 2.0 * left) == pytest.approx(expected, rel=1e-12)
    mesh = MESH.with_region("left", "x < 0.5")
    assert energy(mesh, f={None: 1, "left": 3}) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("place", [0, len(X)])
def test_arrays_may_follow_the_numbering_of_the_input(place):
    points = np.insert(MESH.points, place, [9, 9], axis=0)
    mesh = pkac.Mesh(points, MESH.cells + (place == 0))
    assert energy(mesh, f=1 + points[:, 0]) == pytest.approx(energy(f="1 + x"), rel=1e-12)


def test_a_problem_keeps_its_own_copy_of_an_array():
    f = np.ones(len(MESH.cells))
    problem = pkac.Problem(MESH, 3, f)
    f[:] = 0
    assert pkac.solve(problem, adapt=0.1).energy < 0


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"p": 0.9}, "1.05 ≤ p ≤ 10000"),
        ({"p": np.nan}, "1.05 ≤ p ≤ 10000"),
        ({"p": "3"}, "must be a number"),
        ({"f": np.ones(100)}, "neither the mesh's 32 cells nor its 25 vertices"),
        ({"f": np.where(X > 0.5, np.nan, 1)}, "NaN"),
        ({"f": "t"}, "uses the time t"),
        ({"f": 1j}, "real numbers"),
        ({"f": lambda x: x[0]}, "one value or one row for each"),
        ({"f": lambda x, y: x}, "failed on an array of points"),
        ({"f": "free"}, "belongs in Dirichlet data"),
        ({"f": [1, 2], "dirichlet": [0, 0, 0]}, "mixes 2 and 3"),
        ({"dirichlet": {"lfet": 0}}, "did you mean 'left'"),
    ],
)
def test_bad_data_is_refused_by_its_cause(data, message):
    with pytest.raises(pkac.InputError, match=message):
        pkac.Problem(MESH, **{"p": 3, **data})


@pytest.mark.parametrize("corners", [2, 3, 4])
def test_the_quadrature_has_degree_five(corners):
    points, weights = rule(corners)
    for powers in (each for each in product(range(6), repeat=corners) if sum(each) <= 5):
        exact = factorial(corners - 1) * prod(map(factorial, powers))
        exact /= factorial(corners - 1 + sum(powers))
        assert weights @ np.prod(points**powers, axis=1) == pytest.approx(exact, rel=1e-13)
