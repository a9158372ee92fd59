"""Neumann loads that use the normal, or have a value for each facet."""

import numpy as np
import pytest

import pkac
from tests.cli.running import refused, solved

SQUARE = pkac.domain("square", grid=4)


@pytest.mark.parametrize(
    ("name", "flux", "slope"),
    [("lshape", "0.6*nx + 0.8*ny", [0.6, 0.8]), ("cube", "0.6*nx - 0.8*NZ", [0.6, 0, -0.8])],
)
def test_the_flux_of_a_plane_gives_the_plane(name, flux, slope):
    mesh = pkac.domain(name, grid=2)
    result = pkac.solve(pkac.Problem(mesh, 7, 0, "free", flux), bracket=True, u_tol=1e-8)
    assert np.ptp(result.u[:, 0] - mesh.points @ slope) < 1e-6
    assert result.guaranteed


def test_the_normal_on_the_command_line():
    summary = solved("square --grid 2 -p 5 --dirichlet left:0 --neumann nx --bracket")
    assert (summary["energy"], summary["guaranteed"]) == (pytest.approx(1 / 5 - 1), True)


@pytest.mark.parametrize(
    ("h", "exact"),
    [
        ("x*nx + y*ny", True),
        ("where(nx > 0, 1/nx, ny^2)", True),
        ("x*nx", False),
        ("x*x*nx", False),
    ],
)
def test_a_formula_that_is_constant_on_each_facet_is_exact(h, exact):
    mesh = SQUARE.moved("[0.3*y, 0.1*x]")
    assert (pkac.Problem(mesh, 3, 0, {"left": 0}, h).caveats == ()) == exact


def test_the_divergence_theorem_balances_a_nonlinear_flux():
    mesh = SQUARE.moved("[0.3*y*y, 0.1*x]")
    problem = pkac.Problem(mesh, 3, "-3*x^2 - x", "free", "x^3*nx + x*y*ny")
    assert not any("balance" in remark for remark in problem.remarks)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-f nx", "nx, which only a Neumann load"),
        ("--dirichlet 2*ny", "ny, which only a Neumann load"),
        ("--tag a:nx>0", "nx"),
        ("--region a:nx*x>0", "nx, which only a Neumann load"),
        ("--neumann top:nz", "uses nz, but the mesh is 2D"),
        ("--neumann top:1/nx", "not finite"),
        ("--interface cut:x==0.5 --neumann cut:nx", "inside the mesh"),
    ],
)
def test_the_normal_is_refused_elsewhere(flags, message):
    assert message in refused(f"solve square --grid 2 -p 3 {flags}")


@pytest.mark.parametrize(("name", "tag"), [("square", None), ("cube", "right")])
def test_values_per_facet_follow_refinement_and_the_store(name, tag, tmp_path):
    mesh, formula = pkac.domain(name, grid=2), "1 + (x > .5) + 2*(y > .5)"
    centres = mesh.points[mesh.tag(tag or "boundary").facets].mean(axis=1)
    values = pkac.PerFacet(1 + (centres[:, :2] > 0.5) @ [1, 2])
    problem, store = pkac.Problem(mesh, 3, 0, {"left": 0}, {tag: values}), tmp_path / "run.zarr"
    pkac.solve(problem, adapt=1e-4, max_vertices=40, store=store, check=False)
    result = pkac.resume(store, max_vertices=90, check=False)
    assert len(result.mesh.points) > 40
    assert result.guaranteed
    expected = pkac.Problem(result.mesh, 3, 0, {"left": 0}, {tag: formula}).data.neumann
    np.testing.assert_array_equal(result.problem.data.neumann, expected)
    pkac.verify(store)


def test_a_plain_array_is_per_facet_unless_it_is_a_vector():
    column = pkac.Problem(SQUARE, 3, 0, {"left": 0}, {"top": np.arange(4.0)[:, None]})
    assert sorted(column.data.neumann[:, 0, 0]) == [0, 1, 2, 3]
    vector = pkac.Problem(SQUARE, 3, 0, {"left": 0}, {"top": np.arange(4.0)})
    assert vector.components == 4
    assert any("pkac.PerFacet" in remark for remark in vector.remarks)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"neumann": {"top": pkac.PerFacet([1, 2])}}, "needs 4 rows here, not 2"),
        ({"neumann": {"top": np.ones(50)}}, "nor the tag's 4 facets"),
        ({"neumann": {"top": pkac.PerFacet([1, 2, 3, np.nan])}}, "NaN"),
        ({"dirichlet": {"top": pkac.PerFacet(np.ones(4))}}, "cannot be given per facet"),
        ({"f": pkac.PerFacet(np.ones(4))}, "cannot be given per facet"),
    ],
)
def test_bad_values_per_facet_are_refused(data, message):
    with pytest.raises(pkac.InputError, match=message):
        pkac.Problem(SQUARE, 3, **data)
