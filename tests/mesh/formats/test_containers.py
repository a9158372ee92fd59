"""MED and Exodus, which are HDF5 or netCDF."""

import h5py
import meshio
import numpy as np
import pytest
from scipy.io import netcdf_file

import pkac
from pkac import InputError
from tests.mesh.formats.texts import FACES, SOLID_POINTS, SOLIDS, VOLUMES, assert_is_the_plate
from tests.mesh.samples import CELLS, POINTS, measures


def med(folder):
    families = [np.array([-1]), np.array([-2, -2, -3, -3])]
    mesh = meshio.Mesh(
        POINTS,
        [("line", [[3, 0]]), ("triangle", CELLS)],
        cell_data={"cell_tags": families},
        point_data={"point_tags": np.array([0, 0, 0, 0, 1])},
    )
    mesh.cell_tags, mesh.point_tags = {-1: ["in", "wall"], -2: ["5"], -3: ["6"]}, {1: ["centre"]}
    mesh.write(folder / "a.med")
    return folder / "a.med"


def test_med_groups(tmp_path):
    mesh = pkac.read_mesh(med(tmp_path))
    assert_is_the_plate(mesh, "in", True)
    assert measures(mesh, "tags") == {"in": 1, "wall": 1, "centre": 0}
    assert mesh.tag("centre").vertices.tolist() == [4]


@pytest.mark.parametrize(
    ("group", "cause"),
    [("JNT/mesh/joint", "one part of a partitioned"), ("ENS_MAA/other", "holds the meshes")],
)
def test_med_refusals(tmp_path, group, cause):
    with h5py.File(med(tmp_path), "a") as file:
        file.create_group(group)
    with pytest.raises(InputError, match=cause):
        pkac.read_mesh(tmp_path / "a.med")


def names(*texts):
    return np.array([text.encode() for text in texts], "S33").view("S1").reshape(-1, 33)


def exodus(file, arrays, kinds, classic=True):
    with netcdf_file(file, "w") if classic else h5py.File(file, "w") as opened:
        for name, given in arrays.items():
            values = np.asarray(given)
            values = values.astype(np.int32) if values.dtype.kind == "i" else values
            if classic:
                axes = [f"{name}_{axis}" for axis in range(values.ndim)]
                list(map(opened.createDimension, axes, values.shape))
                variable = opened.createVariable(name, values.dtype, axes)
                variable[:] = values
                if name.startswith("connect"):
                    variable.elem_type = kinds[int(name[-1]) - 1]
            else:
                opened[name] = values
                if name.startswith("connect"):
                    opened[name].attrs["elem_type"] = kinds[int(name[-1]) - 1]
    return file


def solids(file, classic=True, **more):
    """Each side of each solid is a set: 23 is the third side of the second."""
    sides = [(cell, side) for cell in range(1, 5) for side in range(1, len(FACES[cell - 1]) + 1)]
    arrays = {
        **dict(zip(("coordx", "coordy", "coordz"), SOLID_POINTS.T, strict=True)),
        **{f"connect{place}": np.add([cell], 1) for place, cell in enumerate(SOLIDS, 1)},
        "eb_prop1": [10, 20, 30, 40],
        "eb_names": names("brique", "", "", ""),
        "ss_prop1": [10 * cell + side for cell, side in sides],
        "ss_names": names("façade", *[""] * (len(sides) - 1)),
        "ns_prop1": [11],
        "node_ns1": [11],
    }
    for place, (cell, side) in enumerate(sides, 1):
        arrays |= {f"elem_ss{place}": [cell], f"side_ss{place}": [side]}
    return exodus(file, arrays | more, ["HEX8", "wedge", "PYRAMID5", "TETRA"], classic)


@pytest.mark.parametrize("classic", [True, False])
def test_exodus_blocks_and_sets(tmp_path, classic):
    mesh = pkac.read_mesh(solids(tmp_path / "a.e", classic))
    regions = dict(zip(("brique", "20", "30", "40"), VOLUMES, strict=True))
    assert measures(mesh, "regions") == pytest.approx(regions)
    for cell, faces in enumerate(FACES, 1):
        for side, face in enumerate(faces, 1):
            assert np.unique(mesh.tag(10 * cell + side).facets).tolist() == sorted(face)
    assert mesh.tag("façade") is mesh.tag(11)
    assert mesh.tag("nodeset_11").vertices.tolist() == [10]


@pytest.mark.parametrize(("kind", "side"), [("TRI3", 1), ("TRISHELL3", 3)])
def test_exodus_shells_count_their_faces_first(tmp_path, kind, side):
    arrays = {"coord": POINTS.T, "eb_prop1": [5, 6], "connect1": CELLS[:2] + 1}
    arrays |= {"connect2": CELLS[2:] + 1, "ss_prop1": [1], "elem_ss1": [4], "side_ss1": [side]}
    assert_is_the_plate(pkac.read_mesh(exodus(tmp_path / "a.g", arrays, [kind] * 2)), 1, True)


def test_one_part_of_an_exodus_mesh_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"one part of a partitioned mesh.*epu"):
        pkac.read_mesh(solids(tmp_path / "a.e.2.0", el_blk_cnt_global=[2, 1, 1, 1]))
