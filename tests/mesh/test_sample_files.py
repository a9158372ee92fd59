"""Files of every format, and small ones that are easy to misread. They are kept outside."""

import csv
from pathlib import Path

import meshio
import numpy as np
import pytest

import pkac
from pkac.mesh.describe import describe

SHARED = Path(__file__).parents[3] / "shared"
TABLES = [SHARED / folder / "expected.tsv" for folder in ("formats", "inputs")]
if not all(table.exists() for table in TABLES):
    pytest.skip("the folders ../shared/formats and inputs are absent", allow_module_level=True)
ROWS = {
    Path(row["file"]).name: row | {"file": table.parent / row["file"]}
    for table in TABLES
    for row in csv.DictReader(table.read_text(encoding="utf-8").splitlines(), delimiter="\t")
}
# Its vertices lie up to 3e-6 outside the cube. This is the volume of their convex hull.
ROWS["slivers.vtu"]["measure"] = "1.000009077"


def read(name):
    file, (flag, *second) = ROWS[name]["file"], ROWS[name]["flags"].split(" ")
    facets = file.parent / second[0] if flag == "--facets" else None
    return pkac.read_mesh(file, facets=facets, merge=flag == "--merge")


@pytest.mark.parametrize("name", ROWS)
def test_measures_and_a_solve(name, capfd):
    row = ROWS[name]
    if row["measure"] == "refused":
        with pytest.raises(pkac.InputError, match="one part of a partitioned mesh"):
            read(name)
        return
    mesh, tolerance = read(name), float(row["tolerance"])
    found = describe(mesh)
    assert capfd.readouterr() == ("", "")
    assert found["measure"] == pytest.approx(float(row["measure"]), rel=tolerance)
    if row["tag"]:
        measure = found["tags"][row["tag"]]["measure"]
        assert measure == pytest.approx(float(row["tag_measure"]), rel=tolerance)
    # Nothing holds u on a closed surface, so its load must balance.
    is_closed = found["boundary_facets"] == 0
    centre = np.average(mesh.points[mesh.cells, 0].mean(axis=1), weights=mesh.volumes)
    assert pkac.solve(pkac.Problem(mesh, p=100, f=f"x - {centre}" if is_closed else 1)).converged


def tag_boxes(name):
    return {tag: each["bounding_box"] for tag, each in describe(read(name))["tags"].items()}


def test_where_things_lie():
    assert describe(read("empty_shift.inp"))["bounding_box"] == [[0, 5], [1, 6]]
    assert read("empty_coordinate.inp").points.min(axis=0).tolist() == [0, 0]
    bottom, top = [[0, 0], [1, 0]], [[0, 1], [1, 1]]
    assert tag_boxes("set_and_surface_alike.inp")["WALL"] == bottom
    assert tag_boxes("two_tag_grids.xdmf") == {"inlet": bottom, "outlet": top}
    assert tag_boxes("included_geometry.xdmf") == {"7": bottom}
    assert read("sets.xdmf").region("left").tolist() == [3]
    assert describe(read("loose_cells.vtu"))["pieces"] == 1
    lengths = [tag["measure"] for tag in describe(read("mesh.xdmf"))["tags"].values()]
    assert sum(lengths) == pytest.approx(4.792464092)


@pytest.mark.parametrize(
    ("name", "words"), [("slivers.vtu", "are slivers"), ("names_without_tags.msh", "SaveAll")]
)
def test_a_solve_remarks(name, words):
    assert words in " ".join(pkac.solve(pkac.Problem(read(name), p=100, f=1)).remarks)


def test_the_output_of_another_plane_lies_on_the_input(tmp_path):
    given = meshio.read(ROWS["xz_plane.msh"]["file"]).points
    result = pkac.solve(pkac.Problem(read("xz_plane.msh"), p=10, f=1))
    result.write(tmp_path / "u.vtu")
    assert meshio.read(tmp_path / "u.vtu").points == pytest.approx(given)
    assert result.at(given) == pytest.approx(result.u)
