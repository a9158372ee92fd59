import numpy as np
import pytest

from pkac import InputError
from pkac.mesh.describe import describe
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
    ("text", "cause"),
    [
        (PART.replace("C3D4H", "C3D8R").replace("3, 4\n", "3, 4, 1, 2, 3, 4\n"), "hexahedra"),
        (ABAQUS.replace("CPE3", "COH2D4"), "Abaqus's type COH2D4"),
        (ABAQUS + "*NGEN\n1, 9\n", r"computes its mesh with \*NGEN"),
        (ABAQUS + "*Elset, elset=c\n77\n", "uses element 77"),
        (ABAQUS + "*Nset, nset=c\nother\n", "uses the set 'OTHER'"),
        (ABAQUS + "*Nset, nset=c, generate\n1, 999999999999\n", "damaged"),
        (ABAQUS + "*Include, input=mesh\n", "includes itself"),
        (ABAQUS[: ABAQUS.index("\n*ELEMENT")], "truncated"),
        (PART[:-10], r"truncated or damaged in its section \*PART"),
        (ASSEMBLY, "uses the part 'BLOCK'"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
