from itertools import product

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pkac
from pkac.mesh.describe import describe

CORNERS = np.array([[x, y, z] for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]])
SIDES = [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
# A quarter turn about z, one about x, and a mirror image.
TURNS = [[1, 2, 3, 0, 5, 6, 7, 4], [3, 2, 6, 7, 0, 1, 5, 4], [4, 5, 6, 7, 0, 1, 2, 3]]


def boxes(*counts):
    """The vertices at whole coordinates, and the hexahedra between them."""
    points = np.array(list(product(*(range(count + 1) for count in counts))))
    origins = np.array(list(product(*map(range, counts))))
    corners = np.moveaxis(origins[:, None] + CORNERS, 2, 0)
    return points.astype(float), np.ravel_multi_index(tuple(corners), np.add(counts, 1))


def turned(box, random):
    for turn in random.integers(3, size=7):
        box = box[TURNS[turn]]
    return box


def shuffled(points, cells, random):
    number = random.permutation(len(points))
    return points[np.argsort(number)], [number[cell].tolist() for cell in cells], number


def mixed(counts, random):
    """Columns of prisms or of hexahedra. Some boxes are pyramids and tetrahedra about a centre."""
    points, hexahedra = boxes(*counts)
    points, cells, bottom = list(points), [], []
    for column in hexahedra.reshape(-1, counts[2], 8):
        cuts = [[0, 1, 2], [0, 2, 3]] if random.random() < 0.5 else [[1, 2, 3], [1, 3, 0]]
        if random.random() < 0.4:
            cells += [box[[*cut, *np.add(cut, 4)]] for box in column for cut in cuts]
            bottom += [column[0][cut] for cut in cuts]
            continue
        bottom.append(column[0][:4])
        for index, box in enumerate(column):
            if random.random() < 0.6:
                cells.append(turned(box, random))
                continue
            points.append(np.mean([points[corner] for corner in box], axis=0))
            faces = [box[side] for side in SIDES]
            if index == len(column) - 1:
                faces[1:2] = [faces[1][cut] for cut in cuts]
            cells += [
                np.append(np.roll(face, random.integers(4)), len(points) - 1) for face in faces
            ]
    return np.array(points), [cells[index] for index in random.permutation(len(cells))], bottom


@settings(max_examples=40, deadline=None)
@given(st.tuples(*[st.integers(1, 4)] * 3), st.sampled_from([0, 0.1, 0.25]), st.integers(0, 2**32))
def test_random_mixed_meshes_are_split_conformingly(counts, jitter, seed):
    random = np.random.default_rng(seed)
    points, cells, bottom = mixed(counts, random)
    # Vertices slide within the sides of the box, so its volume and areas are known.
    free = (points > 0) & (points < counts) & np.all(points % 1 == 0, axis=1, keepdims=True)
    points = points + jitter * free * random.uniform(-1, 1, points.shape)
    points, cells, number = shuffled(points, cells, random)
    tags = {"bottom": [number[face].tolist() for face in bottom]}
    mesh = pkac.Mesh(points, cells, tags, {"some": np.arange(0, len(cells), 3)})
    found, (a, b, c) = describe(mesh), counts
    assert np.array_equal(mesh.points, points)
    assert found["measure"] == pytest.approx(a * b * c, rel=1e-12)
    assert found["boundary_measure"] == pytest.approx(2 * (a * b + b * c + a * c), rel=1e-12)
    assert found["tags"]["bottom"]["measure"] == pytest.approx(a * b, rel=1e-12)
    assert mesh.volumes.min() > 1e-4
    assert not any("warning" in remark for remark in found["remarks"])
    assert all(
        set(cell) <= set(cells[source])
        for cell, source in zip(mesh.cells, mesh.source_cells, strict=True)
    )
    assert np.array_equal(mesh.region("some"), np.flatnonzero(mesh.source_cells % 3 == 0))


def test_a_grid_of_hexahedra_is_split_like_the_built_in_grid():
    random = np.random.default_rng(0)
    points, hexahedra = boxes(3, 3, 3)
    points, cells, _ = shuffled(points / 3, [turned(box, random) for box in hexahedra], random)
    energies = [
        pkac.solve(pkac.Problem(mesh, p=4, f="x")).energy
        for mesh in (pkac.Mesh(points, cells), pkac.domain("cube", grid=3))
    ]
    assert energies[0] == pytest.approx(energies[1], rel=1e-6)


def test_thin_layers_on_a_curved_wall_get_no_slivers():
    random = np.random.default_rng(1)
    points, hexahedra = boxes(12, 12, 6)
    x, y, layer = points.T / [[6], [6], [1]] - [[1], [1], [0]]
    normals = np.column_stack([-y, -x, np.ones_like(x)])
    points = np.column_stack([x, y, x * y]) + 1e-5 * 3.0 ** layer[:, None] * normals
    points, cells, number = shuffled(points, [turned(box, random) for box in hexahedra], random)
    mesh = pkac.Mesh(points, cells)
    assert mesh.labels.remarks == ("split 864 hexahedra into tetrahedra",)
    # A tetrahedron without an edge across the layer would be a sliver.
    columns = np.sort(np.argsort(number)[mesh.cells] // 7, axis=1)
    assert np.all(np.any(np.diff(columns, axis=1) == 0, axis=1))


@pytest.mark.parametrize("dent", [0.5, 0.7])
@pytest.mark.parametrize("corner", range(4))
def test_a_hexahedron_with_a_straight_or_reflex_edge_needs_no_vertex(dent, corner):
    points = CORNERS.astype(float)
    points[[corner, corner + 4], :2] += dent * (1 - 2 * points[corner, :2])
    mesh = pkac.Mesh(points, [range(8)])
    assert (len(mesh.points), len(mesh.labels.remarks)) == (8, 1)
    assert mesh.measure == pytest.approx(1 - dent)


def test_a_hexahedron_that_no_corner_sees_whole_gets_a_centre():
    points = [[-7, -2, -7], [14, -7, 5], [7, 4, 7], [7, 15, -5]]
    points += [[-2, 7, 17], [9, 4, 16], [8, 16, 16], [6, 12, 13]]
    mesh = pkac.Mesh(points, [range(8)])
    assert mesh.points[8] == pytest.approx(np.mean(points, axis=0))
    assert (len(mesh.cells), len(mesh.labels.remarks)) == (12, 2)
    assert "added a vertex at the centre of 1 cell" in mesh.labels.remarks[1]
    # Data on the user's vertices reaches the added one.
    given, meant = (
        pkac.solve(pkac.Problem(mesh, p=3, f=f)).u
        for f in (pkac.PerVertex(np.array(points)[:, 0] + 8), "x + 8")
    )
    assert given == pytest.approx(meant, rel=1e-6)


def test_collapsed_hexahedra_are_prisms_and_flat_ones_are_refused():
    mesh = pkac.Mesh(CORNERS, [[0, 1, 2, 2, 4, 5, 6, 6]], {"lid": [[4, 5, 6, 6]]})
    assert (len(mesh.cells), mesh.measure) == (3, pytest.approx(0.5))
    assert len(mesh.tag("lid").facets) == 1
    with pytest.raises(pkac.InputError, match=r"cell 1 .* has no volume"):
        pkac.Mesh(CORNERS, [range(8), [0, 1, 2, 3, 0, 1, 2, 3]])


def test_data_per_cell_follows_the_users_cells():
    points, (first, second, third) = boxes(3, 1, 1)
    prisms = [second[[0, 1, 2, 4, 5, 6]], second[[0, 2, 3, 4, 6, 7]]]
    meshes = {
        (1, 2, 2, 3): pkac.Mesh(points, [first, *prisms, third]),
        (2, 2, 3, 1): pkac.Mesh(points, [np.array(prisms), np.array([third, first])]),
        (3, 1, 2, 2): meshio.Mesh(points, [("hexahedron", [third, first]), ("wedge", prisms)]),
    }
    for values, mesh in meshes.items():
        mesh = pkac.as_mesh(mesh)
        wall = mesh.with_tag("wall", "z == 0")
        options = {"p": 3, "dirichlet": {"wall": 0}}
        found, meant = (
            pkac.solve(pkac.Problem(wall, f=f, **options)).u
            for f in (np.array(values), "1 + (x > 1) + (x > 2)")
        )
        assert found == pytest.approx(meant, rel=1e-4)


def test_ngsolve_meshes_of_hexahedra_and_prisms_keep_their_names():
    from ngsolve.meshes import MakeStructured3DMesh

    for kind in ({"hexes": True}, {"hexes": False, "prism": True}):
        found = describe(pkac.as_mesh(MakeStructured3DMesh(nx=2, ny=3, nz=2, **kind)))
        assert (found["vertices"], found["cells"]) == (36, 72)
        assert found["measure"] == pytest.approx(1)
        assert len(found["remarks"]) == 1
        assert found["boundary_measure"] == pytest.approx(6)
        for name in ("left", "right", "top", "bottom", "front", "back"):
            assert found["tags"][name]["measure"] == pytest.approx(1)
