"""The iterative solver: how many cycles it takes, and when it coarsens anew."""

from collections import Counter
from math import inf

import numpy as np
import pytest

import pkac
from pkac.discretization import Weight
from pkac.linear.multigrid import Multigrid
from pkac_ngsolve import discretize


@pytest.fixture
def counts(monkeypatch):
    counts, build, cycle = Counter(), Multigrid.__init__, Multigrid.cycle

    def counted_build(*arguments):
        counts["setups"] += 1
        build(*arguments)

    def counted_cycle(self, matrix, load, depth=0):
        counts["cycles"] += depth == 0
        return cycle(self, matrix, load, depth)

    monkeypatch.setattr(Multigrid, "__init__", counted_build)
    monkeypatch.setattr(Multigrid, "cycle", counted_cycle)
    return counts


SLIDING = {"left": "[0, free]", "bottom": "[free, 0]"}


@pytest.mark.parametrize(
    ("name", "grid", "data"),
    [
        ("lshape", 48, {"p": 100, "f": 2}),
        ("lshape", 24, {"p": 1.2, "f": 2, "dirichlet": "x*y"}),
        ("lshape", 24, {"p": 1000, "f": 1, "dirichlet": "sin(3*x)*y"}),
        ("square", 40, {"p": 50, "f": "[1, x]", "dirichlet": SLIDING}),
        ("fichera", 6, {"p": 100, "f": "[1, z, x]"}),
    ],
)
def test_a_few_cycles_a_step_do_as_well_as_cholesky(counts, name, grid, data):
    problem = pkac.Problem(pkac.domain(name, grid=grid), **data)
    direct, amg = (pkac.solve(problem, linear_solver=s, u_tol=inf) for s in ("direct", "amg"))
    assert amg.log10_abs_energy == pytest.approx(direct.log10_abs_energy, abs=1e-8 * problem.p)
    assert amg.linear_solves <= 1.5 * direct.linear_solves
    assert 0 < counts["cycles"] <= 15 * amg.linear_solves


def test_u_settles_where_the_weights_span_dozens_of_orders():
    mesh = pkac.domain("square", grid=24)
    problem = pkac.Problem(mesh, p=100, dirichlet="abs(2*x - 1)^(4/3) - abs(2*y - 1)^(4/3)")
    direct, amg = (pkac.solve(problem, linear_solver=solver) for solver in ("direct", "amg"))
    assert amg.u_settled
    assert amg.history["eps_lower"][-1] < 1e-20 * np.abs(amg.flux).max()
    np.testing.assert_allclose(amg.u, direct.u, atol=1e-3)


def _solve_in_turn(threads, *weights_of):
    mesh = pkac.domain("square", grid=40)
    space, fixed = discretize(mesh, "P1", "amg", threads), mesh.points[:, :1] == 0
    system, load = space.system(fixed), np.ones(fixed.shape)
    for weight_of in weights_of:
        weight = Weight(weight_of(*mesh.points[mesh.cells].mean(axis=1).T))
        system.assemble(weight)
        u = system.solve(load, 1e-8)
        residual = (load - space.flux_load(weight(space.gradient(u))))[~fixed]
        assert np.linalg.norm(residual) <= 1e-8 * np.linalg.norm(load)
    return u


def _flat(x, y):
    return np.ones_like(x)


def _tilted(x, y):
    return 1 + x / 20


def _steep(x, y):
    return 10 ** (-6 * x)


def _spotted(x, y):
    """Little change on average, but islands that the old levels know nothing of."""
    return np.where(np.hypot(x % 0.25 - 0.125, y % 0.25 - 0.125) < 0.014, 1e3, 1.0)


@pytest.mark.parametrize(("second", "setups"), [(_tilted, 1), (_steep, 2), (_spotted, 2)])
def test_coarse_levels_are_kept_while_they_work(counts, second, setups):
    _solve_in_turn(2, _flat, second)
    assert counts["setups"] == setups


def test_with_one_thread_no_solve_depends_on_earlier_ones():
    np.testing.assert_array_equal(_solve_in_turn(1, _flat, _tilted), _solve_in_turn(1, _tilted))
