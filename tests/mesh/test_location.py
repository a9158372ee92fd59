import tracemalloc

import numpy as np
import pytest

import pkac
from pkac import InputError, Mesh

RANDOM = np.random.default_rng(1)
DISTORTIONS = {
    "none": lambda points: points,
    "graded": lambda points: points**9,
    "stretched": lambda points: points * [1, 1e-7, 1][: points.shape[1]],
    "shifted": lambda points: points / 3 + 1e6,
}


@pytest.mark.parametrize("distortion", DISTORTIONS)
@pytest.mark.parametrize(("name", "grid"), [("lshape", 9), ("fichera", 3)])
def test_every_point_is_found_in_its_own_cell(name, grid, distortion):
    regular = pkac.domain(name, grid=grid)
    mesh = Mesh.trusted(DISTORTIONS[distortion](regular.points), regular.cells)
    weights = RANDOM.dirichlet(np.ones(mesh.dim + 1), len(mesh.cells)) * 0.96 + 0.04 / (
        mesh.dim + 1
    )
    cells, found = mesh.locate(np.einsum("kc,kcd->kd", weights, mesh.points[mesh.cells]))
    assert np.array_equal(cells, np.arange(len(mesh.cells)))
    assert found == pytest.approx(weights, abs=1e-7)
    values = RANDOM.random((len(mesh.points), 2))
    assert mesh.interpolate(values, mesh.points) == pytest.approx(values, abs=1e-7)
    outer = mesh.facets.vertices[mesh.facets.boundary]
    assert np.all(mesh.locate(mesh.points[outer].mean(axis=1))[0] >= 0)


def test_the_shapes_of_values_and_points_carry_over():
    mesh = pkac.domain("square", grid=3)
    assert mesh.interpolate(mesh.points[:, 0], (0.3, 0.9)) == pytest.approx(0.3)
    points = RANDOM.random((4, 5, 2))
    assert mesh.interpolate(mesh.points, points) == pytest.approx(points)
    assert mesh.interpolate(mesh.points, np.empty((0, 2))).shape == (0, 2)
    with pytest.raises(InputError, match=r"need the shape \(n, 2\)"):
        mesh.interpolate(mesh.points, [[0, 0, 0, 0]])
    with pytest.raises(InputError, match="the mesh has 16 vertices"):
        mesh.interpolate(mesh.volumes, points)


def test_points_outside_are_refused_or_get_nan():
    mesh = pkac.domain("lshape", grid=2)
    points = [[-0.5, 0.5], [0.5, 1e-6], [9, 9], [np.nan, 0]]
    with pytest.raises(InputError, match=r"\(0.5, 1e-06\) lies outside the mesh, as do 2 more"):
        mesh.interpolate(mesh.points, points)
    found = mesh.interpolate(mesh.points[:, 1], points, outside="nan")
    assert found == pytest.approx([0.5, np.nan, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize("name", ["disk", "ball"])
def test_the_true_boundary_of_a_curved_domain_counts_as_inside(name):
    mesh = pkac.domain(name, size=0.3)
    points = RANDOM.normal(size=(300, mesh.dim))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    assert mesh.interpolate(mesh.points, points) == pytest.approx(points, abs=0.06)
    assert np.all(mesh.locate(1.2 * points)[0] == -1)


def test_memory_does_not_grow_with_points_times_cells():
    regular = pkac.domain("square", grid=100)
    mesh, points = Mesh.trusted(regular.points**5, regular.cells), RANDOM.random((20_000, 2)) ** 5
    mesh.locate(points[:1])
    tracemalloc.start()
    cells = mesh.locate(points)[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cells.min() >= 0
    assert peak < 50e6
