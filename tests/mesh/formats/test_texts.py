"""The text formats other than Gmsh's, Abaqus's, Medit's, Netgen's and VTK's."""

import numpy as np
import pytest

import pkac
from pkac import InputError
from tests.mesh.formats import texts
from tests.mesh.formats.texts import (
    DOLFIN,
    FREEFEM,
    MFEM,
    NASTRAN,
    OBJ,
    OFF,
    PLATES,
    PLY,
    SOLID_POINTS,
    SOLIDS,
    STL,
    SU2,
    TRIANGLE,
    UNV,
    VOLUMES,
    assert_is_the_plate,
    rows,
    saved,
)
from tests.mesh.samples import CELLS, POINTS, measures
from tests.mesh.test_read import SAVED


@pytest.mark.parametrize("name", PLATES)
def test_every_format_reads_the_same_however_it_was_saved(tmp_path, name):
    files, *expected = PLATES[name]
    for way, encode in SAVED.items():
        encoded = {file.upper(): encode(text) for file, text in files.items()}
        mesh = pkac.read_mesh(saved(tmp_path / way, encoded))
        assert_is_the_plate(mesh, *expected)
        assert mesh.labels.remarks == ()


@pytest.mark.parametrize("name", ["su2", "mfem", "nastran", "stl", "obj", "off"])
@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_keywords_have_any_letter_case(read, name, case):
    files, _, has_regions = PLATES[name]
    mesh = read(case(*files.values()))
    assert_is_the_plate(mesh.with_labels(tags={}), None, has_regions)


def nastran_solids():
    text = rows("GRID,{n},,{},{},{}", SOLID_POINTS, 1)
    for number, name in enumerate(("CHEXA", "CPENTA", "CPYRAM", "CTETRA")):
        fields = [name, number + 1, "", *np.add(SOLIDS[number], 1)]
        text += "".join(f"{field:<8}" for field in fields[:9]) + "\n"
        text += "".join(f"{field:<8}" for field in ["", *fields[9:]]) + "\n"
    return text


def unv_solids():
    """Of second order: each corner of a base or top is followed by the middle of an edge."""
    text = "-1\n2411\n" + rows("{n} 1 1 11 {} {} {}", SOLID_POINTS, 1) + "-1\n-1\n2412\n"
    for number, (kind, base) in enumerate(((116, 4), (113, 3), (114, 4), (118, 3))):
        corners = [node + 1 for node in SOLIDS[number]]
        ring = [node for corner in corners for node in (corner, 1)]
        top = ring[2 * base :] if len(corners) == 2 * base else corners[-1:]
        nodes = ring[: 2 * base] + [1] * base + top
        text += f"{number} {kind} {number + 1} 1 7 {len(nodes)}\n{' '.join(map(str, nodes))}\n"
    return text + "-1\n"


def listed(pattern, kinds):
    cells = (" ".join(map(str, cell)) for cell in SOLIDS)
    return rows(pattern, zip(kinds, cells, strict=True), 1)


@pytest.mark.parametrize(
    "text",
    [
        nastran_solids(),
        unv_solids(),
        f"NDIME=3\nNELEM=4\n{listed('{} {}', (12, 13, 14, 10))}NPOIN=12\n"
        + rows("{} {} {}", SOLID_POINTS),
        f"MFEM mesh v1.0\nelements\n4\n{listed('{n} {} {}', (5, 6, 7, 4))}boundary\n0\n"
        f"vertices\n12\n3\n{rows('{} {} {}', SOLID_POINTS)}",
    ],
    ids=["nastran", "unv", "su2", "mfem"],
)
def test_each_solid_has_its_volume_and_its_place_in_the_file(read, text):
    mesh = read(text)
    assert np.bincount(mesh.source_cells, mesh.volumes) == pytest.approx(VOLUMES)
    if "NDIME" not in text:
        assert list(measures(mesh, "regions").values()) == pytest.approx(VOLUMES)


def test_tetgen_and_freefem_in_3d(read, tmp_path):
    corners = np.vstack([np.zeros(3), np.eye(3)])
    files = {
        "a.ele": "1 4 0\n0 0 1 2 3\n",
        "a.node": "4 3 0 0\n" + rows("{n} {} {} {}", corners),
        "a.face": "2 1\n0 0 1 2 7 0 -1\n1 0 1 3 0 0 -1\n",
    }
    freefem = f"4 1 1\n{rows('{} {} {} 0', corners)}1 2 3 4 0\n1 2 3 7\n"
    for mesh in (pkac.read_mesh(saved(tmp_path, files)), read(freefem)):
        assert (mesh.measure, measures(mesh, "tags")) == (pytest.approx(1 / 6), {"7": 0.5})


def test_triangle_takes_markers_of_segments_or_else_of_nodes(tmp_path):
    files = {name: text for name, text in TRIANGLE.items() if "edge" not in name}
    poly = files | {"plate.1.poly": "0 2 0 1\n1 1\n1 4 1 1\n0\n"}
    marked = np.column_stack([POINTS, POINTS[:, 0] == 0])
    nodes = files | {"plate.1.node": "5 2 0 1\n" + rows("{n} {} {} {}", marked, 1)}
    for name, each in (("poly", poly), ("nodes", nodes)):
        assert_is_the_plate(pkac.read_mesh(saved(tmp_path / name, each)), 1, True)
    with pytest.raises(InputError, match=r"a\.ele is missing"):
        pkac.read_mesh(saved(tmp_path, {"a.node": files["plate.1.node"]}))


def test_nastran_follows_includes_and_coordinate_systems(tmp_path):
    # The first system has its origin at (1, 0, 0), and its x along y. The others build on it.
    systems = """CORD2R,1,,1.,0.,0.,1.,0.,1.,+A\n+A,1.,1.,0.
CORD2C,2,1,0.,0.,0.,0.,0.,1.\n,1.,0.,0.
CORD1S,3,2,6,3\nGRID,6,,1.,0.,1.\nRBE2,1,2,123,3\n"""
    text = NASTRAN.replace("GRID,3,,1.,1.", "GRID,3,1,1.,0.\nINCLUDE 'sub\\Systems.inc'")
    text = text.replace("GRID\t4\t\t0.\t1.\t0.", f"GRID,4,2,{2**0.5},45.,0.")
    text = text.replace("GRID           5        5.0000-1.050+1", f"GRID,5,3,{0.5**0.5},90.,45.")
    mesh = pkac.read_mesh(saved(tmp_path, {"a.dat": text, "sub/systems.inc": systems}))
    assert mesh.points == pytest.approx(POINTS)
    assert "constraints RBE2 (1)" in mesh.labels.remarks[0]


@pytest.mark.parametrize("ordering", [0, 1])
def test_mfem_nodes_of_higher_order_give_the_corners(read, ordering):
    nodes = np.vstack([POINTS, np.full((8, 2), 9)])
    text = MFEM.partition("5\n2\n")[0] + (
        "5\nnodes\nFiniteElementSpace\nFiniteElementCollection: H1_2D_P2\nVDim: 2\n"
        f"Ordering: {ordering}\n\n{rows('{}', nodes.reshape(-1, 1, order='FC'[ordering]))}"
    )
    assert_is_the_plate(read(text), 1, True)
    with pytest.raises(InputError, match="as in a periodic mesh"):
        read(text.replace("H1_", "L2_T1_"))


@pytest.mark.parametrize("place", [1, 7], ids=["sorted numbers", "numbers as met"])
def test_dolfin_markers_of_either_numbering(tmp_path, place):
    # The edges are 01 03 04 12 14 23 24 34, or as the cells meet them 14 04 01 24 12 34 23 03.
    entities = rows('<entity index="{n}" value="{}"/>', np.eye(8, dtype=int)[:, [place]])
    markers = (
        f'<dolfin><mesh_function type="uint" dim="1" size="8">{entities}</mesh_function></dolfin>'
    )
    bare = DOLFIN[: DOLFIN.index("<domains>")] + "</mesh></dolfin>"
    file = saved(tmp_path, {"a.xml": bare, "b.xml": markers})
    assert_is_the_plate(pkac.read_mesh(file, facets=tmp_path / "b.xml"), 1, False)
    with pytest.raises(InputError, match="no mesh; name the mesh's file"):
        pkac.read_mesh(tmp_path / "b.xml")
    (tmp_path / "b.xml").rename(tmp_path / "a_facet_region.xml")
    assert_is_the_plate(pkac.read_mesh(file), 1, False)


def test_su2_zones_are_regions_and_periodicity_is_remarked(read):
    moved = SU2.replace(rows("{} {} {n}", POINTS), rows("{} {}", 2 * POINTS + 3))
    mesh = read(f"NZONE= 2\nIZONE= 1\n{SU2}IZONE= 2\n{moved}NPERIODIC= 2\n")
    assert measures(mesh, "regions") == {"zone_1": 1, "zone_2": 4}
    assert measures(mesh, "tags") == {"entrée": 3}
    assert "periodicity is not applied" in mesh.labels.remarks[0]


def test_binary_stl_may_start_like_text(read):
    facets = np.zeros(4, [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
    facets["corners"] = texts.IN_SPACE[CELLS]
    data = b"solid plate".ljust(80) + b"\4\0\0\0" + facets.tobytes()
    assert_is_the_plate(read(data), None, False)
    with pytest.raises(InputError, match="50 more for each of its triangles"):
        read(data[:-9], "a.stl")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SU2.replace("entrée", "SEND_RECEIVE"), "one part of a partitioned mesh"),
        (SU2.replace("NMARK= 1", "NMARK= 2"), "section NMARK"),
        (SU2.replace("\n3 3 0", "\n30003 3 0"), "SU2's type 30003"),
        (MFEM + "communication_groups\n", "one part of a partitioned mesh"),
        ("MFEM NC mesh v1.0\n", "non-conforming"),
        ("MFEM NURBS mesh v1.0\n", "NURBS mesh, which lists no plain cells; save it"),
        (NASTRAN.replace("GRID,3,,", "GRID,3,8,"), "coordinate system 8, which it does not"),
        (NASTRAN.replace("ENDDATA", "=,*(1),="), "repeats cards"),
        (NASTRAN.replace("ENDDATA", "BEGIN SUPER=1"), "superelements"),
        (NASTRAN.replace("ENDDATA", "INCLUDE 'mesh'"), "includes mesh more than once"),
        (NASTRAN.replace("GRID,3,,1.,1.", "GRID 3 0 1. 1. 0."), "need commas, or columns"),
        (UNV.replace("1 41 2", "1 999 2"), "universal type 999"),
        (UNV.replace("8 9 0 0", "8 77 0 0"), "lists missing elements"),
        (UNV[:-7], "truncated"),
        (FREEFEM[:-6], "truncated"),
        (DOLFIN.replace('cells size="4"', 'cells size="5"'), "section cells"),
        (STL[:-30], "truncated"),
        (OBJ + "f 1 2 3 4 5\n", "polygons of 5 corners"),
        (OBJ + "call script.obj\n", "call statement"),
        (OFF.replace("5 4 0", "5 5 0"), "truncated"),
        (PLY.replace("element face", "element other"), "no faces"),
        ('(0 "Fluent")\n(2 2)\n', "Fluent's format; convert it"),
        ("<!DOCTYPE html><html></html>", "web page"),
        ("1, 2, 3\n", "pkac reads Gmsh, .* convert it"),
    ],
    ids=lambda value: value[-30:],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
