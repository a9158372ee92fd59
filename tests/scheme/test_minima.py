"""Certified discrete minima and published figures."""

from decimal import Decimal

import numpy as np
import pytest

import pkac

LSHAPE, FICHERA = ("lshape", 32), ("fichera", 6)
MINIMA = [
    (LSHAPE, 2, 1.1, -0.003331814),
    (LSHAPE, 2, 1.5, -0.18752784),
    (LSHAPE, 2, 2, -0.4267035757),
    (LSHAPE, 2, 3, -0.7104407200),
    (LSHAPE, 2, 10, -1.152404285),
    (LSHAPE, 2, 100, -1.330722978),
    (LSHAPE, 2, 1000, -1.348009606),
    (LSHAPE, 2, 1e4, -1.349689547),
    (LSHAPE, "[1, 3*x]", 10, -0.9552995964),
    (LSHAPE, "[1, 3*x]", 100, -1.125225712),
    (FICHERA, 2, 10, -2.259678761),
    (FICHERA, 2, 100, -2.612303723),
    (FICHERA, "[1, z, x]", 100, -1.543869320),
]


def on_grid(where, p, f, **data):
    return pkac.Problem(pkac.domain(where[0], grid=where[1]), p, f, **data)


@pytest.mark.parametrize(("where", "f", "p", "energy"), MINIMA)
def test_discrete_minima(where, f, p, energy):
    result = pkac.solve(on_grid(where, p, f))
    last_digit = 10.0 ** Decimal(str(energy)).as_tuple().exponent
    assert result.energy == pytest.approx(energy, abs=1e-8 * abs(energy) + last_digit / 2)
    lower, upper = result.discrete_bounds
    assert lower <= result.energy <= upper <= lower + 1.001e-8 * abs(energy)
    assert result.u_settled


@pytest.mark.parametrize(
    ("where", "f", "p", "energy"),
    [
        pytest.param(*row, marks=[pytest.mark.slow] if row[2] == 100 else [])
        for row in MINIMA
        if row[2] in (1.5, 10, 100)
    ],
)
def test_discrete_minima_by_the_papers_method(where, f, p, energy):
    result = pkac.solve(on_grid(where, p, f), method="kacanov")
    assert result.energy == pytest.approx(energy, rel=1e-7)


@pytest.mark.parametrize("grid", [32, pytest.param(182, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("p", "most"), [(2, 1), (3, 7), (10, 11), (100, 16), (1000, 22)])
def test_few_solves_reach_the_gap_and_few_more_settle_u(grid, p, most):
    problem = on_grid(("lshape", grid), p, 2)
    solves = pkac.solve(problem, u_tol=np.inf).linear_solves
    assert solves <= most
    result = pkac.solve(problem)
    assert result.u_settled
    assert result.linear_solves <= solves + 6


@pytest.mark.parametrize(
    ("grid", "energy"),
    [
        (32, -7.942969),
        (64, -7.954564),
        pytest.param(128, -7.958292, marks=pytest.mark.slow),
        pytest.param(256, -7.959556, marks=pytest.mark.slow),
    ],
)
def test_energies_of_beres_and_valdman(grid, energy):
    assert pkac.solve(on_grid(("lshape", grid), 3, -10)).energy == pytest.approx(energy, abs=6e-7)


@pytest.mark.slow
def test_the_finest_energy_of_beres_and_valdman_is_right_but_for_its_last_digit():
    """They give −7.960005. The certified bounds of the minimum both round to −7.960006."""
    lower, upper = pkac.solve(on_grid(("lshape", 512), 3, -10)).discrete_bounds
    assert -7.960006 < lower <= upper < -7.9600055


def test_maximum_of_the_fenics_hands_on_tutorial():
    problem = on_grid(("square", 40), 11, "1 + cos(2*pi*x) * sin(2*pi*y)")
    assert pkac.solve(problem).u_max == pytest.approx(0.41, abs=0.005)


@pytest.mark.parametrize(
    ("name", "grids", "value", "digits"),
    [("square", (32, 64, 128), 0.07367135, 1e-8), ("cube", (6, 12, 24), 0.0562128, 2e-6)],
)
def test_torsion_at_the_centre_by_extrapolation(name, grids, value, digits):
    coarse, middle, fine = (pkac.solve(on_grid((name, n), 2, 1)).u_max for n in grids)
    assert (64 * fine - 20 * middle + coarse) / 45 == pytest.approx(value, abs=digits)


@pytest.mark.slow
def test_the_papers_first_experiment_lowers_eps_for_22_steps():
    mesh = pkac.domain("disk", 0.006)
    assert 8e4 < len(mesh.points) < 1.2e5
    steps = pkac.iterate(pkac.Problem(mesh, 10, 1), method="kacanov")
    assert next(step.step for step in steps if step.action != "lower_eps") in (21, 22, 23)
