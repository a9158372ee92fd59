import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.quiver import Quiver

import pkac
from pkac import plots
from pkac.analysis import State
from pkac.plots.camera import Camera, View
from pkac.plots.cuts import section_of
from tests.analysis.stores import store


def state_of(mesh, u):
    flux = np.zeros((len(mesh.cells), 1, 3))
    return State(0, mesh, u.reshape(len(u), -1), flux, None, {"log10_u_scale": 0})


@pytest.mark.parametrize("axis", "xyz")
@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (-1e-6, 0), (1, 1e6)])
def test_the_chosen_slice_shows_the_notch(axis, factor, shift):
    result = pkac.load_result(store("solid"))
    mesh = pkac.Mesh(result.mesh.points * factor + shift, result.mesh.cells)
    for u in (None, result.u):
        assert section_of(mesh, axis, u).area == pytest.approx(3 * factor**2)


def test_the_chosen_slice_finds_a_bump_and_else_the_middle():
    cube = pkac.domain("cube", grid=10)
    bump = np.all(np.isclose(cube.points, [0.5, 0.5, 0.9]), axis=1)[:, None] * 1.0
    assert section_of(cube, "z", bump).values(cube, bump).max() > 0.4
    assert section_of(cube, "z", 0 * bump).plane == (2, 0.5)


def test_each_pixel_shows_the_point_of_the_body_that_is_nearest():
    mesh = pkac.domain("fichera", grid=2)
    triangles = mesh.points[mesh.facets.vertices[mesh.facets.boundary]]
    camera = Camera.facing(mesh.points, np.array([1, -1, 1]))
    view = View.of(camera, triangles)
    seen = view.interpolated(triangles)
    assert np.allclose(camera.project(seen)[:, :2], np.column_stack([view.columns, view.rows]))
    ahead = seen[:, None] + np.linspace(1e-6, 3, 60)[:, None] * camera.axes[2]
    assert not np.any((abs(ahead) < 1).all(axis=2) & ~(ahead > 0).all(axis=2))
    assert np.linalg.det(camera.axes) == pytest.approx(1)


@pytest.mark.parametrize("signs", [(1, 1, 1), (-1, 1, -1)])
def test_the_body_turns_its_notch_to_the_viewer_and_shows_u(ax, signs):
    fichera = pkac.domain("fichera", grid=2)
    mesh = pkac.Mesh(fichera.points * signs, fichera.cells)
    colours = plots.body(state_of(mesh, 1 - abs(mesh.points).max(axis=1)), ax).images[0].get_array()
    red, _, blue, _ = colours.reshape(-1, 4).T
    assert (red - blue).max() > 0.4, "the yellow of the notch's corner is hidden"


def test_a_slice_within_the_body_has_the_colours_of_u(ax):
    cube = pkac.domain("cube", grid=2)
    image = plots.body(state_of(cube, cube.points[:, 2]), ax, cut="y=0.3").images[0].get_array()
    column = image[:, image.shape[1] // 2]
    column = np.asarray(column[column[:, 3] > 0])
    assert np.allclose(column, colormaps["viridis"](np.linspace(0, 1, len(column))), atol=0.08)


@pytest.mark.parametrize(("size", "words"), [(0.01, "arrows up to 0.01"), (1e-12, "normal")])
def test_arrows_fill_their_grid_however_steep_u_stands_on_the_slice(ax, size, words):
    cube = pkac.domain("cube", grid=1)
    plots.solution(state_of(cube, np.tile([size, 0, 1], (8, 1))), ax, cut="z")
    lengths = [each.U.max() for each in ax.collections if isinstance(each, Quiver)]
    assert lengths == ([] if words == "normal" else [pytest.approx(1)])
    assert words in ax.get_title()


def test_a_flat_mesh_has_no_body(ax):
    with pytest.raises(pkac.InputError, match="in 2D"):
        plots.body(store("low"), ax)
