"""u itself, where the energy cannot see it."""

import numpy as np
import pytest

import pkac

ARONSSON = "abs(x)^(4/3) - abs(y)^(4/3)"
SPOT = "((x - {})^2 + (y - {})^2 < {})"


def aronsson(p):
    square = pkac.domain("square", grid=32)
    return pkac.Problem(pkac.Mesh(2 * square.points - 1, square.cells), p, 0, ARONSSON)


@pytest.mark.parametrize("linear_solver", ["direct", "amg"])
def test_aronsson_data_settles_to_the_certified_values(linear_solver):
    result = pkac.solve(aronsson(100), linear_solver=linear_solver)
    assert result.u_settled
    assert result.energy == pytest.approx(4.141092e23, rel=2e-6)
    values = result.at([[0.25, 0], [0.5, 0], [0.5, 0.25]])[:, 0]
    np.testing.assert_allclose(values, [0.169519, 0.407881, 0.241111], atol=2e-3)


def test_the_gap_alone_leaves_u_wrong_and_claims_nothing():
    result = pkac.solve(aronsson(100), u_tol=np.inf)
    assert result.u_settled is None
    assert abs(result.at([0.25, 0])[0] - 0.169519) > 0.02


@pytest.mark.parametrize("p", [1000, 1e4])
def test_aronsson_data_reaches_the_gap_at_huge_p(p):
    assert pkac.solve(aronsson(p), u_tol=np.inf).linear_solves <= 45


@pytest.mark.parametrize("p", [1000, 1e4])
def test_fluxes_below_the_range_of_doubles_get_a_moderate_exponent(p):
    result = pkac.solve(aronsson(p))
    x, y = np.abs(result.mesh.points.T)
    assert np.abs(result.u[:, 0] - (x ** (4 / 3) - y ** (4 / 3))).max() < 0.025
    assert result.linear_solves <= 100
    assert result.gap <= 1e-8
    assert result.u_settled is False
    assert any("% of the volume" in each and "for p = 64" in each for each in result.remarks)


def test_a_load_below_the_range_of_doubles_still_drives_its_slope():
    mesh = pkac.domain("square", grid=8)
    far = pkac.Mesh(mesh.points + np.array([2, 0]), mesh.cells)
    points = np.vstack([mesh.points, far.points])
    both = pkac.Mesh(points, np.vstack([mesh.cells, far.cells + len(mesh.points)]))
    result = pkac.solve(pkac.Problem(both, 1000, 1, "5 * x * (x < 1.5)"))
    assert result.at([2.5, 0.5])[0] == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(
    "f",
    [SPOT.format(0.4, 0.5, 0.01), f"{SPOT.format(0.3, 0.5, 0.01)} - {SPOT.format(0.6, 0.5, 0.01)}"],
)
def test_local_sources_reach_the_gap(f):
    result = pkac.solve(pkac.Problem(pkac.domain("square", grid=20), 1000, f))
    assert result.gap <= 1e-8
    assert result.u_settled is False
    assert "not settled" in result.remarks[-1]


def test_an_island_of_flux_is_reported_and_u_does_not_wander():
    mesh = pkac.domain("square", grid=24)
    x, y = mesh.points[mesh.cells].mean(axis=1).T * 24
    f = (np.floor(y) == 12) * ((np.floor(x) == 10) * 1.0 - (np.floor(x) == 13))
    result = pkac.solve(pkac.Problem(mesh, 200, pkac.PerCell(f)))
    assert result.u_settled is False
    assert "touches no Dirichlet boundary" in result.remarks[-1]
    assert result.u.min() < 0 < result.u.max() < 4 / 24


@pytest.mark.parametrize(("p", "share"), [(100, 0.3), (20, 0.1)])
def test_a_piece_with_smaller_slopes_settles_as_it_would_alone(p, share):
    square = pkac.domain("square", grid=8)
    count = len(square.points)
    both = pkac.Mesh(
        np.vstack([square.points, square.points + np.array([2, 0])]),
        np.vstack([square.cells, square.cells + count]),
    )
    g = np.prod(square.points + 0.3, axis=1)
    result = pkac.solve(pkac.Problem(both, p, 0, pkac.PerVertex(np.concatenate([g, share * g]))))
    alone = pkac.solve(pkac.Problem(square, p, 0, pkac.PerVertex(g)), u_tol=1e-6)
    assert result.u_settled
    np.testing.assert_allclose(result.u[count:], share * alone.u, atol=1e-3 * np.ptp(g))


def test_the_papers_method_settles_only_when_asked():
    problem = pkac.Problem(pkac.domain("lshape", grid=4), 6, 2)
    assert pkac.solve(problem, method="kacanov").u_settled is None
    assert pkac.solve(problem, method="kacanov", u_tol=1e-5).u_settled


def strips(p, dirichlet, neumann):
    """A square with loads on the lines x = k/8, between which the flux is constant."""
    mesh = pkac.domain("square", grid=8)
    for k in neumann:
        mesh = mesh.with_tag(k, f"x == {k / 8}", interior=True)
    return pkac.Problem(mesh, p, 0, dirichlet, neumann)


@pytest.mark.parametrize("linear_solver", ["direct", "amg"])
@pytest.mark.parametrize("leak", [2.0**-20, 2.0**-30, 2.0**-44, 0.0])
@pytest.mark.parametrize("p", [10, 100])
def test_an_island_on_a_tiny_flux_is_right_or_not_called_settled(p, leak, linear_solver):
    problem = strips(p, {"left": 0}, {4: leak - 1, 6: 1})
    x = problem.mesh.points[:, 0]
    exact = leak ** (1 / (p - 1)) * np.minimum(x, 0.5) + np.clip(x - 0.5, 0, 0.25)
    cold = pkac.solve(problem, linear_solver=linear_solver)
    if linear_solver == "direct" and leak > 1e-10:
        assert cold.u_settled
    starts = [{"start": cold}, {"eps": (1e-20, 1e20)}]
    for result in [cold, *(pkac.solve(problem, linear_solver=linear_solver, **k) for k in starts)]:
        assert not result.u_settled or np.abs(result.u[:, 0] - exact).max() < 1e-3 * exact.max()


def test_balancing_the_loads_leaves_unloaded_places_flat():
    exact, nearly = (pkac.solve(strips(100, "free", {2: -1, 6: h})) for h in (1, 1 + 1e-7))
    np.testing.assert_allclose(nearly.u, exact.u, atol=1e-6)
    assert any("out of balance by 1e-07" in remark for remark in nearly.remarks)


@pytest.mark.parametrize("f", ["x - 0.5", "cos(pi*x)"])
def test_a_load_that_cancels_to_rounding_drives_nothing(f, tmp_path):
    problem = pkac.Problem(pkac.domain("square", grid=2), 100, f)
    assert pkac.solve(problem, store=tmp_path / "run.zarr").u_max == 0
    pkac.verify(tmp_path / "run.zarr")
