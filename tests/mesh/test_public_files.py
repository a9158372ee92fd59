"""Other people's mesh files, with certified energies. They are kept outside the project."""

import csv
from pathlib import Path

import pytest

import pkac

FOLDER = Path(__file__).parents[3] / "shared" / "meshes"
TABLE = FOLDER / "expected.tsv"
LINES = TABLE.read_text(encoding="utf-8").splitlines() if TABLE.exists() else []
if not LINES:
    pytest.skip("the folder ../shared/meshes is absent", allow_module_level=True)
ROWS = list(csv.DictReader(LINES, delimiter="\t"))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']}-{row['dirichlet_tag']}")
def test_measure_and_energy(row, capfd):
    expected = row["energy_at_p100_f1"]
    mesh = pkac.read_mesh(FOLDER / row["file"])
    assert capfd.readouterr() == ("", "")
    assert mesh.measure == pytest.approx(float(row["measure"]), rel=1e-9, abs=0)
    assert mesh.labels.remarks or "say so" not in row["trait"]
    result = pkac.solve(pkac.Problem(mesh, p=100, f=1, dirichlet={row["dirichlet_tag"] or None: 0}))
    assert result.status == "converged"
    if expected not in ("any", "refused"):  # The table refuses all but triangles and tetrahedra.
        assert result.energy == pytest.approx(float(expected), rel=1e-7, abs=0)
