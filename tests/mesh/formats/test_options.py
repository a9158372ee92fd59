"""``facets``, ``merge`` and the ``size`` of a CAD file, wherever a mesh is named."""

import json
from math import pi

import meshio
import numpy as np
import pytest
from netgen import occ

import pkac
from pkac import InputError
from pkac.cli import main
from pkac.sweep.study import Study
from tests.mesh.formats.texts import assert_is_the_plate, saved
from tests.mesh.samples import CELLS, POINTS, measures


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A plate whose cells have vertices of their own, and its side x = 0 in a second file."""
    monkeypatch.chdir(tmp_path)
    loose = meshio.Mesh(POINTS[CELLS].reshape(-1, 2), [("triangle", np.arange(12).reshape(4, 3))])
    loose.write("cells.xdmf")
    side(POINTS[[3, 0]])
    return tmp_path


def side(points):
    meshio.Mesh(points, [("line", [[0, 1]])], cell_data={"tags": [[7]]}).write("side.xdmf")


def test_from_python(folder):
    assert len(pkac.read_mesh("cells.xdmf").points) == 12
    assert_is_the_plate(pkac.read_mesh("cells.xdmf", facets="side.xdmf", merge=True), 7, False)
    side(POINTS[[3, 0]] + 1e-7)
    assert_is_the_plate(pkac.read_mesh("cells.xdmf", facets="side.xdmf", merge=True), 7, False)
    side(POINTS[[3, 0]] + 0.1)
    with pytest.raises(InputError, match=r"side\.xdmf: it belongs to another mesh"):
        pkac.read_mesh("cells.xdmf", facets="side.xdmf")
    with pytest.raises(InputError, match="no groups of facets"):
        pkac.read_mesh("cells.xdmf", facets="cells.xdmf")


def test_from_the_command_line_and_a_case_file(folder, capfd, monkeypatch):
    source = ["cells.xdmf", "--facets", "side.xdmf", "--merge", "--json"]
    assert main(["mesh", *source]) == 0
    described = json.loads(capfd.readouterr().out)
    assert (described["pieces"], described["tags"]["7"]["measure"]) == (1, 1)
    # u = x solves this.
    assert main(["solve", *source, "-p", "4", "--dirichlet", "x", "--at", "0.5,0.5"]) == 0
    assert json.loads(capfd.readouterr().out)["u_at"] == [[pytest.approx(0.5)]]
    assert main(["solve", *source, "-p", "4", "-o", "side.xdmf"]) == 2
    assert "would replace the facets" in capfd.readouterr().err
    assert main(["mesh", "square", "--merge"]) == 2
    assert "for mesh files" in capfd.readouterr().err
    case = 'mesh = "cells.xdmf"\nfacets = "side.xdmf"\nmerge = true\np = 4'
    monkeypatch.chdir(folder.parent)
    assert_is_the_plate(pkac.load_case(saved(folder, {"a.toml": case})).meshed(), 7, False)


def test_a_sweep_runs_again_when_the_second_file_changes(folder):
    study = {"mesh": "cells.xdmf", "facets": "side.xdmf", "merge": True, "sweep": {"p": [4]}}
    stores = []
    for corners in ([3, 0], [0, 3], [1, 2]):
        side(POINTS[corners])
        (job,) = Study.of(study).jobs
        stores.append(job.store)
    assert stores[0] == stores[1] != stores[2]
    assert job.case.meshed().tag(7).facets.shape == (1, 2)


def test_step_solids_conform_and_keep_their_names(tmp_path, capfd):
    left, right = occ.Box((0, 0, 0), (1, 1, 1)), occ.Box((1, 0, 0), (3, 1, 1))
    left.faces.Min(occ.X).name, right.solids.name = "inlet", "steel"
    occ.Compound([left, right]).WriteStep(str(tmp_path / "a.stp"))
    assert main(["mesh", str(tmp_path / "a.stp"), "--size", "0.6", "--json"]) == 0
    described = json.loads("{" + capfd.readouterr().out.partition("{")[2])
    assert (described["pieces"], described["boundary_measure"]) == (1, pytest.approx(14))
    assert described["tags"]["inlet"]["measure"] == pytest.approx(1)
    assert described["regions"]["steel"]["measure"] == pytest.approx(2)
    assert "millimetres" in described["remarks"][0]
    with pytest.raises(InputError, match="truncated"):
        pkac.read_mesh(saved(tmp_path, {"b.stp": (tmp_path / "a.stp").read_text()[:-99]}))


def test_a_planar_brep_follows_its_size_and_its_curves(tmp_path, capfd):
    occ.Circle((0, 0), 1).Face().WriteBrep(str(tmp_path / "a.brep"))
    coarse, fine = (pkac.as_mesh(tmp_path / "a.brep", size) for size in (0.4, 0.1))
    assert (fine.dim, fine.measure) == (2, pytest.approx(pi, rel=3e-3))
    assert len(fine.cells) > 8 * len(coarse.cells)
    assert coarse.labels.curvature is not None
    assert capfd.readouterr() == ("", "")


def test_loose_faces_enclose_a_solid_with_its_cavity(tmp_path):
    boxes = occ.Box((0, 0, 0), (3, 3, 3)), occ.Box((1, 1, 1), (2, 2, 2))
    occ.Compound([face for box in boxes for face in box.faces]).WriteBrep(str(tmp_path / "a.brep"))
    mesh = pkac.read_mesh(tmp_path / "a.brep", size=2)
    assert measures(mesh, "regions") == {"1": 26}
    assert "only faces" in mesh.labels.remarks[0]


def test_loose_faces_of_bodies_that_touch_are_refused(tmp_path):
    from netgen import occ

    faces = [face for x in (0, 1) for face in occ.Box((x, 0, 0), (x + 1, 1, 1)).faces]
    occ.Compound(faces).WriteBrep(str(tmp_path / "a.brep"))
    with pytest.raises(pkac.InputError, match="loose faces that coincide"):
        pkac.read_mesh(tmp_path / "a.brep")


def test_iges(read):
    """A square of the side 2, as a surface of the first degree."""
    header = ",,,,,,32,38,6,308,15,,1.,2,2HMM,1,1.,,1E-7,2.,,,11,0;"
    surface = "128,1,1,1,1,0,0,1,0,0,0,0,1,1,0,0,1,1,1,1,1,1,", "0,0,0,2,0,0,0,2,0,2,2,0,0,1,0,1;"
    entries = (128, 1, 0, 0, 0, 0, 0, 0, "00000000"), (128, 0, 0, 2, 0)
    sections = {
        "S": [""],
        "G": [header],
        "D": ["".join(f"{field:>8}" for field in entry) for entry in entries],
        "P": [f"{line:<64}{1:>8}" for line in surface],
        "T": [f"S{1:>7}G{1:>7}D{2:>7}P{2:>7}"],
    }
    text = "".join(
        f"{line:<72}{letter}{number:>7}\r\n"
        for letter, lines in sections.items()
        for number, line in enumerate(lines, 1)
    )
    assert read(text).measure == pytest.approx(4)
