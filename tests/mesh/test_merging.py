from dataclasses import replace

import numpy as np
import pytest

from pkac.mesh.describe import describe
from pkac.mesh.domains import domain
from pkac.mesh.draft import LINE, PIXEL, TRIANGLE, Block, Draft
from pkac.mesh.mesh import Mesh


@pytest.mark.parametrize("noise", [0, 1e-12])
@pytest.mark.parametrize("thickness", [1, 1e-6])
def test_loose_cells_become_one_piece_with_their_tags(noise, thickness):
    whole = domain("square", grid=3)
    bottom = whole.tag("bottom").facets
    points = whole.points[np.concatenate([whole.cells.ravel(), bottom.ravel()])] * [1, thickness]
    points += noise * np.random.default_rng(0).standard_normal(points.shape)
    cells = Block(TRIANGLE, np.arange(54).reshape(-1, 3))
    lines = Block(LINE, np.arange(54, 60).reshape(-1, 2), {"bottom": np.arange(3)})
    draft = Draft(points, [cells, lines])
    assert describe(Mesh.cleaned(draft))["pieces"] == 18
    found = describe(Mesh.cleaned(replace(draft, merge=True)))
    assert (found["pieces"], found["vertices"]) == (1, 16)
    assert found["tags"]["bottom"]["measure"] == pytest.approx(1)
    assert found["remarks"] == ["merged 44 vertices into coincident ones"]


def test_the_corners_of_a_pixel_run_along_the_axes():
    points = np.array([[0.0, 0], [2, 0], [0, 1], [2, 1]])
    mesh = Mesh.cleaned(Draft(points, [Block(PIXEL, np.array([[0, 1, 2, 3]]))]))
    assert describe(mesh)["boundary_measure"] == 6
