"""Wall distances, against those of the geometry."""

import json
from pathlib import Path

import meshio
import numpy as np
import pytest

import pkac
from pkac.cli.app import main
from pkac.mesh.nearest import straight_distances

SHARED = Path(__file__).parents[2] / "shared" / "inputs" / "boundary_layer.vtu"
HEIGHTS = 1e-5 * (1.6 ** np.arange(25) - 1)


def layers(points, is_closed):
    """The mesh of points (layer, place, axis), whose first layer is the wall."""
    number = np.arange(points[..., 0].size).reshape(points.shape[:2])
    number = np.c_[number, number[:, 0]] if is_closed else number
    corners = number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]
    wall = np.c_[number[0, :-1], number[0, 1:]]
    return pkac.Mesh(points.reshape(-1, 2), np.stack(corners, -1).reshape(-1, 4), {"wall": wall})


def around_ellipse(width, count, heights=HEIGHTS):
    """Layers along the rays from the centre, which meet a flat ellipse at a skew angle."""
    angles = np.arange(count) * 2 * np.pi / count
    rays = np.c_[np.cos(angles), np.sin(angles)]
    return layers(rays * [1, width] + heights[:, None, None] * rays, True)


def test_a_flat_boundary_layer():
    mesh = layers(np.stack(np.meshgrid(np.linspace(0, 2, 9), HEIGHTS), -1), False)
    np.testing.assert_allclose(pkac.distance(mesh, "wall"), mesh.points[:, 1], rtol=0.01)


def test_a_cylindrical_boundary_layer():
    distance = pkac.distance(around_ellipse(1, 48, 10 * HEIGHTS), "wall")
    np.testing.assert_allclose(distance, np.repeat(10 * HEIGHTS, 48), rtol=0.01)


def ratios(mesh, wall, distance):
    """To the distance from the nearest point of the wall."""
    a, b = mesh.points[mesh.tag(wall).facets].transpose(1, 0, 2)
    offsets = mesh.points[:, None] - a
    along = np.clip((offsets * (b - a)).sum(axis=2) / np.square(b - a).sum(axis=1), 0, 1)
    exact = np.linalg.norm(offsets - along[..., None] * (b - a), axis=2).min(axis=1)
    return distance[exact > 1e-12] / exact[exact > 1e-12]


@pytest.mark.skipif(not SHARED.exists(), reason="the folder shared is absent")
def test_the_shared_boundary_layer():
    mesh = pkac.read_mesh(SHARED)
    np.testing.assert_allclose(ratios(mesh, 1, pkac.distance(mesh, 1)), 1, atol=0.2)


def test_p_is_lowered_on_skewed_cells_and_no_distance_is_negative(caplog):
    mesh = around_ellipse(0.1, 24, 10 * HEIGHTS)
    assert pkac.solve(pkac.Problem(mesh, 1000, 1, {"wall": 0})).u.min() < 0
    np.testing.assert_allclose(ratios(mesh, "wall", pkac.distance(mesh, "wall")), 1, atol=0.35)
    assert "no positive distance" not in caplog.text
    assert ratios(mesh, "wall", pkac.distance(mesh, "wall", p=1000)).min() > 0
    assert "no positive distance" in caplog.text


def test_the_way_leads_around_a_corner():
    mesh = pkac.domain("lshape", grid=12).with_tag("end", "x == 1")
    distance = mesh.interpolate(pkac.distance(mesh, "end"), [0, 1])
    assert distance == pytest.approx(2, rel=0.05)


def test_the_command_takes_several_walls_in_3d(tmp_path, capfd):
    file = tmp_path / "distance.vtu"
    words = f"distance cube --grid 4 --wall top --wall bottom --at .5,.5,.5 --json -q -o {file}"
    assert main(words.split()) == 0
    assert json.loads(capfd.readouterr().out)["distance_at"] == pytest.approx([0.5], rel=0.01)
    cube, written = pkac.domain("cube", grid=4), meshio.read(file)
    axis = np.ptp(cube.points[cube.tag("top").facets.ravel()], axis=0).argmin()
    exact = 0.5 - np.abs(written.points[:, axis] - 0.5)
    np.testing.assert_allclose(written.point_data["distance"], exact, rtol=0.01)


def test_straight_distances_reach_faces_edges_and_corners():
    at = np.array([[0.2, 0.2, 3], [0.5, -3, 4], [-3, -4, 0], [1, 1, 0]])
    found = straight_distances(np.eye(3, k=-1), np.array([[0, 1, 2]]), at)
    np.testing.assert_allclose(found, [3, 5, 5, 0.5**0.5])


def test_bad_input_is_refused():
    square = pkac.domain("square", grid=2)
    two = pkac.Mesh(np.r_[square.points, square.points + 2], np.r_[square.cells, square.cells + 9])
    for message, mesh, wall, p in [
        ("touches no wall", two.with_tag("left", "x == 0"), "left", None),
        ("there is no wall", square, [], None),
        ("unknown tag", square, "wing", None),
        ("at least 2", square, "left", 1.5),
    ]:
        with pytest.raises(pkac.InputError, match=message):
            pkac.distance(mesh, wall, p=p)
