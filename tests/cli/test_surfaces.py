"""Distances on a sphere, from a file to the output and the report."""

import meshio
import numpy as np
import pytest

import pkac
from tests.cli.running import refused, run, solved
from tests.scheme.test_surfaces import sphere

GLOBE = sphere(1000)


@pytest.fixture
def file(tmp_path):
    meshio.write(tmp_path / "globe.stl", meshio.Mesh(GLOBE.points, {"triangle": GLOBE.cells}))
    return tmp_path / "globe.stl"


def test_the_distance_from_a_cap_is_written_stored_and_reported(file, tmp_path, monkeypatch):
    monkeypatch.setattr("pkac.plots.raster.PIXELS", 96)
    monkeypatch.setattr("pkac.report.pictures._DPI", 30)
    out, store, page = (tmp_path / name for name in ("u.vtu", "run.zarr", "run.html"))
    line = "-p 100 -f 1 --interface 'cap:z > 0.9' --dirichlet cap:0 --at 0,0,-1"
    record = solved(line, file, "-o", out, "--store", store)
    assert (record["dim"], record["surface"]) == (2, True)
    assert record["u_at"][0] == pytest.approx([np.pi - np.arccos(0.9)], rel=0.04)
    written = meshio.read(out)
    assert written.points == pytest.approx(pkac.read_mesh(file).points)
    distance = np.maximum(np.arccos(written.points[:, 2]) - np.arccos(0.9), 0)
    assert written.point_data["u"] == pytest.approx(distance, abs=0.1)
    corners = written.points[written.cells[0].data]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    assert np.abs(np.sum(normals * written.cell_data["flux"][0], axis=1)).max() < 1e-12
    assert "p = 100 on a surface" in run("show", store).out
    distances = pkac.analysis.natural_distance(store, of="gradient")
    assert distances[-1] < 1e-5
    assert run("report", store, "-o", page).status == 0
    assert page.read_text("utf-8").count("from the back.</figcaption>") == 3


def test_a_closed_surface_says_that_it_has_no_boundary(file):
    assert "--interface" in run("mesh", file).out
    assert "closed surface" in refused("solve -p 3 --neumann 1", file)
    assert "Physical Volume" in refused("solve -p 3 -f 1", file)
