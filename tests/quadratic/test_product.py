"""Order 2 with the other parts of pkac: each knows the order, or refuses it by name."""

import json
import shutil
from itertools import combinations

import numpy as np
import pytest
import zarr

import pkac
from tests.cli.running import refused, run, solved
from tests.scheme.test_surfaces import FLAT, FOLDED
from tests.verification.test_verify import PROBLEMS, alter, fails

MESH = pkac.domain("lshape", grid=3)
PROBLEM = pkac.Problem(MESH, 5, "[2, x]", {"left": "y/4"}, {"top": "[x, 0]"}, mass=1)
PLAIN = pkac.Problem(MESH, 5, 2)
OPTIONS = {"order": 2, "adapt": 5e-4, "threads": 1}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("quadratic") / "run.zarr"
    return path, pkac.solve(PROBLEM, store=path, **OPTIONS)


def test_the_rows_of_u_are_the_vertices_and_then_the_sorted_edges(stored):
    result = stored[1]
    points, cells = result.mesh.points, np.sort(result.mesh.cells)
    edges = np.unique(cells[:, list(combinations(range(3), 2))].reshape(-1, 2), axis=0)
    nodes = np.concatenate([points, points[edges].mean(axis=1)])
    np.testing.assert_allclose(result.at(nodes), result.u, atol=1e-14)


def test_the_store_gives_the_result_back_and_is_verified(stored):
    path, result = stored
    loaded = pkac.load_result(path)
    assert loaded.to_dict() == result.to_dict()
    assert np.array_equal(loaded.u, result.u)
    assert np.array_equal(loaded.flux, result.flux)
    assert run("verify", path).status == 0


@pytest.mark.slow
@pytest.mark.parametrize("method", ["accelerated", "kacanov"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_runs_of_any_scale_are_verified(tmp_path, name, method):
    options = {"method": method, "bracket": True, "max_steps": 12, "check": False}
    result = pkac.solve(PROBLEMS[name](), store=tmp_path / "run.zarr", order=2, **options)
    assert pkac.verify(tmp_path / "run.zarr").iterates == len(result.history.step)


@pytest.mark.parametrize(
    ("name", "index", "share", "message"),
    [
        ("history/continuous_lower", -1, 0.05, "continuous_lower is"),
        ("history/continuous_upper", -1, -0.05, "continuous_upper is"),
        ("levels/LAST/bracket_flux", 9, 0.01, "bracket_flux is not feasible"),
        pytest.param(
            "levels/LAST/bracket_w", 9, 1, "bracket_flux is not feasible", marks=pytest.mark.slow
        ),
        pytest.param(
            "levels/LAST/best_flux", -9, 0.01, "best_flux is not feasible", marks=pytest.mark.slow
        ),
        pytest.param("levels/LAST/best_u", -9, 1, "by best_u", marks=pytest.mark.slow),
    ],
)
def test_verify_finds_a_change_by_a_share_of_the_width(
    stored, tmp_path, name, index, share, message
):
    path, result = shutil.copytree(stored[0], tmp_path / "run.zarr"), stored[1]
    name = name.replace("LAST", max(zarr.open_group(path / "levels").group_keys()))
    alter(path, name, index, lambda value: value + share * np.ptp(result.continuous_bounds))
    fails(path, message)


@pytest.mark.parametrize("steps", [pytest.param(3, marks=pytest.mark.slow), 9])
def test_a_resumed_run_is_the_unbroken_one(stored, steps, tmp_path):
    path = tmp_path / "run.zarr"
    assert not pkac.solve(PROBLEM, store=path, max_steps=steps, check=False, **OPTIONS).converged
    resumed = pkac.resume(path, max_steps=500)
    assert np.array_equal(resumed.u, stored[1].u)
    assert resumed.continuous_bounds == stored[1].continuous_bounds
    pkac.verify(path)
    with pytest.raises(pkac.InputError, match="order"):
        pkac.resume(path, order=1)


def test_ngsolve_has_the_same_function(stored):
    result, points = stored[1], np.random.default_rng(0).uniform(-1, 0, (20, 2))
    u = result.to_ngsolve()[0]
    np.testing.assert_allclose(u(u.space.mesh(*points.T)), result.at(points), atol=1e-12)


@pytest.mark.parametrize("suffix", ["vtu", "xdmf"])
@pytest.mark.parametrize(("name", "kind"), [("lshape", 22), ("cube", 24)])
def test_vtk_reads_quadratic_cells_with_the_same_function(name, kind, suffix, tmp_path):
    import meshio

    problem = pkac.Problem(pkac.domain(name, grid=2), 3, "1 + x", "x*y")
    result = pkac.solve(problem, order=2)
    result.write(path := tmp_path / f"u.{suffix}")
    read = meshio.read(path)
    (block,), dim = read.cells, problem.mesh.dim
    assert block.type == {22: "triangle6", 24: "tetra10"}[kind]
    # The order of VTK's nodes.
    ends = [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)][: 3 * dim - 3]
    nodes = read.points[block.data]
    np.testing.assert_allclose(nodes[:, dim + 1 :], nodes[:, ends].mean(axis=2), atol=1e-15)
    assert np.all(np.linalg.det(nodes[:, 1 : dim + 1, :dim] - nodes[:, :1, :dim]) > 0)
    values = result.at(read.points[:, :dim])[:, 0]
    np.testing.assert_allclose(read.point_data["u"].ravel(), values, atol=1e-14)


@pytest.mark.slow
def test_a_series_and_a_report(stored, tmp_path):
    import meshio

    path, result = stored
    pkac.export(path, tmp_path / "steps.pvd")
    last = meshio.read(max(tmp_path.rglob("*.vtu")))
    assert (last.cells[0].type, len(last.points)) == ("triangle6", len(result.u))
    pkac.write_report(path, tmp_path / "report.html")
    assert "quadratic" in (tmp_path / "report.html").read_text()


def test_the_command_and_a_case_file(tmp_path):
    said = solved("lshape --grid 3 -p 5 -f 2 --order 2")
    assert (said["order"], said["energy"]) == (2, pytest.approx(pkac.solve(PLAIN, order=2).energy))
    case = tmp_path / "case.toml"
    case.write_text('mesh = "lshape"\ngrid = 3\np = 5\nf = 2\norder = 2\n')
    assert json.loads(run("solve --json", case).out)["energy"] == pytest.approx(said["energy"])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-p 3 --order 3", "1 or 2"),
        ("-p 3 -f 1 --order 2 --upper 0.1", "order 2 does not take upper"),
        ("-p inf -f 1 --order 2 --dirichlet 2*x", "they need a slope of at least"),
        ("-p 1 --order 2 -f 9", "unbounded below"),
    ],
)
def test_what_does_not_carry_over_is_refused(flags, words):
    assert words in refused(f"solve lshape --grid 3 {flags}")


@pytest.mark.parametrize("p", [1.4, pytest.param(20, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "options",
    [{"backend": "skfem"}, {"linear_solver": "amg"}, {"method": "kacanov", "tol": 1e-7}],
    ids=str,
)
def test_other_ways_give_the_same_solution(options, p):
    problem = pkac.Problem(MESH, p, "[2, x]", {"left": "y/4"}, {"top": "[x, 0]"})
    usual, other = (pkac.solve(problem, order=2, bracket=True, **each) for each in ({}, options))
    assert other.energy == pytest.approx(usual.energy, rel=2e-7)
    np.testing.assert_allclose(other.u, usual.u, atol=2e-3 * usual.u_max)
    width = np.ptp(usual.continuous_bounds)
    assert other.continuous_bounds == pytest.approx(usual.continuous_bounds, abs=0.1 * width)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"estimator": "residual"}, {"method": "kacanov"}], ids=str)
def test_the_residual_estimator_refines_the_corner(options):
    first = pkac.solve(problem := pkac.Problem(MESH, 3, 2), order=2, bracket=True, **options)
    wanted = first.history.mesh_error.values[-1] / 100
    last = pkac.solve(problem, order=2, bracket=True, adapt=wanted, **options)
    assert np.ptp(last.continuous_bounds) < np.ptp(first.continuous_bounds) / 10
    assert np.all(abs(last.mesh.points[last.mesh.cells[last.mesh.volumes.argmin()]]) < 0.05)


def test_a_folded_surface_has_the_solution_and_the_bracket_of_the_flat_mesh(tmp_path):
    data = {"p": 4, "f": "[1, 3*y]", "dirichlet": {"bottom": 0}, "neumann": {"crease": [1, "y"]}}
    flat = pkac.solve(pkac.Problem(FLAT, **data), order=2, bracket=True)
    path = tmp_path / "run.zarr"
    folded = pkac.solve(pkac.Problem(FOLDED, **data), order=2, bracket=True, store=path)
    np.testing.assert_allclose(folded.u, flat.u, atol=1e-9)
    assert folded.continuous_bounds == pytest.approx(flat.continuous_bounds, rel=1e-9)
    pkac.verify(path)


@pytest.mark.parametrize(("before", "order"), [(1, 2), (2, 2), (2, 1)])
def test_a_result_of_either_order_is_a_start(before, order):
    problem = pkac.Problem(pkac.domain("lshape", grid=6), 50, 2)
    start = pkac.solve(pkac.Problem(problem.mesh, 45, 2), order=before)
    cold, warm = (pkac.solve(problem, order=order, start=each) for each in (None, start))
    assert warm.energy == pytest.approx(cold.energy, rel=1e-8)
    assert warm.linear_solves <= cold.linear_solves - (before == 2)


@pytest.mark.parametrize("name", ["square", "cube"])
def test_a_plot_shows_u_between_the_vertices(name):
    from matplotlib.figure import Figure

    result = pkac.solve(pkac.Problem(pkac.domain(name, grid=1), 2, 2, "x*(1 - x)"), order=2)
    assert not result.u[: len(result.mesh.points)].any()
    ax = pkac.plots.solution(result, Figure().subplots())
    assert ax.images[0].get_array().max() == pytest.approx(0.25, abs=0.01)
