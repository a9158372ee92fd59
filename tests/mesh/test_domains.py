from math import pi

import numpy as np
import pytest

from pkac.mesh import simplices
from pkac.mesh.domains import DOMAINS, domain
from pkac.mesh.uniform import halved
from pkac.support.errors import InputError

SIDES = {
    "square": {"left": 1, "right": 1, "bottom": 1, "top": 1},
    "lshape": {
        "left": 2,
        "right": 1,
        "bottom": 2,
        "top": 1,
        "notch": 2,
        "notch_x": 1,
        "notch_y": 1,
    },
    "disk": {"outer": 2 * pi},
    "annulus": {"inner": pi, "outer": 2 * pi},
    "cube": {"left": 1, "right": 1, "front": 1, "back": 1, "bottom": 1, "top": 1},
    "fichera": {"left": 4, "right": 3, "front": 4, "back": 3, "bottom": 4, "top": 3, "notch": 3}
    | {"notch_x": 1, "notch_y": 1, "notch_z": 1},
    "ball": {"outer": 4 * pi},
}
MEASURES = {
    "square": 1,
    "lshape": 3,
    "disk": pi,
    "annulus": 0.75 * pi,
    "cube": 1,
    "fichera": 7,
    "ball": 4 * pi / 3,
}


def side_measures(mesh):
    return {
        name: simplices.facet_measures(mesh.points, tag.facets).sum()
        for name, tag in mesh.tags.items()
    }


@pytest.mark.parametrize("name", DOMAINS)
def test_measure_and_sides_in_silence(name, capfd):
    mesh = domain(name)
    tolerance = 2e-2 if mesh.labels.curvature else 1e-12
    assert mesh.measure == pytest.approx(MEASURES[name], rel=tolerance)
    assert side_measures(mesh) == pytest.approx(SIDES[name], rel=tolerance)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "grid", "vertices"),
    [("square", 1, 4), ("lshape", 32, 3201), ("cube", 2, 27), ("fichera", 6, 1981)],
)
def test_grids_have_the_same_sides(name, grid, vertices):
    mesh = domain(name, grid=grid)
    assert len(mesh.points) == vertices
    assert side_measures(mesh) == pytest.approx(SIDES[name])


@pytest.mark.parametrize(("name", "size"), [("annulus", 0.01), ("ball", 0.1)])
def test_fine_meshes_meet_the_size_and_the_true_boundary(name, size):
    mesh = domain(name, size)
    edges = simplices.diameters(mesh.points, mesh.cells[:, :2])
    assert 0.8 * size < edges.mean() < 1.6 * size
    assert mesh.measure < MEASURES[name] * (1 + 1e-4)
    for side, radius in mesh.labels.curvature.radii.items():
        assert np.linalg.norm(mesh.points[mesh.tag(side).facets], axis=2) == pytest.approx(radius)
    assert np.median(np.ptp(mesh.cells, axis=1)) < len(mesh.points) / 20


def test_meshing_repeats():
    first, second = domain("fichera", 0.5), domain("fichera", 0.5)
    assert np.array_equal(first.points, second.points)
    assert np.array_equal(first.cells, second.cells)


def test_halving_keeps_tetrahedra_in_shape():
    cube = domain("cube", grid=1)
    points, cells = halved(*halved(*halved(cube.points, cube.cells)))
    assert np.abs(simplices.signed_volumes(points, cells)) == pytest.approx(1 / 6 / 8**3)
    assert simplices.diameters(points, cells).max() <= 3**0.5 / 8 + 1e-12


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("disc", {}, "did you mean 'disk'"),
        ("disk", {"size": 0}, "positive number"),
        ("disk", {"size": float("nan")}, "positive number"),
        ("disk", {"size": "0.1"}, "positive number"),
        ("disk", {"size": 1e-6}, r"about 3.8e\+12 vertices.* GB"),
        ("ball", {"size": 1e-300}, "vertices"),
        ("cube", {"grid": 10**5}, r"about 1e\+15 vertices"),
        ("cube", {"grid": 2.5}, "whole number"),
        ("disk", {"grid": 4}, "no structured grid"),
        ("square", {"size": 0.1, "grid": 4}, "not both"),
    ],
)
def test_refusals(name, arguments, message):
    with pytest.raises(InputError, match=message):
        domain(name, **arguments)


def test_more_facets_than_32_bits_number_are_refused(monkeypatch):
    monkeypatch.setattr("pkac.mesh.facets._MOST", 15)
    with pytest.raises(InputError, match="16 facets, and pkac can number 15"):
        len(domain("square", grid=2).facets)
