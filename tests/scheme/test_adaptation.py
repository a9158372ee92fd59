"""The adaptive loop and the bracket of the exact energy."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial import Delaunay

import pkac

LSHAPE = pkac.domain("lshape", 0.3)


def brackets(result):
    """The vertices and the bounds at the last step on each mesh."""
    rows = result.history.isel(step=np.isin(result.history.action, ["refine", "stop"]))
    return rows.vertices.values, rows.continuous_lower.values, rows.continuous_upper.values


def slope(result, start):
    vertices, lower, upper = brackets(result)
    keep = vertices >= start
    return np.polyfit(np.log(vertices[keep]), np.log((upper - lower)[keep]), 1)[0]


@pytest.mark.parametrize(
    ("p", "known", "mesh", "adapt", "start"),
    [
        (10, (-1.15444747, -1.15433855), LSHAPE, 3e-3, 200),
        (100, (-1.33397084, -1.33388684), LSHAPE, 3e-3, 200),
        pytest.param(100, (-1.33397084, -1.33388684), "lshape", 1e-4, 1e3, marks=pytest.mark.slow),
    ],
)
def test_the_lshape_converges_at_the_best_rate(p, known, mesh, adapt, start):
    result = pkac.solve(pkac.Problem(mesh, p, 2), adapt=adapt)
    _, lower, upper = brackets(result)
    assert result.guaranteed
    assert np.all((lower <= known[1]) & (known[0] <= upper))
    assert upper[-1] - lower[-1] < adapt * abs(result.energy)
    assert len(result.u) <= 13 / adapt
    assert slope(result, start) <= -0.9
    assert result.gap <= 1e-8


def test_every_bracket_holds_the_torsion_energy():
    _, lower, upper = brackets(pkac.solve(pkac.Problem(LSHAPE, 2, 1), adapt=2e-3))
    assert len(lower) > 5
    assert np.all((lower < -0.1070379) & (upper > -0.1070379))


@pytest.mark.parametrize("p", [1.5, 10, 100])
@pytest.mark.parametrize("name", ["square", "cube"])
def test_every_bracket_holds_the_energy_of_one_wall(name, p):
    problem = pkac.Problem(pkac.domain(name, grid=2), p, 1, {"left": 0})
    result = pkac.solve(problem, adapt=1e-6, max_vertices=400, check=False)
    vertices, lower, upper = brackets(result)
    q = p / (p - 1)
    assert np.all((lower < -1 / (q * (q + 1))) & (-1 / (q * (q + 1)) < upper))
    assert (result.status, result.guaranteed) == ("vertex_limit", True)
    assert 340 < vertices[-1] <= 400
    assert result.gap <= 1e-8


@pytest.mark.parametrize(
    ("method", "estimator"), [("kacanov", None), ("kacanov", "gap"), ("accelerated", "residual")]
)
def test_each_method_takes_each_estimator(method, estimator):
    adapt = 2e-2 if estimator == "gap" else 5e-4
    problem = pkac.Problem(LSHAPE, 10, 2)
    result = pkac.solve(problem, method=method, estimator=estimator, adapt=adapt, bracket=True)
    assert len(result.u) > 2 * len(LSHAPE.points)
    assert result.history.mesh_error[-1] < adapt
    assert result.continuous_bounds[0] < -1.1544 < result.continuous_bounds[1]


def test_the_papers_loop_acts_on_the_largest_indicator():
    steps = pkac.iterate(pkac.Problem(LSHAPE, 20, 2), method="kacanov", adapt=1e-9, max_steps=60)
    steps, seen = list(steps), set()
    assert (steps[0].eps_lower, steps[0].eps_upper) == (1, 1)
    for step, after in pairwise(steps):
        sizes = [step.eta2_eps_upper, step.eta2_eps_lower, step.eta2_mesh, step.eta2_iteration]
        assert step.action == ["raise_eps", "lower_eps", "refine", "iterate"][np.argmax(sizes)]
        assert after.eps_lower == step.eps_lower * (0.8 if step.action == "lower_eps" else 1)
        assert after.eps_upper == step.eps_upper * (1.25 if step.action == "raise_eps" else 1)
        assert after.mesh_level == step.mesh_level + (step.action == "refine")
        seen.add(step.action)
    assert len(seen) == 4


@pytest.mark.slow
@pytest.mark.parametrize(("name", "f"), [("lshape", 2), ("fichera", "[1, z, x]")])
def test_the_papers_loop_refines_past_ten_thousand_vertices(name, f):
    steps = pkac.iterate(pkac.Problem(pkac.domain(name), 100, f), method="kacanov", adapt=1e-9)
    assert any(step.vertices > 1e4 for step in steps)


def test_a_bracket_on_a_fixed_mesh_and_after_a_step_limit():
    problem = pkac.Problem(LSHAPE, 100, 2)
    assert pkac.solve(problem).continuous_bounds is None
    for steps in (2, None):
        result = pkac.solve(problem, bracket=True, max_steps=steps, check=False)
        assert result.mesh is LSHAPE
        assert result.continuous_bounds[0] < -1.3339 < result.continuous_bounds[1]


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("disk", {"f": 1}, "curved"),
        ("square", {"f": "sin(x)"}, "f is not linear"),
        ("square", {"dirichlet": "x*y"}, "Dirichlet"),
        ("square", {"dirichlet": {"left": 0, "top": 1}}, "Dirichlet"),
        ("square", {"dirichlet": {"left": 0}, "neumann": {"right": "y"}}, "Neumann"),
        ("square", {"f": "x - y", "dirichlet": {"left": "y"}, "neumann": {"right": 1}}, None),
    ],
)
def test_guaranteed_only_where_it_is(name, data, cause):
    result = pkac.solve(pkac.Problem(pkac.domain(name, 0.3), 3, **data), bracket=True)
    assert result.guaranteed == (cause is None)
    assert cause is None or any(cause in remark for remark in result.remarks)


def test_the_estimate_on_a_curved_domain_holds_the_exact_energy():
    result = pkac.solve(pkac.Problem(pkac.domain("disk", 0.4), 10, 1), adapt=3e-3)
    _, lower, upper = brackets(result)
    assert np.all((lower < -0.84145149) & (upper > -0.84145149))


def test_varying_data_is_sampled_anew_and_draws_refinement():
    problem = pkac.Problem(pkac.domain("square", grid=4), 2, "-2 + 400*pi^2*sin(20*pi*x)*(x < 0.1)")
    result = pkac.solve(problem, adapt=1e-9, max_vertices=600, check=False)
    assert np.mean(result.mesh.points[:, 0] < 0.15) > 0.7


def test_a_fixed_point_falls_back_to_the_residual_and_says_so():
    square = pkac.domain("square", grid=4)
    mesh = pkac.Mesh(square.points, square.cells, {"pin": [12]})
    result = pkac.solve(pkac.Problem(mesh, 6, 1, {"pin": 0}), adapt=1e-3)
    assert (result.continuous_bounds, result.guaranteed) == (None, False)
    assert any("residual estimator" in remark for remark in result.remarks)


def test_a_mesh_without_unknowns_is_refined_and_an_exact_solution_is_not():
    mesh = pkac.domain("square", grid=1)
    assert pkac.solve(pkac.Problem(mesh, 10, 1), adapt=0.05).energy < -0.12
    assert pkac.solve(pkac.Problem(mesh, 10, 0, "x"), adapt=1e-6).mesh is mesh


def test_a_loose_tol_does_not_block_a_tight_adapt():
    result = pkac.solve(pkac.Problem(LSHAPE, 30, 2), adapt=1e-2, tol=0.1, u_tol=np.inf)
    assert result.history.mesh_error[-1] < 1e-2


def test_the_bracket_narrows_on_every_mesh_with_inexact_solves_at_huge_p():
    problem = pkac.Problem(pkac.domain("fichera", grid=2), 1000, 2)
    options = {"linear_solver": "amg", "tol": 1e-3, "u_tol": np.inf, "threads": 1}
    result = pkac.solve(problem, adapt=1e-9, max_vertices=700, check=False, **options)
    _, lower, upper = brackets(result)
    assert np.all(np.diff((upper - lower)[:-1]) < 0)


def test_the_bracket_stays_useful_on_slivers():
    """Flat cells hold u down, so the two solutions behind the bracket are far apart."""
    points = np.random.default_rng(1).uniform(-1e-5, 1e-5, (7, 7, 7, 3))
    points[[0, -1], ..., 0] = points[:, [0, -1], :, 1] = points[..., [0, -1], 2] = 0
    points = points.reshape(-1, 3) + np.mgrid[:7, :7, :7].reshape(3, -1).T / 6
    cells = Delaunay(points, qhull_options="QJ").simplices
    cells = cells[np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])) > 1e-14]
    result = pkac.solve(pkac.Problem(pkac.Mesh.trusted(points, cells), 100, 1), bracket=True)
    lower, upper = result.continuous_bounds
    assert -0.3 < lower < -0.12
    assert result.energy <= upper <= result.discrete_bounds[1]
