from functools import cache
from math import hypot, sqrt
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


def test_transport():
    result = solved("transport.toml")
    mesh, density = result.mesh, np.linalg.norm(result.flux[:, 0], axis=1)
    least_cost = mesh.volumes[mesh.regions["heap"]].sum() * hypot(0.5, 0.3)
    assert least_cost <= mesh.volumes @ density < 1.005 * least_cost
    # All of the heap's diameter crosses the middle, and nothing passes far from it.
    middle, aside = mesh.locate([(0.501, 0.502), (0.3, 0.8)])[0]
    assert density[middle] == pytest.approx(0.3, rel=0.03)
    assert density[aside] < 1e-6


def area_ratios(result):
    mesh = result.mesh
    moved = mesh.points + 0.6 * result.u / result.u_max
    return signed_volumes(moved, mesh.cells) / signed_volumes(mesh.points, mesh.cells)


def test_deformation():
    result = solved("deformation.toml")
    p, q = 50, 50 / 49
    # From below by the flux that carries each load straight to the wall opposite, and from above
    # by the best multiple of u = (|x| − 1, |y| − 1).
    lowest = -2 / q
    highest = -((sqrt(2) / 3 ** (1 / p)) ** q) / q
    assert lowest < result.energy < highest
    assert result.at(result.mesh.points[:, ::-1])[:, ::-1] == pytest.approx(result.u, abs=1e-6)
    across, along = result.at([(-1, 0)])[0]
    assert across == pytest.approx(0, abs=1e-12)
    assert along < -0.1
    linear = pkac.load_case(pictures.HERE / "deformation.toml", p=2).solve()
    assert area_ratios(result).min() > area_ratios(linear).min() > 0


def test_lipschitz_extension():
    result = solved("lipschitz.py")
    values = result.at([(0.25, 0), (0.5, 0), (0.5, 0.25)])[:, 0]
    assert values == pytest.approx([0.169519, 0.407881, 0.241111], abs=2e-6)


@pytest.mark.parametrize("name", pictures.PICTURES)
def test_the_manual_shows_each_example_as_it_is_with_its_picture(name, tmp_path):
    page = (DOCS / "examples.md").read_text(encoding="utf-8")
    assert (pictures.HERE / name).read_text(encoding="utf-8") in page
    picture = pictures.draw(name, solved(name), tmp_path)
    assert imread(picture).std() > 0.1
    assert f"(figures/{picture.name})" in page
    assert (DOCS / "figures" / picture.name).exists()
