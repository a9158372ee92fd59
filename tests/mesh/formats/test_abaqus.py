import numpy as np
import pytest

from pkac import InputError
from pkac.mesh.describe import describe
from tests.mesh.formats.box import BOX
from tests.mesh.samples import ABAQUS, assert_is_the_sample, measures

PART = """*Part, name=Block
*Node
1, 0, 0, 0
2, 1, 0, 0
3, 0, 2, 0
4, 0, 0, 3
*Element, type=C3D4H
1, 1, 2,
   3, 4
*Elset, elset=Set-1
1,
*End Part
"""
ASSEMBLY = """*Assembly, name=Assembly
*Instance, name=First, part=BLOCK
*End Instance
*Instance, name=Second, part=Block
10., 0., 0.
10., 0., 0., 10., 0., 1., 90.
*End Instance
*Node
1, 7., 7., 7.
*Nset, nset="far tip", instance=second
2
*Nset, nset=Floor
First.1, First.2, first.3
*Elset, elset=_Wall_S2, internal, instance=First
1,
*Surface, type=ELEMENT, name=Wall
_Wall_S2, S2
Second.Set-1, S4
*End Assembly
"""


def test_instances_are_placed_and_keep_their_own_sets(read):
    mesh = read(PART + ASSEMBLY)
    assert mesh.points[4:] == pytest.approx(
        np.array([[10, 0, 0], [10, 1, 0], [8, 0, 0], [10, 0, 3]])
    )
    assert mesh.tag("far tip").vertices.tolist() == [5]
    assert measures(mesh, "tags") == {"Wall": 1.5 + 3, "far tip": 0, "Floor": 1}
    assert measures(mesh, "regions") == {"First.Set-1": 1, "Second.Set-1": 1}
    assert describe(mesh)["pieces"] == 2


def test_a_part_without_an_assembly_stands_where_it_is(read):
    assert measures(read(PART), "regions") == {"Set-1": 1}


def test_sets_of_sets_and_line_elements(read):
    more = "*Elset, elset=All\nA, b\n*Element, type=T2D2, elset=Top\n7, 3, 4\n"
    named = ABAQUS.replace("elset=5", "elset=a").replace("elset=6", "elset=b")
    mesh = read(named + more + "*Nset, nset=B, elset=top\n")
    assert measures(mesh, "regions") == {"a": 0.5, "b": 0.5, "All": 1}
    assert measures(mesh, "tags") == {"Top": 1, "1": 1, "b": 1}


def test_included_files_are_found_beside_the_file(read, tmp_path):
    start, end = ABAQUS.index("1, 0., 0."), ABAQUS.index("*Element")
    (tmp_path / "nœuds.inp").write_text(ABAQUS[start:end], encoding="utf-16")
    assert_is_the_sample(read(f"{ABAQUS[:start]}*Include, input=nœuds.inp\n{ABAQUS[end:]}"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("generate", "GEN"),
        ("generate", " \n generate"),
        ("*Elset, elset", "* EL SET , El Set "),
        ("*Nset, nset=1", "*Nse, ns=1,"),
        ("*ELEMENT,TYPE", "*ELEMENT,\nTYPE"),
        ("4, 0., 1.", "4, , 1."),
        ("1, 0., 0.", "1"),
        ("2, 1., 0.", "2, 1.,"),
        ("3, 1., 1.", "3, 10.-1, .1D+1, 0, 0., 0., 1."),
        ("3, 4\n", "3, 999999999999\n"),
        ("3, 4\n", "3, 4,\n"),
        ("1, 4,\n", "1,, 4\n"),
        ("4, 4, 1, 9", "4, 4,\n1, 9,"),
        ("*Heading", "*Nset, nset=1\n4\n*Heading"),
        ("*Material", "*Node Output, nset=7\nU\n*Material"),
    ],
)
def test_the_freedoms_of_the_syntax(read, old, new):
    assert old in ABAQUS
    assert_is_the_sample(read(ABAQUS.replace(old, new)))


def test_letter_case_and_blanks_in_names(read):
    assert_is_the_sample(read(ABAQUS.lower()))
    more = '*Elset, elset=my set\n1\n*Elset, elset=MYSET\n2\n*Elset, elset="a, b"\nMy Set, 3\n'
    assert measures(read(ABAQUS + more), "regions").items() >= {("my set", 0.5), ("a, b", 0.75)}


def test_an_empty_field_of_a_shift_is_zero(read):
    assembly = "*Instance, name=I, part=Block\n, 5.,\n*End Instance\n"
    assert read(PART + assembly).points.min(axis=0).tolist() == [0, 5, 0]


@pytest.mark.parametrize(
    ("axes", "corners"),
    [
        ("5, 0, 0", [[6, 0, 0], [5, 2, 0], [5, 0, 3]]),
        ("5, 0, 0, 5, 2, 7", [[5, 1, 0], [3, 0, 0], [5, 0, 3]]),
        ("5, 0, 0, 5, 2, 0\n5, 1, 1", [[5, 1, 0], [5, 0, 2], [8, 0, 0]]),
        ("5, 0, 0\n*System", [[1, 0, 0], [0, 2, 0], [0, 0, 3]]),
    ],
)
def test_a_system_gives_the_axes_of_the_nodes_after_it(read, axes, corners):
    mesh = read(PART.replace("*Node", f"*System\n{axes}\n*Node"))
    assert mesh.points[1:] == pytest.approx(np.array(corners))


def test_the_last_definition_counts(read):
    mesh = read(ABAQUS + "*Node\n9, 0.5, 0.25\n*Element, type=CPS3\n1, 2, 1, 9\n")
    assert measures(mesh, "regions") == {"5": 0.375, "6": 0.625}
    assert mesh.labels.remarks == (
        "it defines 1 node again; the last definition counts",
        "it defines 1 element again; the last definition counts",
    )


def box(kind, *elements):
    nodes = "".join(f"{n}, {x}, {y}, {z}\n" for n, (x, y, z) in enumerate(BOX, 1))
    lines = "".join(f"{n}, {str(list(row))[1:-1]}\n" for n, row in enumerate(elements, 1))
    return f"*Node\n{nodes}*Element, type={kind}, elset=all\n{lines}"


HEXAHEDRON = ["1234", "5678", "1256", "2367", "3478", "1458"]
PRISM = ["124", "568", "1256", "2468", "1458"]


@pytest.mark.parametrize(
    ("kind", "nodes", "volume", "faces"),
    [
        ("C3D8R", [*range(1, 9)], 6, HEXAHEDRON),
        ("SC8R", [*range(1, 9)], 6, HEXAHEDRON),
        ("C3D20", [*range(1, 9), *[0] * 12], 6, HEXAHEDRON),
        ("C3D27", [*range(1, 9), *[7] * 13], 6, HEXAHEDRON),
        ("C3D6", [1, 2, 4, 5, 6, 8], 3, PRISM),
        ("C3D6", [1, 2, 4, 5, 6, 8, *[7] * 12], 3, PRISM),
        ("C3D5", [1, 2, 3, 4, 5], 2, ["1234", "125", "235", "345", "145"]),
        ("C3D4", [1, 2, 4, 5], 1, ["124", "125", "245", "145"]),
    ],
)
def test_the_faces_of_solids(read, kind, nodes, volume, faces):
    surfaces = "".join(f"*Surface, name={name}\n1, S{n}\n" for n, name in enumerate(faces, 1))
    mesh = read(box(kind, nodes) + surfaces)
    assert measures(mesh, "regions") == {"all": volume}
    for name in faces:
        corners = mesh.points[np.unique(mesh.tag(name).facets)].tolist()
        assert sorted(corners) == sorted(BOX[int(digit) - 1] for digit in name)


def test_a_line_without_a_face_takes_the_exposed_ones(read):
    assert measures(read(ABAQUS + "*Surface, name=s\n1, S1\n2,\n"), "tags")["s"] == 2
    halves = box("C3D8", [1, 2, 4, 4, 5, 6, 8, 8], [2, 3, 4, 4, 6, 7, 8, 8])
    mesh = read(halves + "*Surface, name=half\n1\n*Surface, name=skin\n,\n")
    assert measures(mesh, "tags") == {"half": 11, "skin": 22}
    assert not any("lists" in remark for remark in mesh.labels.remarks)


def test_surfaces_of_shells(read):
    more = "*Surface, name=top\n1, SPOS\n2\n*Surface, name=rim\n3, EDGE\n1, E1\n"
    mesh = read(ABAQUS.replace("DC2D3", "S3R").replace("CPE3", "STRI3") + more)
    assert (measures(mesh, "regions")["top"], measures(mesh, "tags")["rim"]) == (0.5, 2)
    skin = "*Element, type=S4R\n2, 1, 2, 6, 5\n*Surface, name=skin\n2, SNEG\n"
    assert measures(read(box("C3D8", range(1, 9)) + skin), "tags") == {"skin": 3}


def test_a_node_that_orients_a_beam_is_no_end_of_it(read):
    more = "*Element, type=B21, elset=b\n7, 3, 4, 9\n*Element, type=T2D3, elset=t\n8, 1, 9, 2\n"
    assert measures(read(ABAQUS + more), "tags") == {"1": 1, "b": 1, "t": 1}


@pytest.mark.parametrize(("how", "length"), [("union", 4), ("inter", 1), ("difference", 2)])
def test_combined_surfaces(read, how, length):
    more = "*Surface, name=a\n1\n2\n3\n*Surface, name=b\n3\n4\n"
    mesh = read(f"{ABAQUS}{more}*Surface, name=c, combine={how}\na, b\n")
    assert measures(mesh, "tags")["c"] == length


def test_a_node_set_and_a_surface_of_one_name_stay_apart(read):
    mesh = read(ABAQUS + "*Nset, nset=wall\n3, 4\n*Surface, name=wall\n1, S1\n")
    assert (mesh.tag("wall").facets.tolist(), len(mesh.tag("wall").vertices)) == ([[0, 1]], 0)
    assert mesh.tag("wall_nodes").facets.tolist() == [[2, 3]]
    same = read(ABAQUS + "*Nset, nset=wall\n1, 2\n*Surface, name=wall\n1, S1\n")
    assert (set(same.tags), same.labels.remarks) == ({"1", "wall"}, ())


def test_an_include_is_found_in_any_letter_case_and_never_fetched(read, tmp_path):
    text = "*Include, input=https://localhost/models/Plate.inp\n"
    with pytest.raises(InputError, match="pkac fetches nothing"):
        read(text)
    (tmp_path / "PLATE.INP").write_text(ABAQUS)
    assert_is_the_sample(read(text))


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (ABAQUS + "*Tie, name=t\na, b\n", "(*TIE) are not applied"),
        (ABAQUS + "*Equation\n2\n1, 1, 1., 2, 1, -1.\n", "make nothing periodic"),
        (ABAQUS + "*Cyclic Symmetry Model, n=4\n", "periodicity is not applied"),
        (ABAQUS + "*Surface, name=s, type=segments\nSTART, 0, 0\n", "left out the surface s"),
        (ABAQUS + "*Surface, name=s\n1, INTERIOR\n", "left out the surface s"),
        (ABAQUS.replace("CPE3", "CPE3, offset=9"), "OFFSET of *ELEMENT is not applied"),
        (ABAQUS[: ABAQUS.index("\n*ELEMENT")], "is it complete?"),
    ],
)
def test_remarks(read, text, remark):
    assert remark in read(text).labels.remarks[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PART.replace("C3D4H", "C3D8R"), "element 1 has 4 nodes, where C3D8R needs 8"),
        (PART + ASSEMBLY.replace("name=Second", "name=first"), "instance 'first' twice"),
        (PART + ASSEMBLY.replace("0., 1., 90.", "0., 0., 90."), "axis that has no direction"),
        (ABAQUS + "*Surface, name=s\n1, S4\n", "face S4 that does not exist"),
        (ABAQUS.replace("*Node", "*Node, system=C"), "cylindrical"),
        (ABAQUS + "*Include, input=absent.inp\n", r"absent\.inp, which is missing"),
        (ABAQUS.replace("CPE3", "COH2D4"), "Abaqus's type COH2D4"),
        (ABAQUS + "*NGEN\n1, 9\n", r"computes its mesh with \*NGEN"),
        (ABAQUS + "*Elset, elset=c\n77\n", "uses element 77"),
        (ABAQUS + "*Nset, nset=c\nother\n", "uses the set 'OTHER'"),
        (ABAQUS + "*Nset, nset=c, generate\n9, 1\n", "range from 9 to 1"),
        (ABAQUS + "*Include, input=mesh\n", "includes itself"),
        (PART[:-10], r"truncated or damaged in its section \*PART"),
        (ASSEMBLY, "uses the part 'BLOCK'"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
