from functools import cache
from math import hypot, pi, sqrt
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import pkac
from examples import pictures
from pkac.mesh.simplices import signed_volumes

DOCS = Path(__file__).parents[2] / "docs"
solved = cache(pictures.solved)


def test_wall_distance():
    result = solved("wall_distance.py")
    x, y = result.mesh.points.T
    distance = np.minimum.reduce([y, 1 - y, np.hypot(x - 0.7, y - 0.45) - 0.15])
    assert np.abs(result.u[:, 0] - distance).max() < 0.01


def test_wall_distance_on_prism_layers():
    result = solved("prism_layers.py")
    assert "prisms into tetrahedra" in " ".join(result.remarks)
    assert not any("warning" in remark for remark in result.remarks)
    assert result.mesh.source_vertices is None
    distance = np.linalg.norm(result.mesh.points, axis=1) - 0.5
    off_wall = distance > 1e-6
    assert distance[off_wall].min() < 1.1e-3
    ratios = result.u[off_wall, 0] / distance[off_wall]
    assert 0.85 < ratios.min() < ratios.max() < 1.1


def test_transport():
    result = solved("transport.toml")
    mesh, density = result.mesh, np.linalg.norm(result.flux[:, 0], axis=1)
    least_cost = mesh.volumes[mesh.regions["heap"]].sum() * hypot(0.5, 0.3)
    assert least_cost <= mesh.volumes @ density < 1.005 * least_cost
    # All of the heap's diameter crosses the middle, and nothing passes far from it.
    middle, aside = mesh.locate([(0.501, 0.502), (0.3, 0.8)])[0]
    assert density[middle] == pytest.approx(0.3, rel=0.03)
    assert density[aside] < 1e-6


def test_deformation():
    first, *_, last = meshes = solved("deformation.py")
    costs = [
        mesh.volumes @ pkac.Problem(mesh, 2, "x^2 + 2*y^2 - 1").data.source.mean(axis=(1, 2))
        for mesh in meshes
    ]
    assert np.all(np.diff(costs) < 0)
    assert costs[-1] == pytest.approx(-pi / (8 * sqrt(2)), rel=1e-3)
    x, y = last.points[np.union1d(last.tag("top").facets, last.tag("right").facets)].T
    assert np.abs(np.hypot(x, sqrt(2) * y) - 1).max() < 0.05
    assert np.all(last.points[last.tag("left").facets, 0] == 0)
    ratios = signed_volumes(last.points, last.cells) / signed_volumes(first.points, first.cells)
    assert ratios.min() > 0.25


def test_lipschitz_extension():
    result = solved("lipschitz.py")
    values = result.at([(0.25, 0), (0.5, 0), (0.5, 0.25)])[:, 0]
    assert values == pytest.approx([0.169519, 0.407881, 0.241111], abs=2e-6)


@pytest.mark.parametrize("name", pictures.PICTURES)
def test_the_manual_shows_each_example_as_it_is_with_its_picture(name, tmp_path):
    page = (DOCS / "examples.md").read_text(encoding="utf-8")
    assert (pictures.HERE / name).read_text(encoding="utf-8") in page
    picture = pictures.draw(name, solved(name), tmp_path / "not" / "there")
    assert imread(picture).std() > 0.1
    assert f"(figures/{picture.name})" in page
    assert (DOCS / "figures" / picture.name).exists()
