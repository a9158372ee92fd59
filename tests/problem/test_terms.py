"""Coefficient, slope, mass and obstacles as they are sampled, and what is refused."""

from math import inf

import numpy as np
import pytest

import pkac
from pkac.options import Options
from pkac.support.plugins import load_backend

MESH = pkac.domain("square", grid=4)
LOW, HIGH = MESH.points[:, 0].min(), MESH.points[:, 0].max()
MIDDLE = (LOW + HIGH) / 2
MESH = MESH.with_region("west", f"x < {MIDDLE}")
CENTRES = MESH.points[MESH.cells].mean(axis=1)
WEST = CENTRES[:, 0] < MIDDLE
MATRIX = np.array([[2.0, 0.5], [0.5, 1.0]])


def test_regions_that_are_not_named_keep_the_neutral_value():
    west = {name: {"west": value} for name, value in {"slope": 3, "mass": 5, "lower": -1}.items()}
    problem = pkac.Problem(MESH, 3, 1, coefficient={"west": 8}, **west)
    terms = problem.terms
    assert terms.names == ("coefficient", "slope", "mass", "lower")
    assert terms.metric == pytest.approx(np.where(WEST, 1.5, 1))
    assert np.array_equal(terms.mass, 5 * WEST)
    assert np.array_equal(terms.lower, np.where(MESH.points[:, 0] <= MIDDLE, -1, -inf))
    assert (terms.upper, terms.error, terms.obstacle_error) == (None, None, None)
    assert problem.caveats == ()


def test_neutral_terms_are_absent():
    terms = pkac.Problem(MESH, 3, 1, mass=0, lower=-inf, upper="free").terms
    assert (terms.names, terms.mass, terms.lower, terms.upper) == ((), None, None, None)


@pytest.mark.parametrize(
    "slope",
    [
        MATRIX,
        MATRIX.tolist(),
        "[[2, 1/2], [0.5, max(1, 0)]]",
        [["2", 0.5], [0.5, "1"]],
        np.tile(MATRIX, (len(MESH.cells), 1, 1)),
        np.tile(MATRIX, (len(MESH.points), 1, 1)),
        lambda points: np.tile(MATRIX, (len(points), 1, 1)),
    ],
)
def test_each_form_of_a_matrix(slope):
    metric = pkac.Problem(MESH, 2, 1, slope=slope, coefficient=4).terms.metric
    assert metric.shape == (len(MESH.cells), 2, 2)
    assert np.allclose(metric, MATRIX / 2, rtol=1e-14)


def test_a_diagonal_beside_a_scalar():
    metric = pkac.Problem(MESH, 2, 1, slope={None: 2, "west": [3, 4]}).terms.metric
    assert np.all(metric[WEST] == np.diag([3, 4]))
    assert np.all(metric[~WEST] == 2 * np.eye(2))


@pytest.mark.parametrize("name", ["coefficient", "slope", "mass"])
def test_a_varying_material_is_its_mean_with_a_caveat(name):
    problem = pkac.Problem(MESH, 1, 1, **{name: "3 + x"})
    found = problem.terms.mass if name == "mass" else problem.terms.metric
    assert found == pytest.approx((3 + CENTRES[:, 0]) ** (-1 if name == "coefficient" else 1))
    assert problem.caveats == (f"the {name} is not constant on each cell",)
    assert np.all(problem.terms.error > 0)


def test_obstacles_that_are_not_linear_have_a_caveat_and_an_error():
    assert pkac.Problem(MESH, 3, 1, upper="2 + x").caveats == ()
    curved = pkac.Problem(MESH, 3, 1, upper="x^2")
    width = np.ptp(MESH.points[MESH.cells[0], 0])
    assert curved.caveats == ("the upper obstacle is not piecewise linear",)
    assert curved.terms.obstacle_error == pytest.approx(width**2 / 4, rel=0.02)
    stepped = pkac.Problem(MESH, 3, 1, lower={None: -1, "west": -2})
    assert np.array_equal(stepped.terms.lower, np.where(MESH.points[:, 0] < MIDDLE, -2, -1))
    assert stepped.caveats == ("the lower obstacle is not piecewise linear",)


def test_an_obstacle_that_crosses_by_rounding_touches():
    problem = pkac.Problem(MESH, 3, 1, lower="sin(pi*x) * sin(pi*y)")
    assert np.all(problem.terms.lower[problem.data.fixed[:, 0]] <= 0)


def test_refinement_keeps_the_terms():
    lower = np.where(MESH.points[:, 0] <= MIDDLE, MESH.points[:, 1] - 2, -inf)
    coarse = pkac.Problem(MESH, inf, 1, slope=MATRIX, mass=1.0 * WEST, lower=lower, upper=4)
    fine = coarse.refined(load_backend("ngsolve")(MESH, "P1", "auto", 1).refine(WEST | True)[1])
    x, y = fine.mesh.points.T
    assert fine.terms.names == coarse.terms.names
    assert fine.terms.lower == pytest.approx(np.where(x <= MIDDLE, y - 2, -inf))
    assert fine.terms.mass @ fine.mesh.volumes == pytest.approx(MESH.volumes[WEST].sum())
    assert fine.caveats == ()


def test_what_holds_a_piece():
    for terms in ({"mass": {"west": 1}}, {"upper": 1}, {"lower": 0, "upper": 1}):
        pieces = pkac.Problem(MESH, 3, 1, "free", **terms).pieces
        assert pieces.unfixed.all()
        assert not pieces.floating.any()


def test_the_ends_have_a_wider_default_tol():
    assert [Options.of({}, p).tol for p in (1, 3, inf)] == [1e-6, 1e-8, 1e-6]
    assert Options.of({"tol": 1e-8}, inf).tol == Options().tol == 1e-8


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"coefficient": 0}, r"coefficient must be positive, but it is 0 at \("),
        ({"coefficient": {"west": -1}}, "coefficient on 'west' must be positive"),
        ({"coefficient": f"{HIGH} - 0.01 - x"}, f"positive, but it is -0.01 at .{HIGH:g},"),
        ({"mass": f"({HIGH} - 0.02 - x)^3"}, r"mass must be 0 or more, but it is -.* at \("),
        ({"coefficient": [1, 2]}, "for a matrix, give a slope"),
        ({"slope": 1e200}, "from 1e-100 to 1e.100"),
        ({"slope": [[1, 2], [2, 1]]}, r"positive, but it is \[\[1, 2\], \[2, 1\]\] at \("),
        ({"slope": [[1, 0.5], [0, 1]]}, "must be symmetric"),
        ({"slope": "[[1, 0, 0], [1]]"}, "not square"),
        ({"slope": [1, 2, 3]}, "a 2×2 matrix or its diagonal, not 3 numbers"),
        ({"lower": 0.1}, r"lower obstacle crosses the Dirichlet data at \("),
        ({"upper": -0.1}, "0.1 below 0"),
        ({"lower": 1, "upper": 0, "dirichlet": "free"}, r"crosses the upper obstacle at \("),
        ({"lower": np.full(len(MESH.points), np.nan)}, r"lower obstacle is nan at \("),
        ({"lower": -1, "components": 2}, "obstacles need a scalar u"),
        ({"lower": 0, "dirichlet": "free"}, "J is unbounded below"),
        ({"p": inf, "coefficient": 2}, "no meaning at p = inf"),
        ({"p": inf, "f": 0, "dirichlet": "x/2"}, "large finite p"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(pkac.InputError, match=message):
        pkac.Problem(MESH, **{"p": 3, "f": 1} | keywords)
