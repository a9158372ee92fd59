import gzip
import re

import meshio
import numpy as np
import pytest

import pkac
from pkac import InputError
from pkac.mesh.describe import describe
from tests.mesh.samples import CELLS, GMSH2, POINTS, TEXTS, assert_is_the_sample, measures

SAVED = {
    "clean": str.encode,
    "marked": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
    "unmarked utf-16": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "decomposed": lambda text: text.replace("é", "e\u0301").encode(),
    "no last line feed": lambda text: text.rstrip().encode(),
    "padded": lambda text: ("\n" + text.replace("\n", " \t\n") + "\n\n").encode(),
    "pasted": lambda text: text.replace(" ", "\N{NO-BREAK SPACE}").encode(),
    "gzipped": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", TEXTS)
def test_every_format_reads_the_same_however_it_was_saved(read, name, saved):
    mesh = read(SAVED[saved](TEXTS[name]), f"pièce 1.{name.upper()}")
    assert_is_the_sample(mesh)
    if "entrée" in TEXTS[name]:
        assert mesh.tag("entrée (1)") is mesh.tag("entre\u0301e (1)") is mesh.tag(1)
        assert mesh.region("steel") is mesh.region(5)


WRITTEN = {
    "binary.msh": {"file_format": "gmsh22", "binary": True},
    "binary.vtk": {},
    "old.vtk": {"file_format": "vtk42"},
    "zipped.vtu": {},
    "mixed.xdmf": {},
    "binary.meshb": {},
}


def written(folder, name):
    labels = [np.array([1]), np.array([5, 5, 6, 6])]
    meshio.Mesh(
        np.pad(POINTS, ((0, 0), (0, 1))),
        [("line", [[3, 0]]), ("triangle", CELLS)],
        cell_data={"gmsh:physical": labels, "gmsh:geometrical": [2 * each for each in labels]},
    ).write(folder / name, **WRITTEN[name])
    return folder / name


@pytest.mark.parametrize("name", WRITTEN)
def test_binary_files_of_meshio(tmp_path, name):
    assert_is_the_sample(pkac.read_mesh(written(tmp_path, name)))


@pytest.mark.parametrize("name", [*TEXTS, *WRITTEN])
def test_a_truncated_file_never_gives_another_domain(read, tmp_path, capfd, name):
    data = TEXTS[name].encode() if name in TEXTS else written(tmp_path, name).read_bytes()
    capfd.readouterr()
    if name.endswith("inp"):  # Cut between two lines, it is a whole file of fewer elements.
        data = data[: data.index(b"*Element") + 45]
    refused = 0
    for length in range(0, len(data), 7):
        try:
            mesh = read(data[:length], name)
        except InputError as error:
            assert re.fullmatch(f"cannot read .*{name}: .*", str(error))  # noqa: PT017
            refused += 1
        else:
            assert mesh.measure == 1 or "that no cell uses" in mesh.labels.remarks[0]
    assert refused > 0.8 * len(data) / 7


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        (b"", "a.msh", "it is empty"),
        (b"\xef\xbb\xbf \r\n", "a.vtu", "it is empty"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0\1", "a.h5", "name the .xdmf file"),
        ("Point(1) = {0, 0, 0};", "a.geo", "mesh it with Gmsh"),
        ("Grid v1.0\n", "a.mesh", "no mesh file of a known format; pkac reads Gmsh"),
        ("MFEM mesh v1.0\n", "a.mesh", "section elements"),
        ("version https://git-lfs.github.com/spec/v1\n", "a.msh", "Git LFS"),
        (gzip.compress(GMSH2.encode())[:-20], "a.msh.gz", "truncated or damaged gzip"),
        (GMSH2[:-60], "a.msh", r"truncated or damaged in its section \$Elements"),
        (GMSH2.replace("0.5 0.5", "0,5 0,5"), "a.msh", "has '0,5' in place of a number"),
        (GMSH2.replace("0.5 0.5", "nan 0.5"), "a.msh", "vertex 4 .* non-finite"),
        (GMSH2.replace("0.5 0.5", "0.5 0"), "a.msh", "1 degenerate cell: cell 0"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, content, name, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read(content, name)


def test_a_file_that_unpacks_beyond_the_memory_is_refused(read, monkeypatch):
    monkeypatch.setattr("pkac.support.machine.memory", lambda: 24_000_000)
    with pytest.raises(InputError, match="unpacks to more than 2 MB"):
        read(gzip.compress(b" " * 3_000_000))


def test_the_description(read):
    found = describe(read(GMSH2))
    assert [cell["angle"] for cell in found.pop("worst_cells")] == pytest.approx([90] * 3)
    assert found == {
        "dim": 2,
        "vertices": 5,
        "cells": 4,
        "measure": 1,
        "boundary_facets": 4,
        "boundary_measure": 4,
        "pieces": 1,
        "bounding_box": [[0, 0], [1, 1]],
        "cell_diameters": [1, 1],
        "slivers": 0,
        "curved": False,
        "tags": {
            "entrée (1)": {
                "aliases": ["1"],
                "facets": 1,
                "interior_facets": 0,
                "vertices": 2,
                "measure": 1,
                "bounding_box": [[0, 0], [0, 1]],
            }
        },
        "regions": {
            "steel": {"aliases": ["5"], "cells": 2, "measure": 0.5},
            "6": {"aliases": [], "cells": 2, "measure": 0.5},
        },
        "remarks": [],
    }


def test_abaqus_files_of_meshio(tmp_path):
    sets = {"1": [np.array([0]), []], "5": [[], np.array([0, 1])], "6": [[], np.array([2, 3])]}
    cells = [("line", [[3, 0]]), ("triangle", CELLS)]
    meshio.Mesh(POINTS, cells, cell_sets=sets).write(tmp_path / "a.inp")
    assert_is_the_sample(pkac.read_mesh(tmp_path / "a.inp"))


@pytest.mark.parametrize("backend", ["ngsolve", "skfem"])
def test_labels_keep_name_and_extent_through_refinement_and_the_store(read, tmp_path, backend):
    mesh = read(GMSH2).with_tag("diagonal", "x == y", interior=True)
    problem = pkac.Problem(mesh, p=4, f={"steel": 1}, dirichlet={1: 0})
    pkac.solve(problem, adapt=1e-2, backend=backend, store=tmp_path / "run.zarr")
    fine = pkac.load_result(tmp_path / "run.zarr").mesh
    assert len(fine.tag("diagonal").facets) > 2
    assert fine.tag(1) is fine.tag("entrée (1)")
    for kind in ("tags", "regions"):
        assert measures(fine, kind) == measures(mesh, kind)
