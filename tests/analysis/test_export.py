import shutil
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest

import pkac
from pkac.analysis import history, state
from tests.analysis.stores import store
from tests.cli.running import refused, run


def frames(path):
    sets = ElementTree.parse(path).iter("DataSet")
    return {int(each.get("timestep")): path.parent / each.get("file") for each in sets}


@pytest.mark.parametrize(
    ("flags", "moment"), [("", {}), ("--step -2", {"step": -2}), ("--level 1", {"level": 1})]
)
def test_one_state_is_written(tmp_path, flags, moment):
    outcome = run(f"export {flags} -o", tmp_path / "u.vtu", store("adaptive"))
    assert (outcome.status, outcome.out, outcome.err) == (0, "", "")
    written, expected = meshio.read(tmp_path / "u.vtu"), state(store("adaptive"), **moment)
    assert np.array_equal(written.point_data["u"], expected.u[:, 0])
    assert np.array_equal(written.cell_data["flux"][0][:, :2], expected.flux[:, 0])


def test_a_series_has_every_step_with_the_same_fields(tmp_path):
    path = tmp_path / 'é & "b".pvd'
    pkac.export(pkac.open_run(store("adaptive")), path)
    found = frames(path)
    assert list(found) == list(history(store("adaptive")).step)
    for step in (0, len(found) - 1):
        written = meshio.read(found[step])
        assert np.array_equal(written.point_data["u"], state(store("adaptive"), step).u[:, 0])
        assert set(written.cell_data) == {"flux", "indicator"}


def test_a_series_replaces_the_one_before_and_nothing_else(tmp_path):
    pkac.export(store("low"), tmp_path / "s.pvd")
    (notes := tmp_path / "s_steps" / "notes.vtu").touch()
    pkac.export(store("levels"), tmp_path / "s.pvd")
    found = frames(tmp_path / "s.pvd")
    assert list(found) == list(history(store("levels"), "levels").step)
    assert set(notes.parent.iterdir()) == {notes, *found.values()}


def test_a_failed_export_leaves_the_series_before(tmp_path):
    damaged = shutil.copytree(store("adaptive"), tmp_path / "run.zarr")
    shutil.rmtree(damaged / "levels" / "0002")
    (out := tmp_path / "out").mkdir()
    pkac.export(store("low"), out / "s.pvd")
    before = {file: file.is_file() and file.read_bytes() for file in out.rglob("*")}
    assert "damaged" in refused("export -o", out / "s.pvd", damaged)
    assert {file: file.is_file() and file.read_bytes() for file in out.rglob("*")} == before


def test_a_series_has_one_scale_and_names_it(tmp_path):
    first, last = state(store("huge"), 0), state(store("huge"), -1)
    outcome = run("export -o", tmp_path / "s.pvd", store("huge"))
    assert f"flux is divided by 1e{last.log10_flux_scale:.0f}" in outcome.err
    assert first.log10_flux_scale != last.log10_flux_scale
    written = meshio.read(frames(tmp_path / "s.pvd")[0]).cell_data["flux"][0][:, :2]
    factor = 10 ** (first.log10_flux_scale - last.log10_flux_scale)
    assert np.allclose(written, first.flux[:, 0] * factor, rtol=1e-11, atol=0)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o u.png", "must end in .vtu or .xdmf or .pvd"),
        ("-o s.pvd --step 0", "holds all steps"),
        ("-o u.vtu --step 0", "keep was 'last'"),
        ("-o u.vtu --step x", "--step"),
        ("-o nowhere/s.pvd", "no folder"),
        ("-o taken.pvd", "would replace the file"),
        ("", "--output"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken_steps").touch()
    assert message in refused(f"export {flags}", store("last"))
    assert [file.name for file in tmp_path.iterdir()] == ["taken_steps"]
