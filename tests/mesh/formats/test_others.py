import pickle

import h5py
import meshio
import numpy as np
import pytest

import pkac
from pkac import InputError
from tests.mesh.samples import (
    CELLS,
    MEDIT,
    NETGEN,
    POINTS,
    VTK,
    VTU,
    XDMF,
    assert_is_the_sample,
    measures,
)


def test_medit_keeps_all_digits_and_needs_no_end(read):
    mesh = read(MEDIT.replace("0.5 0.5", "0.123456789012 0.5").removesuffix("End\n"))
    assert mesh.points[4, 0] == 0.123456789012


def test_medit_references_of_vertices_serve_where_edges_have_none(read):
    text = MEDIT.replace("4 1 1\n", "4 1 0\n")
    assert_is_the_sample(read(text.replace("\n0 0 0", "\n0 0 1").replace("\n0 1 0", "\n0 1 1")))


def test_netgen_numbers_that_share_a_name_stay_apart(read):
    text = NETGEN.replace("gi2\n1\n", "gi2\n2\n 2 0 1 5 -1 -1 1 0 4 0 4 1\n")
    mesh = read(text.replace("bcnames\n1\n", "bcnames\n2\n2 entrée (1)\n"))
    diagonal = round(0.5**0.5, 9)
    assert measures(mesh, "tags") == {"entrée (1)": 1 + diagonal, "1": 1, "2": diagonal}


def test_netgen_archives_are_never_opened(read, tmp_path):
    class Trace:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    archive = pickle.dumps(Trace(), protocol=0).decode("latin1")
    assert_is_the_sample(read(f"{NETGEN}\nTextOutArchive\npoints\n{archive}"))
    assert not (tmp_path / "unpickled").exists()


def test_xdmf_finds_its_hdf5_file_beside_it(read, tmp_path):
    text = XDMF.replace('">0 0 1 0 1 1 0 1 .5 .5', r'" Format="HDF">C:\old\plate.h5:/Mesh/xy')
    with pytest.raises(InputError, match=r"plate\.h5, which is missing"):
        read(text)
    with h5py.File(tmp_path / "PLATE.H5", "w") as file:
        file["Mesh/xy"] = POINTS
    assert_is_the_sample(read(text))
    (tmp_path / "PLATE.H5").write_bytes((tmp_path / "PLATE.H5").read_bytes()[:900])
    with pytest.raises(InputError, match=r"PLATE\.H5 is truncated"):
        read(text)


def test_xdmf_time_series_give_their_mesh_once(tmp_path):
    with meshio.xdmf.TimeSeriesWriter(tmp_path / "a.xdmf", data_format="XML") as writer:
        writer.write_points_cells(POINTS, [("triangle", CELLS)])
        for time in range(2):
            writer.write_data(time, point_data={"u": POINTS[:, 0]})
    mesh = pkac.read_mesh(tmp_path / "a.xdmf")
    assert (np.array_equal(mesh.cells, CELLS), mesh.labels.remarks) == (True, ())


def test_binary_vtk_needs_no_last_line_feed(read, tmp_path):
    source = meshio.Mesh(np.pad(POINTS, ((0, 0), (0, 1))), [("triangle", CELLS)])
    source.cell_data = {"region": [np.array([5, 5, 6, 6])], "stage": [np.array([1, 1, 1, 2])]}
    source.write(tmp_path / "a.vtk")
    mesh = read((tmp_path / "a.vtk").read_bytes().rstrip())
    assert measures(mesh, "regions") == {"5": 0.5, "6": 0.5, "stage_1": 0.75, "stage_2": 0.25}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (VTK[: VTK.index(" 5\nCELL_DATA")], "truncated"),
        (VTK.replace("UNSTRUCTURED_GRID", "POLYDATA"), "VTK's reader refuses it: Unrecognized"),
        (VTU.replace("3 5 5 5 5", "3 5 5 5 41"), "VTK's type 41"),
        (XDMF.replace("Triangle", "Hexahedron"), "hexahedra"),
        (XDMF.replace("3 0 4<", "3 0 5<"), "a vertex that is not among the 5"),
        (MEDIT.replace("4 1 5 6", "4 0 5 6"), "a vertex that is not among the 5"),
        (NETGEN.replace("surfaceelements\n4", "surfaceelements\n5"), "section surfaceelements"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
