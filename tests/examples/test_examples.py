from functools import cache
from math import hypot, pi, sqrt
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.special import beta, betainc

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


@pytest.mark.slow
def test_transport_at_p_infinity_encloses_the_least_cost():
    result = pkac.load_case(pictures.HERE / "transport.toml", p="inf").solve()
    mesh, (lower, upper) = result.mesh, result.discrete_bounds
    assert result.gap <= 1e-6
    assert lower <= -mesh.volumes[mesh.regions["heap"]].sum() * hypot(0.5, 0.3) <= upper


def test_two_speeds():
    result = solved("two_speeds.toml")
    x, y = result.mesh.points.T
    arrival = np.minimum(2 * x, x + sqrt(3) * np.maximum(y - 0.25, 0))
    assert np.abs(result.u[:, 0] - arrival).max() < 0.005


def test_ice_sheet():
    result = solved("ice_sheet.py")
    radii = np.linalg.norm(result.mesh.points, axis=1)

    def thickness(r):
        # The integral of (r (1 − r²/R²) / 2)^(1/3) from r to R is an incomplete beta function.
        whole = 0.75 ** (4 / 3) / 2 ** (4 / 3) * beta(2 / 3, 4 / 3)
        return whole * (1 - betainc(2 / 3, 4 / 3, np.minimum(r / 0.75, 1) ** 2))

    assert thickness(np.array([0, 0.5])) == pytest.approx([0.3270, 0.1064], abs=5e-5)
    assert np.abs(result.u[:, 0] - thickness(radii)).max() < 0.002
    assert radii[result.contact].min() > 0.73
    assert result.contact[(radii > 0.77) & (radii < 0.99)].all()


def test_denoising():
    result = solved("denoising.py")
    radii, area, moved = np.linalg.norm(result.mesh.points - 0.5, axis=1), pi * 0.09, 0.6 * pi / 60
    assert np.abs(result.u[radii < 0.26] - (1 - moved / area)).max() < 0.03
    assert np.abs(result.u[radii > 0.34] - moved / (1 - area)).max() < 0.03


def test_sandpile():
    evolution = solved("sandpile.toml")
    mesh = evolution.mesh
    rate = 8 * mesh.volumes[mesh.regions["spout"]].sum()
    radii = np.linalg.norm(mesh.points - 0.5, axis=1)
    assert [state.time for state in evolution.states] == [0, 0.25, 0.5, 0.75, 1]
    for state in evolution.states:
        cone = np.maximum(np.cbrt(3 * rate * state.time / pi) - radii, 0)
        assert np.abs(state.u[:, 0] - cone).max() < 0.6 / 32
        assert state.integral[0] == pytest.approx(rate * state.time, rel=1e-4)


@pytest.mark.parametrize("name", pictures.PICTURES)
def test_the_manual_shows_each_example_as_it_is_with_its_picture(name, tmp_path):
    page = (DOCS / "examples.md").read_text(encoding="utf-8")
    assert (pictures.HERE / name).read_text(encoding="utf-8") in page
    picture = pictures.draw(name, solved(name), tmp_path / "not" / "there")
    assert imread(picture).std() > 0.1
    assert f"(figures/{picture.name})" in page
    assert (DOCS / "figures" / picture.name).exists()
