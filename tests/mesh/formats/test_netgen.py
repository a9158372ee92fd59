import pytest

from pkac import InputError
from tests.mesh.formats.box import BOX
from tests.mesh.samples import NETGEN, assert_is_the_sample, measures


def solid(cell, face):
    points = "\n".join(f"{x} {y} {z}" for x, y, z in BOX)
    text = f"mesh3d\nsurfaceelements\n1\n1 1 1 0 {face}\nvolumeelements\n1\n9 {cell}\n"
    return f"{text}points\n8\n{points}\nendmesh\n"


def with_section(section):
    return NETGEN.replace("materials", f"{section}\nmaterials")


@pytest.mark.parametrize(
    "text",
    [
        NETGEN.upper(),
        NETGEN.replace("0 0 3 ", "0 0 0 "),
        NETGEN.replace("ts\n4", "ts\n2").replace("3 2 3 5\n", "3 2 3 5\nsurfaceelements\n2\n"),
        with_section("identifications\n1\n1 2 1\nidentificationtypes\n1\n3"),
        with_section("identificationnames\n2\npoints\ndimension"),
    ],
)
def test_what_netgen_reads_alike(read, text):
    assert_is_the_sample(read(text))


@pytest.mark.parametrize(
    ("cell", "face", "volume"),
    [
        ("8 1 2 3 4 5 6 7 8", "4 1 2 6 5", 6),
        ("6 1 2 4 5 6 8", "4 1 2 6 5", 3),
        ("12 1 2 4 5 6 8 3 3 3 7 7 7", "6 1 2 6 5 3 7", 3),
        ("13 1 2 6 5 3" + " 7" * 8, "8 1 2 6 5 7 7 7 7", 2),
    ],
)
def test_solids_keep_their_indices(read, cell, face, volume):
    mesh = read(solid(cell, face))
    assert (measures(mesh, "tags"), measures(mesh, "regions")) == ({"1": 3}, {"9": volume})


def test_a_hexahedron_of_seven_corners(read):
    mesh = read(solid("7 1 2 3 4 5 6 8", "3 3 4 8"))
    assert measures(mesh, "tags") == {"1": 1.5}
    assert round(mesh.measure, 9) in (4, 5)  # One face is warped, and either diagonal may cut it.


@pytest.mark.parametrize("types", ["", "\nidentificationtypes\n1\n 2"])
def test_periodic_identifications_get_a_remark(read, types):
    mesh = read(with_section(f"identifications\n1\n1 2 1{types}"))
    assert "periodicity is not applied" in mesh.labels.remarks[0]


def test_elements_of_an_unknown_layout_are_refused(read):
    with pytest.raises(InputError, match="section edgesegmentsgi4"):
        read(NETGEN.replace("gi2", "gi4"))
