import struct

import numpy as np
import pytest

from pkac import InputError
from pkac.mesh.describe import describe
from tests.mesh.formats.box import BOX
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


def binary_41(order):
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
    return binary("4.1", order, sections)


def binary_22():
    """With a head before each element."""
    cells = [("9i", 2, 1, 2, n, 5 + n // 2, 1, *cell + 1) for n, cell in enumerate(CELLS)]
    sections = {
        "Nodes": [b"5\n", *(("i3d", n + 1, *point, 0) for n, point in enumerate(POINTS))],
        "Elements": [b"5\n", ("8i", 1, 1, 2, 9, 1, 1, 4, 1), *cells],
    }
    return binary("2.2", "<", sections)


@pytest.mark.parametrize("data", [binary_22(), binary_41("<"), binary_41(">")], ids=["2", "<", ">"])
def test_binary(read, data):
    assert_is_the_sample(read(data))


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
    mesh = read(with_elements("1 9 2 6 1 10 20 30 40 40 7", alone=True))
    assert (len(mesh.points), measures(mesh, "regions")) == (3, {"6": 0.5})
    assert mesh.labels.remarks == (
        "the cells are of second or higher order; only their corners are used",
    )


def test_triangles_and_quadrilaterals_together(read):
    lines = "1 2 2 5 1 10 20 7", "2 3 2 6 1 20 30 40 7", "3 2 2 5 1 40 10 7"
    mesh = read(with_elements(*lines, alone=True))
    assert measures(mesh, "regions") == {"steel": 0.5, "6": 0.5}
    assert (len(mesh.cells), mesh.labels.remarks) == (4, ("split 1 quadrilateral into triangles",))


def old_file(points, *elements):
    """elements: the type, the physical group and the nodes of each."""
    nodes = "".join(f"{n} {x} {y} {z}\n" for n, (x, y, z) in enumerate(points, 1))
    lines = "".join(
        f"{n} {code} 2 {group} 1 {' '.join(map(str, row))}\n"
        for n, (code, group, row) in enumerate(elements, 1)
    )
    text = f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(points)}\n{nodes}$EndNodes\n"
    return text + f"$Elements\n{len(elements)}\n{lines}$EndElements\n"


def partitioned(parts, group):
    """The triangles of the first of two partitions, or of both. The second is in this group."""
    second = f"1 {group}" if group else "0"
    text = GMSH4[: GMSH4.index("$Entities")] + "$PartitionedEntities\n2\n0\n0 0 2 0\n"
    text += f"1 2 1 1 1 0 0 0 1 1 0 1 5 0\n2 2 2 1 2 0 0 0 1 1 0 {second} 0\n"
    text += "$EndPartitionedEntities\n" + GMSH4[GMSH4.index("$Nodes") : GMSH4.index("$Elements")]
    blocks = ["2 1 2 2\n3 1 2 5\n4 2 3 5\n", "2 2 2 2\n5 3 4 5\n6 4 1 5\n"][:parts]
    return text + f"$Elements\n{parts} 4 1 6\n{''.join(blocks)}$EndElements\n"


def test_one_partition_is_whole_if_the_others_are_in_no_group(read):
    assert read(partitioned(2, 6)).measure == 1
    assert read(partitioned(1, None)).measure == 0.5


def test_a_mesh_of_one_partition_is_whole(read):
    text = old_file([(0, 0, 0), (1, 0, 0), (0, 1, 0)], (2, 5, [1, 2, 3]))
    assert read(text.replace("1 2 2 5 1", "1 2 4 5 1 1 1")).measure == 0.5


@pytest.mark.parametrize(
    ("code", "corners", "count", "volume"),
    [
        (5, range(1, 9), 8, 6),
        (94, range(1, 9), 6**3, 6),
        (6, [1, 2, 4, 5, 6, 8], 6, 3),
        (91, [1, 2, 4, 5, 6, 8], 15 * 5, 3),
        (7, [1, 2, 6, 5, 3], 5, 2),
        (119, [1, 2, 6, 5, 3], 25 + 16 + 9 + 4 + 1, 2),
    ],
)
def test_solids_of_any_order_keep_their_groups(read, code, corners, count, volume):
    nodes = [*corners, *[7] * (count - len(corners))]
    mesh = read(old_file(BOX, (3, 1, [1, 2, 6, 5]), (code, 9, nodes)))
    assert (measures(mesh, "tags"), measures(mesh, "regions")) == ({"1": 3}, {"9": volume})


def test_triangles_of_order_seven(read):
    assert read(with_elements("1 43 2 5 1 10 20 30" + " 7" * 33, alone=True)).measure == 0.5


@pytest.mark.parametrize("version", ["2", "2.000000", "2.1"])
def test_spellings_of_the_version(read, version):
    assert_is_the_sample(read(GMSH2.replace("2.2 0", f"{version} 0")))


def test_names_without_a_dimension_as_in_format_20(read):
    mesh = read(GMSH2.replace('1 1 "e', '1 "e').replace('2 5 "s', '5 "s'))
    assert mesh.region("steel") is mesh.region(5)
    assert mesh.tag("entrée (1)") is mesh.tag(1)


def test_sections_may_repeat(read):
    text = GMSH4.replace("4 6 1 6", "3 4 1 4")
    assert_is_the_sample(read(text.replace("2 2 2 2", "$EndElements\n$Elements\n1 2 5 6\n2 2 2 2")))
    again = "$EndNodes\n$Nodes\n2\n10 0 0 0\n7 0.5"
    assert_is_the_sample(read(GMSH2.replace("5\n10", "4\n10").replace("7 0.5", again)))


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (GMSH4 + "$Periodic\n1\n1 2 1\n0\n1\n2 1\n$EndPeriodic\n", "periodicity is not applied"),
        (GMSH2 + "$Periodic\n1\n1 2 1\n1\n20 10\n$EndPeriodic\n", "periodicity is not applied"),
        (with_elements("1 3 2 0 1 10 20 30 40", alone=True), "SaveAll drops the tags"),
        (
            GMSH4.replace("0 2 2 0", "0 2 2 1").replace("$EndEnt", "1 0 0 0 1 1 1 0 0\n$EndEnt"),
            "Physical Volume",
        ),
    ],
)
def test_remarks(read, text, remark):
    assert remark in read(text).labels.remarks[0]


def test_no_links_are_no_periodicity(read):
    assert_is_the_sample(read(GMSH4 + "$Periodic\n0\n$EndPeriodic\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_elements("1 2 4 5 1 1 2 10 20 7", alone=True), "one part of a partitioned"),
        (with_elements("1 2 4 5 1 1 1 10 20 7", alone=True), "one part of a partitioned"),
        (with_elements("1 2 5 5 1 2 1 -2 10 20 7", alone=True), "one part of a partitioned"),
        (partitioned(1, 6), "one part of a partitioned"),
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
