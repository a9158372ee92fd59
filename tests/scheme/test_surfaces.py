"""Triangles in space: against the sphere's closed form, and against the flat mesh of a fold."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import pkac


def sphere(vertices):
    """Evenly spread points on the unit sphere. The cells turn either way."""
    z = 1 - (2 * np.arange(vertices) + 1) / vertices
    angle, radius = np.pi * (3 - 5**0.5) * np.arange(vertices), np.sqrt(1 - z**2)
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])
    return pkac.Mesh(points, ConvexHull(points).simplices)


def fold(points):
    """The unit square, bent by 60° at x = 1/4 and by 110° more at x = 1/2."""
    angles = np.radians([0, 60, 170])
    lengths = np.clip(points[:, :1] - [0, 0.25, 0.5], 0, [0.25, 0.25, 0.5])
    return np.column_stack([lengths @ np.cos(angles), points[:, 1], lengths @ np.sin(angles)])


GRID = pkac.domain("square", grid=8).with_tag("crease", "x == 0.5", interior=True)
# No two edges of a cell are equally long, so that rounding does not choose the one to bisect.
FLAT = GRID.moved(lambda at: np.sin(np.pi * at[:, 1:]) * [0, 0.07] * (1 + at[:, :1] ** 2 / 3))
FOLDED = pkac.Mesh(fold(FLAT.points), FLAT.cells, tags=FLAT.tags)
DATA = [
    {"p": 10, "f": 1},
    {"p": 1.5, "f": "1 + y", "dirichlet": {"left": "y"}, "neumann": {"top": 1, "crease": -2}},
    {"p": 4, "f": "[1, 3*y]", "dirichlet": {"bottom": 0}, "neumann": {"crease": [1, 2]}},
]


def both(data, **options):
    return [pkac.solve(pkac.Problem(mesh, **data), **options) for mesh in (FLAT, FOLDED)]


@pytest.mark.parametrize(("p", "energy"), [(10, -4.02655216), (100, -4.84193035)])
def test_the_sphere_has_its_energy_and_flux(p, energy):
    coarse, fine = (pkac.solve(pkac.Problem(sphere(n), p, "z")) for n in (1200, 4800))
    assert fine.converged
    assert fine.energy == pytest.approx(energy, rel=4e-3)
    assert 3 < (coarse.energy - energy) / (fine.energy - energy) < 4.1
    centres = fine.mesh.points[fine.mesh.cells].mean(axis=1)
    # At large p the flux is right in the mean only, here on each of ten belts.
    belts, areas = (5 * centres[:, 2] + 5).astype(int), fine.mesh.volumes
    misfit = fine.flux[:, 0, 2] - (1 - centres[:, 2] ** 2) / 2
    assert np.abs(np.bincount(belts, areas * misfit) / np.bincount(belts, areas)).max() < 0.01
    latitudes = np.linspace(-np.pi / 2, np.pi / 2, 20001)
    u = np.cumsum((np.cos(latitudes) / 2) ** (1 / (p - 1))) * np.pi / 20000
    exact = np.interp(np.arcsin(fine.mesh.points[:, 2]), latitudes, u - u[10000])
    assert fine.u[:, 0] == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize("data", DATA)
def test_a_folded_mesh_has_the_solution_and_the_bracket_of_the_flat_one(data, tmp_path):
    flat = pkac.solve(pkac.Problem(FLAT, **data), bracket=True)
    folded = pkac.solve(pkac.Problem(FOLDED, **data), bracket=True, store=tmp_path / "run.zarr")
    assert folded.converged
    assert folded.u == pytest.approx(flat.u, abs=1e-7)
    assert folded.energy == pytest.approx(flat.energy, rel=1e-9)
    assert folded.continuous_bounds == pytest.approx(flat.continuous_bounds, rel=1e-7)
    assert folded.discrete_bounds == pytest.approx(flat.discrete_bounds, rel=1e-9)
    assert folded.guaranteed
    assert pkac.verify(tmp_path / "run.zarr").status == "converged"


@pytest.mark.parametrize("estimator", ["gap", "residual"])
@pytest.mark.parametrize("data", DATA[1:])
def test_a_folded_mesh_is_refined_as_the_flat_one(data, estimator):
    flat, folded = both(data, adapt=1e-9, max_vertices=200, estimator=estimator, check=False)
    assert len(folded.mesh.points) > 130
    assert folded.mesh.points == pytest.approx(fold(flat.mesh.points), abs=1e-12)
    assert folded.u == pytest.approx(flat.u, abs=1e-6)
    assert np.array_equal(folded.mesh.tag("crease").facets, flat.mesh.tag("crease").facets)


def test_the_normal_on_the_rim_of_a_surface_lies_in_it():
    load = f"nx * {np.cos(np.radians(170))} + nz * {np.sin(np.radians(170))}"
    result = pkac.solve(pkac.Problem(FOLDED, 7, 0, {"left": 0}, {"right": load, "top": load}))
    assert result.u[:, 0] == pytest.approx(FLAT.points[:, 0], abs=1e-6)
    assert result.at(fold(np.array([[0.4, 0.3], [0.9, 1]]))).ravel() == pytest.approx([0.4, 0.9])


def test_a_start_from_another_surface_leaves_the_flux_tangential():
    problem = pkac.Problem(sphere(400), 20, "z")
    start = pkac.solve(pkac.Problem(sphere(100), 20, "z"))
    cold, warm = pkac.solve(problem), pkac.solve(problem, start=start)
    assert warm.u == pytest.approx(cold.u, abs=1e-4)
    corners = problem.mesh.points[problem.mesh.cells]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    assert np.abs(np.sum(warm.flux[:, 0] * normals, axis=1)).max() < 1e-14
    with pytest.raises(pkac.InputError, match=r"on a surface, but the problem has 1 in 2D"):
        pkac.solve(pkac.Problem(FLAT, 20, 1), start=start)


def test_an_adaptive_run_on_a_surface_is_resumed_and_verified(tmp_path):
    problem, path = pkac.Problem(sphere(60), 10, "z"), tmp_path / "run.zarr"
    options = {"adapt": 1e-9, "max_vertices": 150, "check": False}
    whole = pkac.solve(problem, **options)
    assert not pkac.solve(problem, **options, max_steps=8, store=path).converged
    resumed = pkac.resume(path, max_steps=500, check=False)
    assert resumed.u == pytest.approx(whole.u, abs=1e-9)
    assert resumed.mesh.measure == pytest.approx(problem.mesh.measure)
    assert pkac.verify(path).meshes > 2


def test_scikit_fem_refuses_a_surface():
    with pytest.raises(pkac.InputError, match="skfem does not solve on surfaces"):
        pkac.solve(pkac.Problem(FOLDED, 3, 1), backend="skfem")
