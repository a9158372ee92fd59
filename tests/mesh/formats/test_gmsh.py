import struct

import numpy as np
import pytest

from pkac import InputError
from pkac.mesh.describe import describe
from tests.mesh.samples import CELLS, GMSH2, GMSH4, POINTS, assert_is_the_sample, measures


def with_elements(*lines, alone=False):
    """The sample in format 2.2 with more elements, or with these alone."""
    head, old = GMSH2.split("$Elements\n5\n")
    lines = [*([] if alone else old.splitlines()[:-1]), *lines]
    return f"{head}$Elements\n{len(lines)}\n" + "\n".join(lines) + "\n$EndElements\n"


def binary(version, order, sections):
    """sections: for each name, pieces that are bytes, or a struct format with its values."""
    content = f"$MeshFormat\n{version} 1 8\n".encode() + struct.pack(f"{order}i", 1)
    content += b"\n$EndMeshFormat\n"
    for name, pieces in sections.items():
        packed = (p if type(p) is bytes else struct.pack(order + p[0], *p[1:]) for p in pieces)
        content += f"${name}\n".encode() + b"".join(packed) + f"\n$End{name}\n".encode()
    return content


@pytest.mark.parametrize("order", "<>")
def test_binary_41(read, order):
    box = [0.0] * 6
    entities = [("i6dqiq", entity, *box, 1, group, 0) for entity, group in [(1, 1), (1, 5), (2, 6)]]
    rows = np.column_stack([np.arange(4), CELLS + 1])
    sections = {
        "Entities": [("4q", 0, 1, 2, 0), *entities],
        "Nodes": [
            ("4q3iq5q", 1, 5, 1, 5, 2, 1, 0, 5, 1, 2, 3, 4, 5),
            *(("3d", *point, 0) for point in POINTS),
        ],
        "Elements": [
            ("4q3iq3q", 3, 5, 1, 5, 1, 1, 1, 1, 9, 4, 1),
            ("3iq8q", 2, 1, 2, 2, *rows[:2].ravel()),
            ("3iq8q", 2, 2, 2, 2, *rows[2:].ravel()),
        ],
    }
    assert_is_the_sample(read(binary("4.1", order, sections)))


def test_binary_22_with_a_head_before_each_element(read):
    cells = [("9i", 2, 1, 2, n, 5 + n // 2, 1, *cell + 1) for n, cell in enumerate(CELLS)]
    sections = {
        "Nodes": [b"5\n", *(("i3d", n + 1, *point, 0) for n, point in enumerate(POINTS))],
        "Elements": [b"5\n", ("8i", 1, 1, 2, 9, 1, 1, 4, 1), *cells],
    }
    assert_is_the_sample(read(binary("2.2", "<", sections)))


def test_format_40(read):
    nodes = "".join(f"{n + 1} {x} {y} 0\n" for n, (x, y) in enumerate(POINTS))
    text = GMSH4[: GMSH4.index("$Nodes")].replace("4.1 0 8", "4 0 8")
    text += f"$Nodes\n1 5\n1 2 0 5\n{nodes}$EndNodes\n$Elements\n3 5\n1 1 1 1\n1 4 1\n"
    text += "1 2 2 2\n3 1 2 5\n4 2 3 5\n2 2 2 2\n5 3 4 5\n6 4 1 5\n$EndElements\n"
    assert_is_the_sample(read(text))


def test_a_partitioned_mesh_has_no_tag_on_its_cuts(read):
    parted = (
        "$PartitionedEntities\n2\n0\n0 2 2 0\n"
        "1 1 1 1 1 0 0 0 0 1 0 1 1 0\n2 2 1 2 1 2 0 0 0 1 1 0 1 5 0\n"
        "1 2 1 1 1 0 0 0 1 1 0 1 5 0\n2 2 2 1 2 0 0 0 1 1 0 1 6 0\n$EndPartitionedEntities\n"
    )
    assert_is_the_sample(read(GMSH4[: GMSH4.index("$Entities")] + parted + GMSH4.split("ies\n")[2]))


def test_one_curve_in_two_groups_of_which_one_has_no_name(read):
    mesh = read(GMSH4.replace("1 0 0 0 0 1 0 1 1 0", "1 0 0 0 0 1 0 2 1 -1001 0"))
    assert measures(mesh, "tags") == {"entrée (1)": 1, "1001": 1}


def test_overlapping_groups_as_repeated_elements_and_an_interface(read):
    mesh = read(with_elements("6 1 2 2 9 10 40", "7 1 2 2 8 10 7", "8 2 2 7 1 20 10 7"))
    assert (len(mesh.cells), mesh.labels.remarks) == (4, ("left out 1 repeated cell",))
    assert measures(mesh, "regions") == {"steel": 0.5, "6": 0.5, "7": 0.25}
    tag = describe(mesh)["tags"]["2"]
    assert (tag["facets"], tag["interior_facets"]) == (2, 1)


def test_a_point_does_not_join_the_curve_of_the_same_number(read):
    mesh = read(with_elements("6 15 2 1 1 30", "7 15 2 3 1 20"))
    assert len(mesh.tag(1).vertices) == 0
    assert mesh.points[mesh.tag("point_1").vertices].tolist() == [[1, 1]]
    assert mesh.points[mesh.tag(3).vertices].tolist() == [[1, 0]]


def test_lines_that_are_no_facets_are_left_out_with_a_remark(read):
    mesh = read(with_elements("6 1 2 1 9 10 30", "7 1 2 2 9 20 40"))
    assert measures(mesh, "tags") == {"entrée (1)": 1}
    assert mesh.labels.remarks == (
        "the tag 'entrée (1)' lists 1 facet that no cell has; the rest is used",
        "the tag '2' lists 1 facet that no cell has; it is left out",
    )


def test_second_order_cells_give_their_corners(read):
    mesh = read(with_elements("1 9 2 0 1 10 20 30 40 40 7", alone=True))
    assert (mesh.measure, len(mesh.points), mesh.regions) == (0.5, 3, {})
    assert mesh.labels.remarks == (
        "the cells are of second or higher order; only their corners are used",
    )


def test_triangles_and_quadrilaterals_together(read):
    lines = "1 2 2 5 1 10 20 7", "2 3 2 6 1 20 30 40 7", "3 2 2 5 1 40 10 7"
    mesh = read(with_elements(*lines, alone=True))
    assert measures(mesh, "regions") == {"steel": 0.5, "6": 0.5}
    assert (len(mesh.cells), mesh.labels.remarks) == (4, ("split 1 quadrilateral into triangles",))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_elements("6 5 2 1 1 10 20 30 40 10 20 30 40"), r"hexahedra \(1\)"),
        (with_elements("6 7 0 10 20 30 40 7"), r"pyramids \(1\)"),
        (with_elements("6 140 0 10 20 30 40"), "Gmsh's type 140"),
        (with_elements("1 1 2 1 9 40 10", alone=True), "only lines"),
        (with_elements("6 2 2 1 1 10 20 99"), "uses node 99, which it does not define"),
        (with_elements("6 2 2 1 1 10 20"), "truncated or damaged"),
        (GMSH2.replace("30 1 1", "20 1 1"), "defines node 20 twice"),
        (GMSH2.replace("2.2 0", "3.0 0"), "format 3.0; save it as 2.2 or 4.1"),
        (GMSH2.replace("Nodes", "ParametricNodes"), "parametric nodes"),
        (GMSH4.replace("4 6 1 6", "3 6 1 6"), "truncated or damaged"),
        (GMSH4.replace("1 1 0 4", "1 1 0 4000000000000"), "truncated or damaged"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
