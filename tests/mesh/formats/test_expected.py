"""Every row of the two tables of sample files that are kept outside the project."""

import csv
import json
from pathlib import Path

import pytest

from pkac.cli import main

SHARED = Path(__file__).parents[4] / "shared"
TABLES = [SHARED / name / "expected.tsv" for name in ("formats", "inputs")]
if not all(table.exists() for table in TABLES):
    pytest.skip("the folders ../shared/formats and inputs are absent", allow_module_level=True)
LARGE = ("mesh_NACA0012_inv.su2", "screw.step", "plane.ply")
ROWS = [
    pytest.param(file, row, id=file.name, marks=[pytest.mark.slow] * (file.name in LARGE))
    for table in TABLES
    for row in csv.DictReader(table.read_text(encoding="utf-8").splitlines(), delimiter="\t")
    for file in [table.parent / row["file"]]
]


def remarks(mesh):
    return " ".join(mesh["remarks"])


# What the last words of a row say of the mesh's description.
TRAITS = {
    "cube.stl": lambda mesh: (mesh["vertices"], mesh["boundary_facets"]) == (8, 0),
    "mesh.xdmf": lambda mesh: (
        sum(tag["measure"] for tag in mesh["tags"].values()) == pytest.approx(4.792464092)
    ),
    "empty_shift.inp": lambda mesh: mesh["bounding_box"][0] == [0, 5],
    "set_and_surface_alike.inp": lambda mesh: mesh["tags"]["WALL"]["vertices"] == 2,
    "two_tag_grids.xdmf": lambda mesh: (
        [tag["measure"] for tag in mesh["tags"].values()].count(1) == 2
    ),
    "included_geometry.xdmf": lambda mesh: (
        [corner[0] for corner in mesh["tags"]["7"]["bounding_box"]] == [0, 1]
    ),
    "sets.xdmf": lambda mesh: len(mesh["regions"]) > 0,
    "loose_cells.vtu": lambda mesh: mesh["pieces"] == 1,
    "slivers.vtu": lambda mesh: "sliver" in remarks(mesh),
    "names_without_tags.msh": lambda mesh: "SaveAll" in remarks(mesh),
}


@pytest.mark.parametrize(("file", "row"), ROWS)
def test_the_mesh_and_a_solve(file, row, capfd, monkeypatch):
    monkeypatch.chdir(file.parent)
    source = [file.name, *row["flags"].split(), "--json"]
    status = main(["mesh", *source])
    printed = capfd.readouterr()
    if row["measure"] == "refused":
        assert (status, "part of a partitioned mesh" in printed.err) == (2, True)
        return
    assert (status, printed.err) == (0, "")
    mesh, tolerance = json.loads(printed.out), float(row["tolerance"])
    # Some slivers are folded over, and count twice.
    tolerance = 1e-5 if file.name == "slivers.vtu" else tolerance
    assert mesh["measure"] == pytest.approx(float(row["measure"]), rel=tolerance)
    if row["tag"]:
        expected = pytest.approx(float(row["tag_measure"]), rel=tolerance)
        assert mesh["tags"][row["tag"]]["measure"] == expected
    assert TRAITS.get(file.name, bool)(mesh)
    # A closed surface has no boundary on which to fix u.
    data = ["-f", "1"] if mesh["boundary_facets"] else ["-f", "x"]
    assert main(["solve", *source, "-p", "3", *data, "--tol", "1e-4", "-q"]) == 0
    assert json.loads(capfd.readouterr().out)["status"] == "converged"
