from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import Delaunay

import pkac
from pkac.mesh.describe import describe
from pkac.mesh.quality import largest_angles

INPUTS = Path(__file__).parents[3] / "shared" / "inputs"


def warned(mesh):
    return any("slivers" in text for text in pkac.Problem(mesh, p=100, f=1).remarks)


def test_the_largest_angle_is_between_edges_or_faces():
    cells = np.array([[0, 1, 2, 3]])
    regular = np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    assert largest_angles(regular, cells) == pytest.approx(np.degrees(np.arccos(1 / 3)))
    assert largest_angles(regular, cells[:, :3]) == pytest.approx(60)
    flattened = 180 - 2 * np.degrees(np.arctan(0.01 * np.sqrt(2)))
    assert largest_angles(regular * [1, 1, 0.01], cells) == pytest.approx(flattened)
    cap = np.array([[-1, 0], [1, 0], [0, 1 / np.sqrt(3)]])
    assert largest_angles(cap, cells[:, :3]) == pytest.approx(120)


def test_slivers_that_lock_the_solution_are_named():
    grid = pkac.domain("cube", grid=4)
    points = grid.points + 1e-6 * np.random.default_rng(0).standard_normal(grid.points.shape)
    mesh = pkac.Mesh(points, Delaunay(points).simplices)
    results = [pkac.solve(pkac.Problem(each, p=4, f=1)) for each in (mesh, grid)]
    assert results[0].energy / results[1].energy < 0.5
    assert ["slivers" in " ".join(result.remarks) for result in results] == [True, False]
    worst = describe(mesh)["worst_cells"][0]
    assert worst["angle"] > 179.99
    assert worst["centre"] == pytest.approx(points[mesh.cells[worst["cell"]]].mean(axis=0))


@pytest.mark.parametrize("name", ["square", "cube"])
def test_thin_layers_and_a_single_sliver_get_no_warning(name):
    grid = pkac.domain(name, grid=6)
    points = np.array(grid.points)
    points[:, 0] = 1e6 ** points[:, 0] / 1e6
    assert not warned(pkac.Mesh(points, grid.cells))
    if name == "square":
        nudge = np.all(grid.points == 0.5, axis=1, keepdims=True) * [1, -1] * (1 / 12 - 1e-6)
        nudged = grid.moved(nudge)
        assert (describe(nudged)["slivers"], warned(nudged)) == (1, False)


@pytest.mark.skipif(not INPUTS.exists(), reason="the folder ../shared/inputs is absent")
def test_real_files():
    assert warned(pkac.read_mesh(INPUTS / "slivers.vtu"))
    assert not warned(pkac.read_mesh(INPUTS / "boundary_layer.vtu"))
