import numpy as np
import pytest

import pkac
from pkac import InputError, Mesh
from tests.mesh.samples import CELLS, POINTS, measures


def energy(mesh, **data):
    return pkac.solve(pkac.Problem(mesh, p=10, f=1, **data), tol=1e-10).energy


@pytest.mark.parametrize("name", ["square", "cube"])
def test_a_messy_mesh_gives_the_answer_of_the_clean_one(name):
    clean = pkac.domain(name, grid=3)
    cells = np.random.default_rng(0).permuted(clean.cells, axis=1) + 1
    points = np.pad(clean.points, ((1, 1), (0, 3 - clean.dim)), constant_values=7)
    points[0] = np.nan
    messy = Mesh(points, [*cells, cells[2, ::-1]], tags={"top": clean.tag("top").facets + 1})
    assert np.array_equal(messy.points, clean.points)
    assert messy.source_vertices.tolist() == list(range(1, len(points) - 1))
    assert messy.source_cells.tolist() == list(range(len(cells)))
    assert messy.source_counts == (len(points), len(cells) + 1)
    assert messy.labels.remarks == (
        "left out 2 vertices that no cell uses",
        "left out 1 repeated cell",
    )
    held = {"dirichlet": {"top": 0}}
    assert energy(messy, **held) == pytest.approx(energy(clean, **held), rel=1e-9)


def test_separate_pieces_add_up_without_a_warning():
    both = Mesh([*POINTS, *POINTS + 2], [*CELLS, *CELLS + 5])
    assert both.labels.remarks == ()
    assert energy(both) == pytest.approx(2 * energy(Mesh(POINTS, CELLS)), rel=1e-9)


def test_the_users_arrays_stay_theirs():
    points = np.asfortranarray(POINTS)
    mesh = Mesh(points, CELLS.astype(float))
    points += 1
    assert np.array_equal(mesh.points, POINTS)
    assert mesh.source_vertices is mesh.source_cells is None


@pytest.mark.parametrize(("scale", "shift"), [(1e-30, 0), (1e30, 0), (1, 1e9), ([1, 1e-9], 0)])
def test_no_scale_makes_a_sound_mesh_look_flawed(scale, shift):
    square = pkac.domain("square", grid=4)
    assert Mesh(square.points * scale + shift, square.cells).labels.remarks == ()


@pytest.mark.parametrize(
    ("axes", "remark"),
    [
        ([[1, 0, 0], [0, 0, 1]], "constant y; its x and z serve as x and y"),
        ([[0, 1, 0], [0, 0, 1]], "constant x; its y and z serve as x and y"),
        (
            [[1, 0, 0], [0, 0.8, 0.6]],
            "tilted plane; x runs along (1, 0, 0) and y along (0, 0.8, 0.6)",
        ),
    ],
)
def test_a_planar_mesh_in_space_keeps_its_shape(axes, remark):
    mesh = Mesh((POINTS @ axes).astype(np.float32), CELLS)
    assert mesh.points == pytest.approx(POINTS, abs=1e-6)
    assert mesh.labels.remarks[0].endswith(remark)


@pytest.mark.parametrize("start", range(4))
def test_a_dented_quadrilateral_is_cut_through_its_dent(start):
    mesh = Mesh(
        [[0, 0], [2, 0], [0.5, 0.5], [0, 2]], [np.roll(range(4), start)], regions={"a": [0]}
    )
    assert measures(mesh, "regions") == {"a": 1}
    assert mesh.source_cells.tolist() == [0, 0]


@pytest.mark.parametrize("corners", [[0, 1, 2, 2], [0, 0, 1, 2], [0, 1, 1, 2], [0, 1, 2, 0]])
def test_a_quadrilateral_with_a_repeated_corner_is_a_triangle(corners):
    assert np.sort(Mesh(POINTS[:3], [corners]).cells).tolist() == [[0, 1, 2]]


def test_a_node_set_stands_for_the_facets_along_it():
    square = pkac.domain("square", grid=4)
    x, y = square.points.T
    sets = {"rim": (x * (1 - x) * y * (1 - y) == 0), "cut": np.flatnonzero(x == 0.5), 7: {0}}
    mesh = Mesh(square.points, square.cells, tags=sets)
    assert measures(mesh, "tags") == {"rim": 4, "cut": 1, "7": 0}
    assert (len(mesh.tag("rim").vertices), mesh.tag(7).vertices.tolist()) == (0, [0])


@pytest.mark.parametrize(
    ("points", "cells", "warning"),
    [
        (
            [*POINTS, *POINTS + np.array([1 + 1e-9, 0])],
            [*CELLS, *CELLS + 5],
            "4 coincident vertices cut the mesh into 2 pieces, as at (1, 0)",
        ),
        ([*POINTS, [0, 0]], [*CELLS[:3], [3, 5, 4]], "2 coincident vertices make a slit"),
        (
            POINTS,
            [[0, 1, 2], [0, 4, 3], [4, 2, 3]],
            "cells meet without sharing their vertices at 3",
        ),
        ([*POINTS[:4], [0.5, -0.2]], CELLS, "the mesh is tangled: cells overlap at 2 facets"),
    ],
)
def test_seams_and_tangles_get_a_warning_that_reaches_the_problem(points, cells, warning):
    remarks = pkac.Problem(Mesh(points, cells), p=2).remarks
    assert any(remark.startswith(f"warning: {warning}") for remark in remarks)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"points": POINTS.T}, r"not \(2, 5\); transpose them"),
        ({"points": POINTS + 0j}, "real numbers"),
        ({"points": [[0, 0], [1]]}, "rectangular"),
        ({"points": POINTS * 1e200}, "size of the mesh"),
        ({"points": [*POINTS[:4], [np.inf, 0]]}, r"vertex 4 .* non-finite coordinate: \(inf, 0\)"),
        ({"points": [[0.1, 0.3], [0.2, 0.6], [0.3, 0.9]], "cells": [[0, 1, 2]]}, "has no area"),
        ({"points": np.pad(POINTS, (0, 1)), "cells": [[0, 1, 2, 3]]}, "has no volume"),
        ({"cells": [[0, 1, 4], [2, 2, 3]]}, "1 degenerate cell: cell 1"),
        ({"cells": CELLS + 1}, "the number 5 .* counted from 0"),
        ({"cells": CELLS - 1}, "the number -1"),
        ({"cells": CELLS / 2}, "the number 0.5"),
        ({"cells": np.empty((0, 3))}, "no cells"),
        ({"cells": [[0, 1]]}, "the cells need the shape"),
        ({"cells": [[0, 1, 2], [0, 1, 3], [0, 1, 4]]}, "three or more cells share a facet"),
        ({"tags": {"a": [[0, 2]]}}, "the tag 'a' lists 1 facet that no cell has"),
        ({"tags": {"a": [[0, 1, 4]]}}, r"needs facets \(k, 2\)"),
        ({"tags": {"a": []}}, "is empty"),
        ({"tags": [[0, 1]]}, "dictionary"),
        ({"regions": {"a": [True, False]}}, r"needs the shape \(4,\)"),
        ({"regions": {"a": [4]}}, "none of the 4 cells"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(InputError, match=cause):
        Mesh(**{"points": POINTS, "cells": CELLS} | changes)
