"""Evolutions against closed forms, and against implicit Euler steps that are written here."""

from math import inf, pi

import numpy as np
import pytest
from scipy.optimize import minimize

import pkac
from pkac.expression import Expression
from tests.evolution.known import barenblatt, distance
from tests.wider.drawn import hat_gradients

SQUARE = pkac.domain("square", grid=4)
BUMP = "5 * max(0.2 - (x - 0.4)^2 - (y - 0.5)^2, 0)"


def barenblatt_error(grid, time_steps, time):
    """On a quarter of the plane, whose two sides are lines of symmetry."""
    exact, mesh = barenblatt(3, 2, start=0.1, constant=0.15), pkac.domain("square", grid=grid)
    found = pkac.evolve(mesh, 3, dirichlet="free", initial=exact, time=time, time_steps=time_steps)
    mass = found.history["integral"].values
    assert np.ptp(mass) < 1e-12 * mass[0]
    assert np.all(np.diff(found.history["energy"]) < 0)
    return distance(mesh, found.u, Expression(exact, time))


@pytest.mark.parametrize("levels", [2, pytest.param(4, marks=pytest.mark.slow)])
def test_barenblatt_converges_like_the_time_step(levels):
    errors = np.array([barenblatt_error(32, 2 * 2**k, 0.5) for k in range(levels)])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(1, abs=0.12)
    assert errors == pytest.approx([6.7e-4, 3.6e-4, 1.9e-4, 9.2e-5][:levels], rel=0.03)


@pytest.mark.parametrize("levels", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_barenblatt_converges_like_the_square_of_the_mesh_size(levels):
    errors = np.array([barenblatt_error(8 * 2**k, 2 * 4**k, 0.1) for k in range(levels)])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(2, abs=0.05)
    assert errors == pytest.approx([2.2e-4, 5.6e-5, 1.4e-5][:levels], rel=0.03)


def matrices(mesh):
    """The mass matrix and the stiffness matrix, dense."""
    mass, stiffness = np.zeros((2, len(mesh.points), len(mesh.points)))
    for cell, volume, slopes in zip(mesh.cells, mesh.volumes, hat_gradients(mesh), strict=True):
        mass[np.ix_(cell, cell)] += volume * (1 + np.eye(3)) / 12
        stiffness[np.ix_(cell, cell)] += volume * slopes @ slopes.T
    return mass, stiffness


def test_every_datum_is_taken_at_the_end_of_its_step():
    (mass, stiffness), (x, y) = matrices(SQUARE), SQUARE.points.T
    found = pkac.evolve(
        SQUARE,
        2,
        f=lambda points, t: t * points[:, 0],
        dirichlet={"left": "3 + t * y"},
        neumann={"right": "sin(t)"},
        coefficient="1 + t",
        slope=2,
        mass="max(t - 0.3, 0)",
        initial="5 + x * y",
        time=0.8,
        time_steps=4,
    )
    u, free = 5 + x * y, x > 0
    side = (x == 1) * np.where((y == 0) | (y == 1), 1 / 8, 1 / 4)
    for t, state in zip((0.2, 0.4, 0.6, 0.8), found.states[1:], strict=True):
        own, load = (
            (1 + t) / 4 * stiffness + max(t - 0.3, 0) * mass,
            mass @ (t * x) + np.sin(t) * side,
        )
        matrix, before, u = own + mass / 0.2, u, np.where(free, 0, 3 + t * y)
        rest = load + mass @ before / 0.2 - matrix @ u
        u[free] = np.linalg.solve(matrix[np.ix_(free, free)], rest[free])
        assert state.time == t
        assert state.u[:, 0] == pytest.approx(u, abs=1e-10)
        assert state.energy == pytest.approx(u @ own @ u / 2 - load @ u, rel=1e-9)


@pytest.mark.parametrize("p", [pytest.param(1.5, marks=pytest.mark.slow), 6])
def test_the_error_bound_holds_under_a_rising_floor_with_a_loose_tol(p):
    mass, slopes = matrices(SQUARE)[0], hat_gradients(SQUARE)
    data = {
        "dirichlet": "free",
        "initial": BUMP,
        "lower": "t * x - 0.3",
        "time": 0.6,
        "time_steps": 3,
    }
    found, tight = (pkac.evolve(SQUARE, p, f=-1, tol=tol, **data) for tol in (0.03, None))

    def energy(v, before):
        gradient = np.einsum("cka,ck->ca", slopes, v[SQUARE.cells])
        size = np.linalg.norm(gradient, axis=1) + 1e-300
        flux = (SQUARE.volumes * size ** (p - 2))[:, None] * gradient
        pull = np.bincount(SQUARE.cells.ravel(), np.einsum("cka,ca->ck", slopes, flux).ravel())
        moved, load = mass @ (v - before) / 0.2, -mass.sum(axis=1)
        value = SQUARE.volumes @ size**p / p + moved @ (v - before) / 2 - load @ v
        return value, pull + moved - load

    u = found.states[0].u[:, 0]
    for state in found.states[1:]:
        bounds = [(state.time * x - 0.3, None) for x in SQUARE.points[:, 0]]
        limits = {"ftol": 0, "gtol": 1e-12}
        u = minimize(energy, u, (u,), "L-BFGS-B", jac=True, bounds=bounds, options=limits).x
        error = state.u[:, 0] - u
        assert state.error_bound / 100 < np.sqrt(error @ mass @ error) <= state.error_bound
    assert tight.u[:, 0] == pytest.approx(u, abs=1e-5)
    assert tight.error_bound < 1e-4


@pytest.mark.parametrize(
    ("p", "tolerance"), [(4, 1e-7), pytest.param(inf, 1e-4, marks=pytest.mark.slow)]
)
def test_a_large_constant_costs_no_accuracy(p, tolerance, tmp_path):
    data = {"dirichlet": "free", "time": 0.1, "time_steps": 2}
    plain = pkac.evolve(SQUARE, p, initial=BUMP, **data)
    raised = pkac.evolve(SQUARE, p, initial=f"1e6 + {BUMP}", store=tmp_path / "run", **data)
    assert np.abs(plain.u - plain.states[0].u).max() > 0.1
    assert raised.u - 1e6 == pytest.approx(plain.u, abs=tolerance)
    assert pkac.verify(tmp_path / "run").steps == 2


def test_a_short_step_is_right_relative_to_its_own_change():
    found = pkac.evolve(SQUARE, 4, initial=BUMP, dirichlet="free", time=1e-5, time_steps=2)
    assert found.error_bound < 0.01 * found.last.change


def test_total_variation_lowers_a_disk_at_its_perimeter_over_its_area_until_it_is_gone():
    mesh = pkac.domain("disk", 0.2)
    found = pkac.evolve(mesh, 1, initial=1, time=0.75, time_steps=3)
    assert found.history["u_max"].values == pytest.approx([1, 0.5, 0, 0], abs=0.08)
    assert found.last.u_max < 1e-6


def test_what_dies_out_becomes_zero_and_is_verified(tmp_path):
    found = pkac.evolve(SQUARE, 1.1, initial=BUMP, time=4, time_steps=5, store=tmp_path / "run")
    assert np.nanmin(pkac.open_run(tmp_path / "run")["proof/log10_u_scale"]) < -290
    assert not found.u.any()
    assert pkac.verify(tmp_path / "run").status == "converged"


def test_a_fast_diffusion_levels_out_at_its_mean_and_stays_there(tmp_path):
    mesh, path = pkac.domain("square", grid=8), tmp_path / "run"
    found = pkac.evolve(mesh, 1.3, initial=BUMP, dirichlet="free", time=1, time_steps=5, store=path)
    assert found.u == pytest.approx(found.states[0].integral[0], abs=1e-8)
    assert pkac.verify(path).steps == 5


def test_a_gap_that_cannot_see_u_gets_a_warning():
    steep, gentle = (
        pkac.evolve(SQUARE, 200, dirichlet=g, time=1, time_steps=1) for g in ("2*x*y", "x*y/2")
    )
    assert "u is not proven" in steep.remarks[0]
    assert gentle.remarks == ()


def test_a_long_evolution_of_a_vector_in_3d_ends_at_the_solution_of_the_same_problem():
    problem = pkac.Problem(pkac.domain("cube", grid=3), 10, f="[1, x, 0]", slope=[1, 2, 1])
    found = pkac.evolve(problem, time=3e3, time_steps=3, keep="last")
    assert found.u == pytest.approx(pkac.solve(problem).u, abs=1e-4)
    assert len(found.states) == 1


def test_initial_values_by_region_keep_their_integral():
    mesh = pkac.domain("disk", 0.3).with_region("east", "x > 0.1")
    found = pkac.evolve(mesh, 2, dirichlet="free", initial={"east": [2, pi]}, time=1, time_steps=1)
    area = mesh.volumes[mesh.regions["east"]].sum()
    assert found.history["integral"].values == pytest.approx(np.outer([1, 1], [2, pi]) * area)


def test_a_step_starts_from_the_one_before():
    mesh = pkac.domain("square", grid=12)
    data = {"dirichlet": "free", "time_steps": 1, "time": 0.001}
    found = pkac.evolve(mesh, 10, initial=BUMP, **data | {"time_steps": 4, "time": 0.004})
    cold = pkac.evolve(mesh, 10, initial=found.states[-2].u, **data)
    assert found.u == pytest.approx(cold.u, abs=1e-5)
    assert found.last.steps <= 0.8 * cold.last.steps
