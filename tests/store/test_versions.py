"""Stores that earlier releases wrote. Every later pkac must read them."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

import pkac
from pkac.store import hierarchy
from pkac.store.document import FORMAT_VERSION
from tests.store import pinned
from tests.store.runs import plain


@pytest.fixture
def old(path):
    shutil.unpack_archive(pinned.FOLDER / "version1.zarr.zip", path)
    return path


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_it_opens_verifies_and_resumes(path, version):
    archive = pinned.FOLDER / f"version{version}.zarr.zip"
    if version == FORMAT_VERSION and not archive.exists():
        pinned.write(archive := path.with_suffix(".zip"))
    shutil.unpack_archive(archive, path)
    tree = pkac.open_run(path)
    assert (tree.attrs["format_version"], tree.attrs["status"]) == (version, "interrupted")
    assert list(plain(path)["levels"].children) == ["0000", "0001"]
    steps = pkac.verify(path).steps
    stored = pkac.load_result(path)
    assert list(stored.mesh.tags) == ["left", "right", "bottom", "top"]
    xr.testing.assert_identical(tree["history"].to_dataset(), stored.history)

    result, fresh = pkac.resume(path), pkac.solve(stored.problem)
    assert pkac.verify(path).steps > steps
    assert plain(path).attrs["format_version"] == FORMAT_VERSION
    xr.testing.assert_identical(plain(path)["history"].to_dataset(), result.history)
    assert result.u_settled
    assert result.energy == pytest.approx(fresh.energy, rel=1e-7)
    np.testing.assert_allclose(result.u, fresh.u, atol=2e-3)
    assert len(pkac.resume(path, adapt=0.15).mesh.points) > len(stored.mesh.points)


@pytest.mark.parametrize(
    ("name", "energy", "most_steps"),
    [
        ("refining", -1.143661276, 17),
        ("below_2", -0.1238166277, 7),
        ("settling", 9.774293174e51, 30),
    ],
)
def test_a_run_that_release_0_1_left_halfway_goes_on(tmp_path, name, energy, most_steps):
    """It stopped before a refinement, at p < 2 with boundary data, or two steps after the gap.

    The numbers are those of that release's unbroken run. Its last mesh is not today's.
    """
    shutil.unpack_archive(pinned.FOLDER / "version1-halfway.zip", tmp_path)
    path = tmp_path / f"{name}.zarr"
    assert pkac.open_run(path).attrs["format_version"] == 1
    assert pkac.verify(path).status == "interrupted"
    stored, result = pkac.load_result(path), pkac.resume(path)
    assert stored.history.sizes["step"] < pkac.verify(path).steps <= most_steps
    assert result.u_settled
    exact = pkac.solve(result.problem, u_tol=1e-6)
    assert result.energy == pytest.approx(exact.energy, rel=1e-7)
    if name == "refining":
        assert result.continuous_bounds[0] < energy
        assert result.energy == pytest.approx(energy, rel=1e-3)
    else:
        assert result.energy == pytest.approx(energy, rel=1e-7)
    np.testing.assert_allclose(result.u, exact.u, atol=1e-3)


def test_what_an_older_store_lacks_is_nan_or_the_default(old):
    names = ["linear_seconds", "dofs", "descent"]
    root = json.loads((old / "zarr.json").read_text())
    del root["attributes"]["options"]["theta"]
    for name in names:
        del root["consolidated_metadata"]["metadata"][f"history/{name}"]
        shutil.rmtree(old / "history" / name)
    (old / "zarr.json").write_text(json.dumps(root))
    for history in (pkac.open_run(old)["history"].to_dataset(), pkac.load_result(old).history):
        assert history[names].to_dataarray().isnull().all()

    result = pkac.resume(old, callback=(steps := []).append)
    assert steps[0].options.theta == 0.5
    for history in (result.history, plain(old)["history"].to_dataset()):
        for name in names:
            expected = [np.nan] * steps[0].step + [getattr(step, name) for step in steps]
            np.testing.assert_array_equal(history[name], expected)


def test_the_version_changes_only_with_a_commit(old, monkeypatch):
    before, replace, seen = plain(old), hierarchy._replace, []

    def spy(file, data, **how):
        if file == old / "zarr.json" and not seen:
            seen.append(plain(old))
        replace(file, data, **how)

    monkeypatch.setattr(hierarchy, "_replace", spy)
    pkac.resume(old)
    xr.testing.assert_identical(seen[0], before)


def test_histories_of_unequal_length_join(old, unbroken):
    result, new = unbroken
    histories = [tree["history"].to_dataset() for tree in (pkac.open_run(old), new)]
    histories.append(result.history.isel(step=slice(2)))
    joined = xr.concat(histories, "run", join="outer", coords="different", compat="equals")
    aligned = xr.align(*histories, join="outer")
    for number, history in enumerate(histories):
        for padded in (joined.isel(run=number), aligned[number]):
            assert padded.action.dropna("step").values.tolist() == history.action.values.tolist()
    assert histories[1].action.values[-1] == "stop"
