"""Extreme sizes of the data, the mesh and p."""

import json

import numpy as np
import pytest

import pkac

MESH = pkac.domain("lshape", grid=5)


@pytest.mark.parametrize("p", [1.2, 3, 1000])
@pytest.mark.parametrize(
    ("f", "length", "shift"), [(1e-30, 1, 0), (1e30, 1, 0), (1, 1e-6, 0), (1, 1e6, 0), (1, 1, 1e6)]
)
def test_scaled_problems_have_the_scaled_solution_in_as_many_steps(p, f, length, shift):
    plain = pkac.solve(pkac.Problem(MESH, p, 1))
    scaled = pkac.solve(pkac.Problem(pkac.Mesh(MESH.points * length + shift, MESH.cells), p, f))
    factor = length * (f * length) ** (1 / (p - 1))
    np.testing.assert_allclose(scaled.u / factor, plain.u, atol=1e-5 * plain.u_max)
    assert abs(scaled.linear_solves - plain.linear_solves) <= 1


def test_an_energy_beyond_doubles_is_given_by_its_logarithm():
    mesh = pkac.domain("square", grid=6)
    result = pkac.solve(pkac.Problem(mesh, 1000, 0, "3*x"))
    np.testing.assert_allclose(result.u[:, 0], 3 * mesh.points[:, 0], atol=1e-12)
    assert (result.energy, result.discrete_bounds) == (None, None)
    assert result.log10_abs_energy == pytest.approx(474.1213, abs=1e-4)
    log_flux = np.log10(result.flux[:, 0, 0]) + result.log10_flux_scale
    np.testing.assert_allclose(log_flux, 999 * np.log10(3))
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_solution_beyond_doubles_is_given_with_its_scale():
    plain, huge = (pkac.solve(pkac.Problem(MESH, 1.05, f)) for f in (1, 1e30))
    assert huge.u_max is None
    assert "u does not fit a double" in huge.remarks[0]
    assert np.log10(huge.u.max()) + huge.log10_u_scale == pytest.approx(600 + np.log10(plain.u_max))


def test_an_offset_of_g_costs_nothing():
    mesh = pkac.domain("square", grid=10)
    plain, raised = (pkac.solve(pkac.Problem(mesh, 1000, 1, g)) for g in ("0.3*x", "1e6 + 0.3*x"))
    np.testing.assert_allclose(raised.u - 1e6, plain.u, atol=1e-7)
    assert raised.linear_solves == plain.linear_solves
    assert raised.energy == pytest.approx(plain.energy - 1e6, abs=1e-8)


@pytest.mark.parametrize("p", [1.01, 1e6])
def test_exponents_outside_the_supported_range_are_tried(p):
    assert pkac.solve(pkac.Problem(MESH, p, 2)).gap <= 1e-8


@pytest.mark.parametrize(("p", "tol"), [(1 + 1e-12, 1e-8), (1e300, 1e-8), (10, 1e-17)])
def test_where_doubles_give_out_the_status_says_so(p, tol):
    result = pkac.solve(pkac.Problem(MESH, p, 2), tol=tol, check=False)
    assert result.status == "precision_limit"
    json.dumps(result.to_dict(), allow_nan=False)


def test_the_papers_method_is_not_called_converged_on_a_scale_it_cannot_reach():
    problem = pkac.Problem(MESH, 1000, 0, "3*x + y*y")
    assert not pkac.solve(problem, method="kacanov", max_steps=50, check=False).converged


def test_a_bracket_too_many_orders_from_the_iterate_is_left_out():
    problem = pkac.Problem(MESH, 1e4, 0, "1.2*x")
    (step,) = pkac.iterate(problem, method="kacanov", max_steps=1, bracket=True)
    assert step.solution.bracket_flux is None
    assert np.isnan(step.continuous_lower)


@pytest.mark.parametrize("f", [1e-30, 1e30])
def test_a_mesh_without_unknowns_is_estimated_at_any_scale(f):
    mesh = pkac.domain("square", grid=1)
    plain, scaled = (pkac.solve(pkac.Problem(mesh, 1.05, each), bracket=True) for each in (1, f))
    row = scaled.history.isel(step=-1)
    size = np.log10(-row.continuous_lower) + row.log10_energy_scale - 21 * np.log10(f)
    assert size == pytest.approx(np.log10(-plain.continuous_bounds[0]), abs=0.01)
    options = {"adapt": 0.01, "estimator": "residual", "max_vertices": 30, "check": False}
    assert pkac.solve(pkac.Problem(mesh, 1.05, f), **options).status == "vertex_limit"


def test_inexact_solves_are_tightened_when_the_gap_stalls():
    walls = {"left": [0, None], "bottom": [None, 0]}
    problem = pkac.Problem(pkac.domain("square", grid=8), 1.05, [1, 1e-20], walls)
    assert pkac.solve(problem, linear_solver="amg").gap <= 1e-8
