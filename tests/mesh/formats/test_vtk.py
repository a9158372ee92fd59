"""What VTK's own writers write."""

import sys

import numpy as np
import pytest

import pkac
from pkac import InputError
from tests.mesh.formats.texts import IN_SPACE, PLY, assert_is_the_plate, saved
from tests.mesh.samples import CELLS, VTK, VTU, assert_is_the_sample, measures

pytest.importorskip("vtkmodules", reason="the extra formats is not installed")
from vtkmodules import vtkCommonCore as core
from vtkmodules import vtkCommonDataModel as model
from vtkmodules import vtkIOHDF, vtkIOLegacy, vtkIOPLY, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk


def points(coordinates):
    made = core.vtkPoints()
    made.SetData(numpy_to_vtk(np.array(coordinates, dtype=float), deep=True))
    return made


def labelled(data, values, name="region", dtype=np.int16):
    array = numpy_to_vtk(np.array(values, dtype=dtype), deep=True)
    array.SetName(name)
    data.GetCellData().AddArray(array)
    return data


def grid(cells=CELLS, regions=(5, 5, 6, 6), kind=model.vtkUnstructuredGrid):
    data = kind()
    data.SetPoints(points(IN_SPACE))
    data.Allocate(8)
    for cell in cells:
        data.InsertNextCell({2: 3, 3: 5, 4: 6}[len(cell)], len(cell), list(cell))
    return labelled(data, regions)


def write(writer, data, file, *settings):
    made = writer()
    made.SetInputData(data)
    made.SetFileName(str(file))
    for setting in settings:
        getattr(made, setting)()
    made.Write()
    return file


XML, LEGACY = vtkIOXML.vtkXMLDataSetWriter, vtkIOLegacy.vtkDataSetWriter
WAYS = {
    "text": (XML, "SetDataModeToAscii"),
    "lz4": (XML, "SetCompressorTypeToLZ4", "SetDataModeToBinary"),
    "lzma": (XML, "SetCompressorTypeToLZMA", "EncodeAppendedDataOff", "SetHeaderTypeToUInt64"),
    "big-endian": (XML, "SetByteOrderToBigEndian", "SetCompressorTypeToNone"),
    "legacy": (LEGACY,),
    "legacy binary": (LEGACY, "SetFileTypeToBinary"),
    "hdf": (vtkIOHDF.vtkHDFWriter,),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", [model.vtkUnstructuredGrid, model.vtkPolyData])
def test_grids_and_polydata(tmp_path, capfd, kind, way):
    data, note = grid([[3, 0], *CELLS], [1, 5, 5, 6, 6], kind), core.vtkStringArray()
    note.SetName("note")
    note.InsertNextValue("a plate")
    data.GetFieldData().AddArray(note)
    writer, *settings = WAYS[way]
    assert_is_the_sample(pkac.read_mesh(write(writer, data, tmp_path / "a.vtkhdf", *settings)))
    assert capfd.readouterr() == ("", "")


def structured(kind, depth):
    """Two cells, of the widths 0.1 and 0.1, or 0.1 and 0.3."""
    data, axes = kind(), ([0, 0.1, 0.4], [0, 2], [0, 3][:depth])
    data.SetDimensions(3, 2, depth)
    if kind is model.vtkImageData:
        data.SetSpacing(0.1, 2, 3)
    elif kind is model.vtkRectilinearGrid:
        for name, axis in zip("XYZ", axes, strict=True):
            getattr(data, f"Set{name}Coordinates")(numpy_to_vtk(np.array(axis, float), deep=True))
    else:
        data.SetPoints(points([[x, y, z] for z in axes[2] for y in axes[1] for x in axes[0]]))
    return labelled(data, [1, 2])


@pytest.mark.parametrize("way", ["lz4", "legacy"])
@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize("kind", ["ImageData", "RectilinearGrid", "StructuredGrid"])
def test_structured_grids_keep_double_precision(tmp_path, kind, depth, way):
    writer, *settings = WAYS[way]
    data = structured(getattr(model, f"vtk{kind}"), depth)
    mesh = pkac.read_mesh(write(writer, data, tmp_path / "a", *settings))
    across = 6 if depth == 2 else 2
    found = [mesh.volumes[mesh.region(number)].sum() / across for number in (1, 2)]
    assert found == pytest.approx([0.1, 0.1 if kind == "ImageData" else 0.3], rel=1e-14)


def test_blanked_cells_are_left_out_and_strips_are_triangles(tmp_path):
    data = structured(model.vtkStructuredGrid, 2)
    data.BlankCell(0)
    assert pkac.read_mesh(write(XML, data, tmp_path / "a.vts")).measure == pytest.approx(1.8)
    strips = grid([[0, 1, 4, 2], [2, 3, 4, 0]], [5, 6], model.vtkPolyData)
    mesh = pkac.read_mesh(write(XML, strips, tmp_path / "a.vtp"))
    assert measures(mesh, "regions") == {"5": 0.5, "6": 0.5}


def test_pieces_are_joined_without_their_ghosts_and_refused_alone(tmp_path):
    ghosted = labelled(grid(CELLS[:3], [0, 0, 6]), [0, 0, 1], "vtkGhostType", np.uint8)
    write(XML, ghosted, tmp_path / "a_0.vtu")
    with pytest.raises(InputError, match="one part of a partitioned mesh"):
        pkac.read_mesh(tmp_path / "a_0.vtu")
    plain = labelled(grid(CELLS[2:], [6, 6]), [0, 0], "vtkGhostType", np.uint8)
    index = """<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid GhostLevel="1">
        <PCellData><PDataArray type="Int16" Name="region"/>
        <PDataArray type="UInt8" Name="vtkGhostType"/></PCellData>
        <PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints>
        <Piece Source="a_0.vtu"/><Piece Source="a_1.vtu"/></PUnstructuredGrid></VTKFile>"""
    with pytest.raises(InputError, match=r"a_1\.vtu, which is missing"):
        pkac.read_mesh(saved(tmp_path, {"a.pvtu": index}))
    with pytest.raises(InputError, match=r"partitioned mesh; name a\.pvtu"):
        pkac.read_mesh(write(XML, plain, tmp_path / "a_1.vtu"))
    mesh = pkac.read_mesh(tmp_path / "a.pvtu")
    assert (len(mesh.points), measures(mesh, "regions")) == (5, {"0": 0.5, "6": 0.5})
    assert mesh.labels.remarks == ("joined its pieces at 5 vertices",)


def test_blocks_give_their_names(tmp_path):
    blocks = model.vtkMultiBlockDataSet()
    parts = {"5": grid(CELLS[:2], [0, 0]), "6": grid(CELLS[2:], [0, 0]), "in": grid([[3, 0]], [0])}
    for place, (name, data) in enumerate(parts.items()):
        blocks.SetBlock(place, data)
        blocks.GetMetaData(place).Set(blocks.NAME(), name)
    file = write(vtkIOXML.vtkXMLMultiBlockDataWriter, blocks, tmp_path / "a.vtm")
    assert_is_the_plate(pkac.read_mesh(file), "in", True)


def test_a_collection_gives_its_first_time(tmp_path):
    index = """<VTKFile type="Collection"><Collection><DataSet timestep="0" file="a.vtu"/>
        <DataSet timestep="1" file="b.vtu"/></Collection></VTKFile>"""
    assert_is_the_sample(pkac.read_mesh(saved(tmp_path, {"a.pvd": index, "a.vtu": VTU})))


def test_ply_of_vtk_and_with_other_elements(read, tmp_path):
    file = write(vtkIOPLY.vtkPLYWriter, grid(kind=model.vtkPolyData), tmp_path / "a.ply")
    more = PLY.replace("end_header", "element camera 1\nproperty float focal\nend_header") + "1\n"
    for mesh in (pkac.read_mesh(file), read(more)):
        assert_is_the_plate(mesh, None, False)


def test_the_label_that_freefem_misspells(read):
    assert_is_the_sample(read(VTK.replace("SCALARS CellEntityIds int 1", "Scalars  Label int1")))


def test_without_vtk_plain_grids_are_read_and_others_name_the_extra(read, tmp_path, monkeypatch):
    data = write(XML, grid(), tmp_path / "a.vtu", "SetCompressorTypeToLZ4").read_bytes()
    monkeypatch.setitem(sys.modules, "vtkmodules.vtkIOXML", None)
    assert_is_the_sample(read(VTU))
    with pytest.raises(InputError, match=r"VTK may read it: .*\[formats\]"):
        read(data)
