import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.quiver import Quiver

import pkac
from pkac import InputError, plots
from pkac.analysis import state
from pkac.plots.cuts import section_of
from pkac.plots.raster import Raster
from tests.analysis.stores import store


def area(section):
    x, y = np.moveaxis(section.polygons, 2, 0)
    return abs((x * np.roll(y, 1, axis=1) - y * np.roll(x, 1, axis=1)).sum(axis=1)).sum() / 2


def pixels(ax):
    """The centres (row, column, 2) and the values of the image."""
    (image,) = ax.images
    values, (left, right, bottom, top) = image.get_array().filled(np.nan), image.get_extent()
    x = np.linspace(left, right, 2 * values.shape[1] + 1)[1::2]
    y = np.linspace(bottom, top, 2 * values.shape[0] + 1)[1::2]
    assert image.origin == "lower"
    return np.stack(np.meshgrid(x, y), axis=2), values


@pytest.mark.parametrize(
    ("cut", "measure"),
    [("z=-1", 4), ("x = −0.5", 4), ("Y=0", 3), ("z=0.3", 3), ("z=1", 3), ("x", 3), (None, 3)],
)
def test_a_slice_covers_the_domain_once_even_along_faces(cut, measure):
    section = section_of(pkac.domain("fichera", grid=2), cut)
    assert area(section) == pytest.approx(measure)
    assert np.linalg.norm(np.diff(section.outline, axis=1), axis=2).sum() == pytest.approx(8)
    assert Raster.of(section).inside.mean() == measure / 4


def test_the_default_slice_crosses_the_thinnest_side_and_meets_a_piece():
    cube = pkac.domain("cube", grid=1)
    points = np.concatenate([cube.points, cube.points + np.array([3, 0, 0])]) * [1, 9, 9]
    section = section_of(pkac.Mesh(points, np.concatenate([cube.cells, cube.cells + 8])))
    assert section.plane[0] == 0
    assert area(section) == pytest.approx(81)


@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (1e-6, 0), (1, 1e6), ([1e3, 1], 0)])
def test_pixels_on_edges_leave_no_holes(factor, shift):
    square = pkac.domain("square", grid=64)
    assert Raster.of(
        section_of(pkac.Mesh(square.points * factor + shift, square.cells))
    ).inside.all()


@pytest.mark.parametrize("window", [None, (-0.2, 0.1, -0.1, 0.05)])
def test_the_colours_are_the_values_of_u(ax, window):
    result = pkac.load_result(store("adaptive"))
    points, values = pixels(plots.solution(result, ax, window=window))
    expected = result.mesh.interpolate(result.u[:, 0], points, outside="nan")
    assert np.isnan(expected).any()
    assert np.allclose(values, expected, atol=1e-12, equal_nan=True)


def test_a_slice_shows_u_with_arrows_in_its_plane(ax):
    result = pkac.load_result(store("solid"))
    points, values = pixels(plots.solution(store("solid"), ax, cut="y=-0.3"))
    expected = result.at(np.insert(points, 1, -0.3, axis=2))
    assert np.allclose(values, np.linalg.norm(expected, axis=2), atol=1e-12)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$x$", "$z$")
    (arrows,) = (each for each in ax.collections if isinstance(each, Quiver))
    in_plane = result.at(np.insert(arrows.XY, 1, -0.3, axis=1))[:, [0, 2]]
    longest = np.linalg.norm(in_plane, axis=1).max()
    assert np.allclose(np.column_stack([arrows.U, arrows.V]), in_plane / longest)


def test_the_colours_are_the_sizes_of_one_components_flux(ax):
    moment = state(store("vector"), 1)
    points, values = pixels(plots.flux(moment, ax, component=1, window=(-0.97, -0.1, -0.9, 0.83)))
    cells, _ = moment.mesh.locate(points.reshape(-1, 2))
    assert np.allclose(values.ravel(), np.linalg.norm(moment.flux[cells, 1], axis=1))


def test_a_flux_beyond_a_double_is_drawn_with_its_scale_and_without_its_rounding(ax):
    _, values = pixels(plots.flux(store("affine"), ax))
    assert np.allclose(values, 3**999 / 10**476)
    assert "10^{476}" in ax.images[0].colorbar.ax.get_ylabel()
    assert np.ptp(ax.images[0].norm(values)) < 1e-6


def test_keywords_reach_the_image(ax):
    plots.flux(store("low"), ax, cmap="gray", vmin=0.1, vmax=0.2)
    assert (ax.images[0].get_cmap().name, ax.images[0].get_clim()) == ("gray", (0.1, 0.2))


def test_limits_are_in_the_users_units(ax):
    problem = pkac.Problem(pkac.domain("square", grid=2), 3, 0, "1e-9 * x")
    points, values = pixels(plots.solution(pkac.solve(problem), ax, vmax=5e-10))
    assert np.allclose(values, 1e-9 * points[..., 0], atol=0)


def test_a_mesh_is_drawn_as_edges_or_else_as_sizes(ax):
    coarse, fine = pkac.domain("square", grid=4), pkac.domain("square", grid=128)
    wires = plots.mesh(coarse, ax).lines[-1].get_xydata()
    assert np.array_equal(
        np.unique(wires[~np.isnan(wires[:, 0])], axis=0), np.unique(coarse.points, axis=0)
    )
    assert not ax.images
    assert np.allclose(pixels(plots.mesh(fine, ax))[1], np.sqrt(2) / 128)
    assert len(ax.lines[-1].get_xydata()) == 0


def test_without_axes_a_figure_is_made():
    with pyplot.rc_context({"backend": "agg"}):
        step = next(pkac.iterate(pkac.Problem(pkac.domain("square", grid=2), 3, 1)))
        figure = plots.solution(step).figure
        assert figure is pyplot.gcf()
        pyplot.close(figure)


@pytest.mark.parametrize(
    ("kind", "keywords", "message"),
    [
        ("low", {"cut": "z"}, "in 2D"),
        ("solid", {"cut": "z=2"}, "meets no cell; the mesh reaches from z = -1 to 1"),
        ("solid", {"cut": "z=0,5"}, "written as"),
        ("solid", {"cut": 0.5}, "written as"),
        ("low", {"component": 1}, "no component 1"),
        ("low", {"window": (1, 0, 0, 1)}, "a window is"),
        ("low", {"window": (0.1, 1, 0.1, 1)}, "no part of the mesh"),
    ],
)
def test_bad_requests_are_refused(ax, kind, keywords, message):
    with pytest.raises(InputError, match=message):
        plots.solution(store(kind), ax, **keywords)
