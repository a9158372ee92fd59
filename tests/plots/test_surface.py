import numpy as np
import pytest

import pkac
from pkac import plots
from pkac.analysis import State
from pkac.plots.camera import Camera
from tests.scheme.test_surfaces import FOLDED, sphere

SPHERE = sphere(2000)
TOWARDS = Camera.facing(SPHERE.points, np.array([1, -1, 1])).axes[2]


def picture(ax):
    return ax.images[-1].get_array()


@pytest.mark.parametrize("back", [False, True])
def test_a_sphere_shows_the_fields_of_the_half_that_faces_the_viewer(ax, back):
    nearness = SPHERE.points @ TOWARDS
    flux = (2 + nearness[SPHERE.cells].mean(axis=1))[:, None, None] * [0, 0.6, 0.8]
    scales = {"log10_u_scale": 0, "log10_flux_scale": 0}
    state = State(0, SPHERE, nearness[:, None], flux, None, scales)
    for plot, offset, error in ((plots.solution, 0, 0.05), (plots.flux, 2, 0.1)):
        values = picture(plot(state, ax, back=back))
        x, y = (
            np.indices(values.shape) - np.argwhere(~values.mask).mean(axis=0)[:, None, None]
        ) / 48
        exact = np.sqrt(np.maximum(1 - x**2 - y**2, 0))
        assert np.mean(values.mask != (exact == 0)) < 0.01
        assert np.abs(values - offset - (-1) ** back * exact)[exact > 0.3].max() < error


def test_the_mesh_of_a_surface_has_edges_or_else_sizes(ax, monkeypatch):
    shadows = plots.mesh(sphere(12), ax).images[0].get_array()[..., 3]
    assert shadows.max() > 0.35, "the light alone makes no shadow this dark"
    monkeypatch.setattr("pkac.plots.fields._WIRE_CELLS", 10)
    assert np.isin(picture(plots.mesh(FOLDED, ax)).compressed(), FOLDED.diameters).all()


def test_what_a_surface_or_a_plane_lacks_is_refused(ax):
    with pytest.raises(pkac.InputError, match="a surface, so it has no slice"):
        plots.mesh(FOLDED, ax, cut="z")
    with pytest.raises(pkac.InputError, match="no window"):
        plots.mesh(FOLDED, ax, window=(0, 1, 0, 1))
    with pytest.raises(pkac.InputError, match="only a surface"):
        plots.mesh(pkac.domain("square", grid=1), ax, back=True)
