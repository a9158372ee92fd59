import pytest

from pkac import InputError
from tests.mesh.formats.box import BOX
from tests.mesh.samples import MEDIT, assert_is_the_sample, measures

QUADRATIC = MEDIT.replace("Edges\n1\n4 1 1", "EdgesP2\n1\n4 1 5 1")


def with_section(section, text=MEDIT):
    return text.replace("End", f"{section}\nEnd")


@pytest.mark.parametrize(
    "text",
    [
        " ".join(MEDIT.split()[3:]),
        MEDIT.upper(),
        MEDIT.lower(),
        MEDIT + "Triangles\n1\n1 2 3 4\n",
        with_section('Identifier\n"G=a.geo;1, Date: Triangles #1"\nGeometry "a.geo"'),
        with_section("Polygons\n0\nPeriodicVertices 0"),
        MEDIT.replace("End", "AngleOfCornerBound 46"),
        with_section("EdgesP2Ordering\n3\n0\n2\n1", QUADRATIC),
    ],
)
def test_it_is_read_word_by_word_up_to_its_end(read, text):
    assert_is_the_sample(read(text))


@pytest.mark.parametrize(
    ("cells", "volume"),
    [
        ("Hexahedra 1 1 2 3 4 5 6 7 8", 6),
        ("HexahedraQ2 1 1 2 3 4 5 6 7 8" + " 1" * 19, 6),
        ("Prisms 1 1 2 4 5 6 8", 3),
        ("Pyramids 1 1 2 6 5 3", 2),
    ],
)
def test_solids_keep_their_references(read, cells, volume):
    vertices = " ".join(f"{x} {y} {z} 0" for x, y, z in BOX)
    text = f"MeshVersionFormatted 2 Dimension 3 Vertices 8 {vertices} {cells} 9"
    mesh = read(text + " Quadrilaterals 1 1 2 6 5 1 End")
    assert (measures(mesh, "tags"), measures(mesh, "regions")) == ({"1": 3}, {"9": volume})


@pytest.mark.parametrize(
    ("section", "remark"),
    [
        ("PeriodicVertices\n1\n1 2", "periodicity is not applied"),
        ("Quadrangles\n1\n1 2 3 4 0", "left out its section Quadrangles"),
    ],
)
def test_remarks(read, section, remark):
    assert remark in read(with_section(section)).labels.remarks[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_section("Polygons\n1\n5 1 2 3 4 5"), "polygons or polyhedra"),
        (with_section("ParallelVertexCommunicators\n1\n1 2"), "one part of a partitioned"),
        (with_section("Vertices\n1\n0 0 0"), "several sections of Vertices"),
        (with_section("EdgesP2Ordering\n3\n0\n1\n2", QUADRATIC), "corners first"),
        (MEDIT.replace("0.5 0.5", "NaN 0.5"), "non-finite"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
