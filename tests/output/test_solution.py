import meshio
import numpy as np
import pytest

from pkac.mesh.domains import domain
from pkac.mesh.mesh import Labels, Mesh
from pkac.mesh.simplices import signed_volumes
from pkac.output import check_output, write_solution
from pkac.support.errors import InputError

FORMATS = pytest.mark.parametrize("suffix", [".vtu", ".xdmf"])
SQUARE = domain("square", grid=2)


def fields(mesh, components=1):
    random = np.random.default_rng(0)
    u = random.normal(size=(len(mesh.points), components))
    flux = random.normal(size=(len(mesh.cells), components, mesh.dim))
    return np.asfortranarray(u), np.asfortranarray(flux)


def with_regions(regions, aliases=None):
    labels = Labels(regions=regions, region_aliases=aliases or {})
    return Mesh.trusted(SQUARE.points, SQUARE.cells, labels)


@FORMATS
@pytest.mark.parametrize("name", ["square", "cube"])
@pytest.mark.parametrize(
    ("components", "u_width", "flux_rows"), [(1, 1, 1), (2, 3, 3), (3, 3, 3), (6, 6, 6)]
)
def test_fields_come_back_exactly_and_padded(
    tmp_path, suffix, name, components, u_width, flux_rows
):
    mesh = domain(name, grid=2)
    u, flux = fields(mesh, components)
    write_solution(tmp_path / f"out{suffix}", mesh, u, flux, mesh.volumes)
    back = meshio.read(tmp_path / f"out{suffix}")

    wanted_u = np.zeros((len(u), u_width))
    wanted_u[:, :components] = u
    wanted_flux = np.zeros((len(flux), flux_rows, 3))
    wanted_flux[:, :components, : mesh.dim] = flux
    assert np.array_equal(back.point_data["u"].reshape(len(u), -1), wanted_u)
    assert np.array_equal(back.cell_data["flux"][0].reshape(len(flux), -1, 3), wanted_flux)
    assert np.array_equal(back.cell_data["indicator"][0], mesh.volumes)
    assert np.array_equal(back.points[:, : mesh.dim], mesh.points)
    cells = back.cells[0].data
    assert np.array_equal(np.sort(cells), np.sort(mesh.cells))
    assert (signed_volumes(mesh.points, cells) > 0).all()


def test_a_scalar_needs_no_component_axis(tmp_path):
    u, flux = fields(SQUARE)
    write_solution(tmp_path / "out.vtu", SQUARE, u[:, 0], flux[:, 0])
    back = meshio.read(tmp_path / "out.vtu")
    assert np.array_equal(back.point_data["u"], u[:, 0])
    assert list(back.cell_data) == ["flux"]


@FORMATS
def test_regions_keep_their_numbers_and_names(tmp_path, suffix):
    awkward = 'Stück <"a" & b>'
    regions = {"steel": np.arange(4), "3": np.array([4]), awkward: np.array([0, 5])}
    mesh = with_regions(regions, {"7": "steel"})
    write_solution(tmp_path / f"out{suffix}", mesh, *fields(mesh))
    data = meshio.read(tmp_path / f"out{suffix}").cell_data
    assert data["region"][0].tolist() == [8, 7, 7, 7, 3, 8, 0, 0]
    for name, cells in regions.items():
        assert np.flatnonzero(data[f"in_{name}"][0]).tolist() == cells.tolist()


@FORMATS
def test_accents_and_upper_case_in_the_name(tmp_path, suffix):
    path = tmp_path / f"Lösung 1:2{suffix.upper()}"
    u, flux = fields(SQUARE)
    write_solution(path, SQUARE, u, flux)
    write_solution(path, SQUARE, 2 * u, flux)
    assert np.array_equal(meshio.read(path).point_data["u"], 2 * u[:, 0])
    beside = ["L%C3%B6sung%201%3A2.h5"] if suffix == ".xdmf" else []
    assert [file.name for file in tmp_path.iterdir() if file != path] == beside


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(path, *_, **__):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    path = tmp_path / "out.vtu"
    path.write_text("old")
    monkeypatch.setattr(meshio, "write", full_disk)
    with pytest.raises(InputError, match=r"out\.vtu: no space left"):
        write_solution(path, SQUARE, *fields(SQUARE))
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("out.txt", r"must end in \.vtu or \.xdmf"),
        ("absent/out.vtu", "there is no folder"),
        ("folder.vtu", "it is a folder"),
        ("x" * 300 + ".vtu", "too long"),
        ("data.xdmf", "would replace the file"),
    ],
)
def test_bad_paths_are_refused_without_a_trace(tmp_path, name, cause):
    (tmp_path / "folder.vtu").mkdir()
    (tmp_path / "data.h5").write_text("a user's data")
    with pytest.raises(InputError, match=cause):
        check_output(tmp_path / name)
    assert {file.name for file in tmp_path.iterdir()} == {"folder.vtu", "data.h5"}
