"""The iterative solver: how many cycles it takes, and when it coarsens anew."""

from collections import Counter
from math import inf

import numpy as np
import pytest
from pyamg.gallery import poisson
from scipy.sparse import csr_array, random_array
from scipy.spatial import Delaunay

import pkac
from pkac.discretization import Weight
from pkac.linear.bands import Bands, chains, product
from pkac.linear.multigrid import Multigrid
from pkac.linear.pattern import Pattern
from pkac.linear.scatter import Scatter
from pkac.mesh import simplices
from pkac.support import blocks
from pkac_ngsolve import discretize
from pkac_ngsolve.cholesky import Cholesky


@pytest.fixture
def counts(monkeypatch):
    counts = Counter()

    def count(name, method, owner=Multigrid):
        original = getattr(owner, method)

        def counted(*arguments):
            counts[name] += method != "cycle" or len(arguments) == 2
            return original(*arguments)

        monkeypatch.setattr(owner, method, counted)

    count("setups", "__init__")
    count("projections", "project")
    count("cycles", "cycle")
    count("factorizations", "update", Cholesky)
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
    amg = pkac.solve(problem, linear_solver="amg", u_tol=inf)
    assert counts["factorizations"] == 0
    direct = pkac.solve(problem, linear_solver="direct", u_tol=inf)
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


@pytest.mark.parametrize(
    ("second", "setups", "projections"),
    [(_tilted, 1, 0), (_steep, 1, 1), (_spotted, 2, 1)],
)
def test_coarse_levels_are_kept_while_they_work(counts, second, setups, projections):
    _solve_in_turn(2, _flat, second)
    assert (counts["setups"], counts["projections"]) == (setups, projections)


def test_with_one_thread_no_solve_depends_on_earlier_ones():
    np.testing.assert_array_equal(_solve_in_turn(1, _flat, _tilted), _solve_in_turn(1, _tilted))


def test_products_in_bands_are_those_of_the_whole_matrix(monkeypatch):
    monkeypatch.setattr("pkac.linear.bands._SMALLEST", 20)
    matrix = random_array((50, 50), density=0.1, format="csr", random_state=1)
    vector = np.arange(50.0)
    with blocks.threads(3):
        assert len(Bands(matrix, 20).each(lambda band: band)) == 3
        np.testing.assert_array_equal(Bands(matrix, 20) @ vector, matrix @ vector)
        cube = product(matrix, matrix, matrix)
    np.testing.assert_array_equal(cube.toarray(), (matrix @ matrix @ matrix).toarray())


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_a_cycle_on_overlapping_bands_is_that_of_one_thread(monkeypatch, is_shuffled):
    monkeypatch.setattr("pkac.linear.bands._SMALLEST", 20)
    rng, matrix = np.random.default_rng(0), csr_array(poisson((40, 40)))
    order = rng.permutation(1600) if is_shuffled else np.arange(1600)
    matrix, load = matrix[order][:, order], rng.normal(size=1600)
    with blocks.threads(3):
        reads = [chain.reads.stop - chain.reads.start for chain in chains(matrix, matrix)]
        threaded = Multigrid(matrix, matrix).cycle(load)
    assert reads == ([1600] * 3 if is_shuffled else [533 + 80, 533 + 160, 534 + 80])
    np.testing.assert_array_equal(threaded, Multigrid(matrix, matrix).cycle(load))


def test_more_entries_than_32_bits_count_are_refused(monkeypatch):
    monkeypatch.setattr("pkac.linear.pattern._COUNTABLE", 150)
    problem = pkac.Problem(pkac.domain("square", grid=4), p=3, f=1)
    assert pkac.solve(problem).status == "converged"
    with pytest.raises(pkac.InputError, match="the mesh has 186 nodes of cells"):
        pkac.solve(pkac.Problem(pkac.domain("square", grid=5), p=3, f=1))


def _with_slivers():
    """Delaunay's cells of a slightly shaken grid: each square's four corners make a flat one."""
    points = np.indices((9, 9, 9)).reshape(3, -1).T / 8
    points += 1e-7 * np.random.default_rng(0).normal(size=points.shape)
    cells = Delaunay(points).simplices
    return pkac.Mesh(points, cells[~simplices.are_flat(points, cells)])


@pytest.mark.parametrize("threads", [1, 2])
def test_a_factorization_takes_over_where_multigrid_stalls(counts, threads):
    problem = pkac.Problem(_with_slivers(), p=100, f=1)
    direct = pkac.solve(problem, linear_solver="direct", u_tol=inf)
    amg = pkac.solve(problem, linear_solver="amg", threads=threads, u_tol=inf)
    assert counts["factorizations"] > direct.linear_solves
    assert amg.energy == pytest.approx(direct.energy, rel=1e-7)
    assert amg.linear_solves <= 2 * direct.linear_solves


def test_shuffled_nodes_are_put_in_order_and_give_the_same_u():
    mesh = pkac.domain("square", grid=40)
    order = np.random.default_rng(0).permutation(len(mesh.points))
    shuffled = pkac.Mesh(mesh.points[order], np.argsort(order)[mesh.cells])
    pattern = Pattern(shuffled.cells.T, len(order))
    rows, columns = pattern.among(pattern.close_together(order > 0)).nonzero()
    assert np.abs(rows - columns).max() <= 3 * 41
    amg = pkac.solve(pkac.Problem(shuffled, p=10, f="[1, x]"), linear_solver="amg")
    direct = pkac.solve(pkac.Problem(mesh, p=10, f="[1, x]"), linear_solver="direct")
    np.testing.assert_allclose(amg.u, direct.u[order], atol=1e-4)


@pytest.mark.parametrize("cells", [5, 2 * blocks.LENGTH + 1])
def test_sums_in_blocks_are_those_of_numpy(cells):
    rng = np.random.default_rng(0)
    places, values = rng.integers(1000, size=(3, cells)), rng.integers(9, size=(2, 3, cells)) / 8
    with blocks.threads(2):
        sums = Scatter(places, 1001)(lambda own: values[..., own], 2)
    expected = [np.bincount(places.ravel(), each.ravel(), 1001) for each in values]
    np.testing.assert_array_equal(sums, expected)
