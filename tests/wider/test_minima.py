"""Certified minima and closed forms of the wider problems, and data that have no solution."""

from math import inf, sqrt, tanh

import numpy as np
import pytest

import pkac
from tests.wider.drawn import gradient, lengths


def centred_square(grid=16):
    square = pkac.domain("square", grid=2 * grid)
    return pkac.Mesh(2 * square.points - 1, square.cells)


def per_cell(mesh, is_inside, inside, outside):
    x, y = mesh.points[mesh.cells].mean(axis=1).T
    return pkac.PerCell(np.where(is_inside(x, y), inside, outside))


def lshape(p, **terms):
    mesh = pkac.domain("lshape", grid=16)
    for name in terms.keys() & {"slope", "coefficient"}:
        terms[name] = per_cell(mesh, lambda x, y: x < -0.5, terms[name], 1.0)
    return pkac.Problem(mesh, p, 2, **terms)


def disk(p):
    mesh = centred_square()
    return pkac.Problem(mesh, p, per_cell(mesh, lambda x, y: x**2 + y**2 < 0.25, 10, 0), mass=10)


def ice(p, grid=16):
    mesh = centred_square(grid)
    f = per_cell(mesh, lambda x, y: np.maximum(abs(x), abs(y)) < 0.25, 4.0, -1.0)
    return pkac.Problem(mesh, p, f, lower=0)


def cap(p):
    return pkac.Problem(centred_square(), p, -1, lower="0.25 - (x^2 + y^2)/2")


def floor(p):
    return pkac.Problem(centred_square(), p, -2, lower=-0.3)


MINIMA = {
    "slope": (lambda: lshape(100, slope=3.0), -1.894914062, 1e-7, 20),
    "coefficient": (lambda: lshape(3, coefficient=1000.0), -0.3457899949, 1e-7, 20),
    "mass": (lambda: lshape(100, mass=10), -0.4947149277, 1e-7, 20),
    "p = inf": (lambda: lshape(inf), -1.3441549, 2e-6, 30),
    "p = 1": (lambda: disk(1), -1.1781772, 2e-6, 30),
    "ice 3": (lambda: ice(3), -0.10712001, 2e-6, 25),
    "ice 100": (lambda: ice(100), -0.27160606, 2e-6, 25),
    "cap 3": (lambda: cap(3), 0.20373159, 2e-6, 25),
    "cap 100": (lambda: cap(100), -0.02286603, 2e-6, 25),
    "floor 3": (lambda: floor(3), -1.2677986, 2e-6, 25),
    "floor 100": (lambda: floor(100), -1.7353774, 2e-6, 25),
}


@pytest.mark.parametrize("name", MINIMA)
def test_certified_minima_in_few_solves(name):
    problem, energy, tolerance, most = MINIMA[name]
    result = pkac.solve(problem())
    assert result.energy == pytest.approx(energy, rel=tolerance)
    assert result.linear_solves <= most


def test_an_ice_sheet_converges_near_p_1_and_refines_in_few_solves_at_large_p():
    assert pkac.solve(ice(1.1)).linear_solves <= 25
    *_, last = pkac.iterate(ice(1000, grid=4), adapt=0.05)
    assert last.status == "converged"
    assert last.linear_solves <= 22 * (last.mesh_level + 1)


def strip(cells, p, f, **terms):
    """A problem that depends on x alone, fixed at x = 0 and x = 1."""
    square = pkac.domain("square", grid=cells)
    return pkac.Problem(square, p, f, {"left": 0, "right": 0}, **terms), square.points[:, 0]


def test_a_mass_term_gives_the_hyperbolic_cosine_within_the_bracket():
    problem, x = strip(16, 2, 1, mass=9)
    result = pkac.solve(problem, bracket=True)
    assert result.u[:, 0] == pytest.approx((1 - np.cosh(3 * x - 1.5) / np.cosh(1.5)) / 9, abs=3e-4)
    lower, upper = result.continuous_bounds
    assert result.guaranteed
    assert lower <= -(1 - tanh(1.5) / 1.5) / 18 <= upper <= lower + 3e-4


def test_a_floor_gives_two_parabolas_within_the_bracket():
    problem, x = strip(16, 2, -2, lower=-0.1)
    result, edge = pkac.solve(problem, bracket=True), sqrt(0.1)
    distance = np.maximum(edge - np.minimum(x, 1 - x), 0)
    assert result.u[:, 0] == pytest.approx(distance**2 - 0.1, abs=1e-3)
    assert np.array_equal(result.contact, distance < 1 / 64)
    lower, upper = result.continuous_bounds
    assert result.guaranteed
    assert lower <= 8 * edge**3 / 3 - 0.2 <= upper <= lower + 2e-3


def test_p_inf_gives_the_distance_within_the_bracket():
    result = pkac.solve(pkac.Problem(pkac.domain("square", grid=4), inf, 1), adapt=5e-3)
    points = result.mesh.points
    assert result.u[:, 0] == pytest.approx(np.minimum(points, 1 - points).min(axis=1), abs=0.02)
    assert lengths(gradient(result.mesh, result.u)).max() <= 1 + 1e-11
    lower, upper = result.continuous_bounds
    assert result.guaranteed
    assert lower <= -1 / 6 <= upper


def test_p_1_lowers_a_step_within_the_bracket():
    """With f = 20 on x < 1/2 and m = 10, each side of the jump moves by 1/5."""
    square = pkac.domain("square", grid=8)
    f = per_cell(square, lambda x, y: x < 0.5, 20.0, 0.0)
    result = pkac.solve(pkac.Problem(square, 1, f, "free", mass=10), adapt=0.1)
    x = result.mesh.points[:, 0]
    away = abs(x - 0.5) > 0.3
    assert result.u[away, 0] == pytest.approx(np.where(x < 0.5, 1.8, 0.2)[away], abs=0.05)
    lower, upper = result.continuous_bounds
    assert result.guaranteed
    assert lower <= 1.6 + 2.5 * (1.8**2 + 0.2**2) - 18 <= upper


@pytest.mark.parametrize("p", [1.5, 3, 100])
@pytest.mark.parametrize("jump", [1e-8, 1e8])
def test_a_coefficient_may_jump_by_1e8(p, jump):
    square = pkac.domain("square", grid=8)
    a = per_cell(square, lambda x, y: x < 0.5, jump, 1.0)
    result = pkac.solve(pkac.Problem(square, p, 0, {"left": 0, "right": 1}, coefficient=a))
    # The flux is the same in both halves, which fixes the ratio of their slopes.
    right = 2 / (1 + jump ** (-1 / (p - 1)))
    left, x = right * jump ** (-1 / (p - 1)), square.points[:, 0]
    assert result.u[:, 0] == pytest.approx(
        np.where(x < 0.5, left * x, 1 - right * (1 - x)), abs=1e-4
    )
    lower, upper = result.discrete_bounds
    assert lower <= (jump * left**p + right**p) / (2 * p) <= upper


@pytest.mark.parametrize("p", [1.5, 100])
@pytest.mark.parametrize("mass", [1e-8, 1, 1e8])
def test_any_mass_holds_a_free_body(p, mass):
    square = pkac.domain("square", grid=6)
    result = pkac.solve(pkac.Problem(square, p, 3, "free", mass=mass))
    assert result.u == pytest.approx(3 / mass, rel=1e-4)
    lower, upper = result.discrete_bounds
    assert lower <= -4.5 / mass <= upper


@pytest.mark.parametrize("p", [1.1, 10])
def test_an_obstacle_that_u_does_not_reach_changes_nothing(p):
    square = pkac.domain("square", grid=6)
    level = pkac.solve(pkac.Problem(square, p, 1, "free", mass=0.8, upper=1.47))
    assert level.u == pytest.approx(1.25, rel=1e-4)
    free, held = (pkac.solve(pkac.Problem(square, p, 1e-40, lower=at)) for at in (None, -0.1))
    assert held.log10_u_scale == free.log10_u_scale
    assert held.u == pytest.approx(free.u, abs=1e-3 * free.u.max())
    assert not held.contact.any()


def test_boundary_values_of_the_largest_slope_are_met_or_named():
    square = pkac.domain("square", grid=8)
    result = pkac.solve(pkac.Problem(square, inf, 1, {"left": 0, "right": 1}))
    assert result.u[:, 0] == pytest.approx(square.points[:, 0], abs=1e-5)
    result = pkac.solve(pkac.Problem(square, inf, 1, {"left": "y"}), check=False)
    assert result.status == "precision_limit"
    assert any("larger by a thousandth" in each for each in result.remarks)
    assert pkac.solve(pkac.Problem(square, inf, 1, {"left": "y"}, slope=1.001)).gap < 1e-6


@pytest.mark.parametrize(
    ("p", "data", "message"),
    [
        (inf, {"f": 1, "dirichlet": "2*x"}, r"no u with \|∇u\| ≤ c meets the boundary values"),
        (inf, {"f": 1, "lower": "4*x*(1-x)*4*y*(1-y)"}, "and the obstacles"),
        (1, {"f": 10}, "unbounded below"),
    ],
)
def test_data_without_a_solution_are_refused(p, data, message):
    with pytest.raises(pkac.InputError, match=message):
        pkac.solve(pkac.Problem(pkac.domain("square", grid=8), p, **data))
