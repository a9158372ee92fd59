import h5py
import numpy as np
import pytest

import pkac
from pkac import InputError
from tests.mesh.formats.box import BOX
from tests.mesh.samples import CELLS, POINTS, XDMF, assert_is_the_sample, measures


def item(values, more=""):
    values = np.asarray(values)
    shape, kind = " ".join(map(str, values.shape)), "Int" if values.dtype.kind == "i" else "Float"
    text = " ".join(map(str, values.ravel()))
    return f'<DataItem Dimensions="{shape}" NumberType="{kind}" {more}>{text}</DataItem>'


def geometry(points=POINTS):
    return f'<Geometry Type="{"XYZ"[: np.shape(points)[1]]}">{item(points)}</Geometry>'


def topology(kind="Triangle", cells=CELLS, more=""):
    return f'<Topology Type="{kind}" {more}>{item(cells)}</Topology>'


def labels(name, values, center="Cell"):
    return f'<Attribute Name="{name}" Center="{center}">{item(values)}</Attribute>'


def grid(*parts, name="plate", more=""):
    return f'<Grid Name="{name}" {more}>{"".join(parts)}</Grid>'


def document(*grids):
    return (
        f'<Xdmf xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>{"".join(grids)}</Domain></Xdmf>'
    )


def plate(*parts):
    return grid(topology(), geometry(), *parts)


def include(pointer):
    return f'<xi:include xpointer="{pointer}"/>'


def with_points(given):
    """The sample with another DataItem for its points."""
    return XDMF.replace('<DataItem Dimensions="5 2">0 0 1 0 1 1 0 1 .5 .5</DataItem>', given)


SHIFTED = geometry(np.add(POINTS, [2, 0]))
BOTTOM = topology("Polyline", [[0, 1]])


@pytest.mark.parametrize(
    "link",
    [
        include("xpointer(/Xdmf/Domain/Grid[@Name='plate']/Geometry)"),
        include("xpointer(//Grid[@Name=&quot;plate&quot;][1]/*[self::Geometry or self::Time])"),
        include("element(/1/1/1/2)"),
        '<Geometry Reference="XML">/Xdmf/Domain/Grid/Geometry</Geometry>',
        '<Geometry><DataItem Reference="/Xdmf/Domain/Grid[1]/Geometry/DataItem"/></Geometry>',
    ],
)
def test_tags_lie_on_the_geometry_that_they_point_at(read, link):
    tags = grid(link, BOTTOM, labels("f", [7]), name="tags")
    mesh = read(document(plate(), grid(topology(), SHIFTED, name="other"), tags))
    assert (mesh.measure, mesh.points[mesh.tag(7).facets[0], 0].tolist()) == (2, [0, 1])


def test_a_referenced_topology_counts_on_other_points_but_once_on_the_same(read):
    shared = '<Topology Reference="/Xdmf/Domain/Grid[1]/Topology"/>'
    assert read(document(plate(), grid(shared, SHIFTED))).measure == 2
    mesh = read(document(plate(), grid(shared, geometry(), labels("f", [1, 1, 1, 2]))))
    assert (measures(mesh, "regions"), mesh.labels.remarks) == ({"1": 0.75, "2": 0.25}, ())


def test_a_number_that_two_arrays_use_goes_by_their_names(read):
    inlet = grid(BOTTOM, labels("inlet", [1]))
    sides = grid(topology("Polyline", [[1, 2], [2, 3]]), labels("side", [1, 2]))
    wall = grid(topology("Polyline", [[2, 3, 0]], 'NodesPerElement="3"'), name="wall")
    mesh = read(document(plate(), inlet, sides, wall))
    assert measures(mesh, "tags") == {"inlet": 1, "side_1": 1, "2": 1, "wall": 2}


def test_sets_are_tags_and_regions(read):
    nodes = f'<Set Name="bottom" SetType="Node">{item([0, 1])}</Set>'
    cells = f'<Set Name="left" Type="Cell">{item([3])}</Set>'
    mesh = read(document(grid(topology(), SHIFTED), plate(nodes, cells)))
    assert mesh.points[mesh.tag("bottom").facets[0]].tolist() == [[0, 0], [1, 0]]
    assert mesh.region("left").tolist() == [7]


@pytest.mark.parametrize(
    ("kind", "cells", "volume"),
    [
        ("Hexahedron", [range(8)], 6),
        ("Hexahedron_Spectral_64", [[*range(8), *[0] * 56]], 6),
        ("Wedge", [0, 1, 3, 4, 5, 7, 1, 2, 3, 5, 6, 7], 6),
        ("Pyramid", [[0, 1, 5, 4, 2]], 2),
        ("Mixed", [8, 0, 1, 3, 4, 5, 7, 41, 1, 2, 3, 5, 6, 7, *[0] * 12], 6),
        ("Mixed", [51, *range(8), *[0] * 56], 6),
    ],
)
def test_solids_with_a_tagged_face(read, kind, cells, volume):
    face = grid(topology("Mixed", [3, 4, 0, 1, 5, 4]), labels("f", [1]))
    mesh = read(document(grid(topology(kind, cells), geometry(BOX)), face))
    assert (mesh.measure, measures(mesh, "tags")) == (pytest.approx(volume), {"1": 3})


def test_a_mixed_topology_counted_from_one_with_a_polyline(read):
    cells = [4, 1, 2, 5, 2, 3, 1, 2, 3, 5, 2, 3, 4, 5, 4, 4, 1, 5]
    parts = topology("Mixed", cells, 'BaseOffset="1"'), geometry(), labels("f", [5, 1, 6, 5])
    mesh = read(document(grid(*parts)))
    assert (measures(mesh, "tags"), measures(mesh, "regions")) == ({"1": 2}, {"5": 0.5, "6": 0.5})


def test_coordinates_by_axis_and_an_origin(read):
    split = f'<Geometry Type="X_Y" Origin="1 2">{"".join(map(item, POINTS.T))}</Geometry>'
    assert np.array_equal(read(document(grid(topology(), split))).points, np.add(POINTS, [1, 2]))


@pytest.mark.parametrize(
    "given",
    [
        '<DataItem Dimensions="5 2" Format="HDF">a.h5:/xy|1 0 0:1 2 1:1 5 2:2 10 2</DataItem>',
        f'<DataItem ItemType="HyperSlab" Dimensions="5 2">{item([1, 0, 0, 1, 2, 1, 1, 5, 2])}'
        '<DataItem Dimensions="2 10 2" Format="HDF">a.h5:/xy</DataItem></DataItem>',
        '<DataItem Dimensions="10" Format="Binary" Precision="8" Endian="Big" Seek="3">a.bin'
        "</DataItem>",
        '<DataItem Dimensions="5 2"><xi:include href="a.txt" parse="text"/></DataItem>',
        '<xi:include href="a.xml"/>',
    ],
)
def test_arrays_in_other_files(read, tmp_path, given):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("xy", (2, 10, 2), float)[1, ::2] = POINTS
    (tmp_path / "a.bin").write_bytes(b"abc" + POINTS.astype(">f8").tobytes())
    (tmp_path / "a.xml").write_text(item(POINTS))
    np.savetxt(tmp_path / "a.txt", POINTS)
    assert_is_the_sample(read(with_points(given)))


def test_a_link_inside_hdf5_is_followed_on_the_disk_alone(read, tmp_path):
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["xy"] = POINTS
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["xy"] = h5py.ExternalLink("b.h5", "xy")
    text = with_points('<DataItem Format="HDF">a.h5:/xy</DataItem>')
    assert_is_the_sample(read(text))
    with pytest.raises(InputError, match="has no array '/other'"):
        read(text.replace("/xy", "/other"))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["xy"] = h5py.ExternalLink(f"/{tmp_path}/b.h5", "xy")
    with pytest.raises(InputError, match="pkac fetches nothing"):
        read(text)


@pytest.mark.parametrize("points", [geometry(), include("xpointer(/Xdmf/Domain/Grid/Geometry)")])
def test_tags_from_a_second_file(tmp_path, points):
    (tmp_path / "a.xdmf").write_text(document(plate(labels("f", [5, 5, 6, 6]))))
    tags = grid(points, topology("Polyline", [[3, 0]]), labels("f", [1]))
    (tmp_path / "b.xdmf").write_text(document(tags))
    assert_is_the_sample(pkac.read_mesh(tmp_path / "a.xdmf", facets=tmp_path / "b.xdmf"))


COMPUTED = '<DataItem ItemType="Function" Function="$0 + 1"/>'


@pytest.mark.parametrize(
    ("part", "remark"),
    [
        (f'<Set Name="s" SetType="Face">{item([0])}{item([1])}</Set>', "left out the set 's'"),
        (labels("f", [1] * 8, "Edge"), "does not number its edges"),
        (labels("f", [1, 2, 3]), "3 values for 4 cells"),
        (f'<Attribute Name="f" Center="Cell">{COMPUTED}</Attribute>', "'f' gives no tags"),
        (grid(item([0]), name="half", more='GridType="Subset"'), "left out the grid 'half'"),
        (include("xpointer(//Grid[@Name='gone'])"), "which it does not define"),
    ],
)
def test_remarks(read, part, remark):
    mesh = read(document(plate(part)))
    assert (mesh.measure, mesh.regions, len(mesh.labels.remarks)) == (1, {}, 1)
    assert remark in mesh.labels.remarks[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (document(plate(labels("vtkGhostType", [0, 0, 0, 1]))), "one part of a partitioned"),
        (document(plate("<Map/>")), "one part of a partitioned"),
        (document(grid(topology(more='Order="0 2 1"'), geometry())), "an Order of its own"),
        (document(grid('<Topology Type="2DSMesh"/>', geometry())), "a structured grid"),
        (document(grid(topology("Mixed", [3, 5, *range(5)]), geometry())), "'polygon'"),
        (document(grid(topology("Mixed", [16, 4, 3]), geometry())), "'polyhedron'"),
        (document(grid(topology(cells=CELLS + 1), geometry()), grid(topology(), SHIFTED)), "the 5"),
        (document(plate(f'<Set Name="s" Type="Cell">{item([4])}</Set>')), "not among the 4"),
        (document(plate(include("xpointer(//Grid)"))), "within themselves"),
        (document(plate('<Set Reference="//Time"/><Time Reference="//Set"/>')), "in a circle"),
        (document(plate(include("xpointer(id('a'))"))), "cannot follow"),
        (document('<xi:include href="http://localhost/a.xdmf"/>'), "pkac fetches nothing"),
        (document('<Grid Reference="/Xdmf/Grid"/>'), "which it does not define"),
        ('<!DOCTYPE Xdmf [<!ENTITY a SYSTEM "a.xml">]>' + document("&a;"), "does not expand"),
        (with_points(COMPUTED), "computes an array"),
        (with_points(item(POINTS).replace("5 2", "6 2")), "10 values, but the Dimensions 6 2"),
        (XDMF.replace('"XY"', '"Polar"'), "type polar"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
