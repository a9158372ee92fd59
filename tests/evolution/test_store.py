import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray
import zarr

import pkac
from tests.evolution.killer import DATA, mesh

SHORT = {"p": 2, "time": 0.3, "time_steps": 3}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("evolution") / "whole.zarr"
    pkac.evolve(mesh(), store=path, **DATA)
    return path


def assert_same(path, whole):
    one, other = (
        xarray.load_dataset(each, engine="zarr").drop_vars("seconds") for each in (path, whole)
    )
    xarray.testing.assert_equal(one, other)


def stop_after(number):
    def callback(step):
        if step.time_step == number:
            raise KeyboardInterrupt

    return callback


def test_the_root_has_every_time_as_memory_has(whole):
    held, tree = pkac.evolve(mesh(), **DATA), pkac.open_run(whole)
    assert tree["u"].dims == ("time", "vertex", "component")
    assert tree["time"].values.tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    assert np.array_equal(tree["u"].sel(time=0.3), held.states[3].u)
    assert np.array_equal(tree["contact"][-1], held.last.contact)
    assert set(tree["changes"].data_vars) == {"source", "lower"}
    loaded = pkac.load_result(whole)
    assert loaded.history.drop_vars("seconds").identical(held.history.drop_vars("seconds"))
    assert loaded.to_dict() | {"seconds": 0} == held.to_dict() | {"seconds": 0}


def test_an_interrupted_evolution_and_an_extended_one_go_on_to_the_last_bit(whole, tmp_path):
    path = tmp_path / "run.zarr"
    with pytest.raises(pkac.Interrupted, match=r"after t = 0\.2") as stop:
        pkac.evolve(
            mesh(), store=path, callback=stop_after(2), **DATA | {"time": 0.4, "time_steps": 4}
        )
    assert stop.value.result.status == pkac.verify(path).status == "interrupted"
    assert pkac.resume(path).time == 0.4
    for time, message in ((0.45, "multiple of the time step 0.1"), (0.3, "already reached")):
        with pytest.raises(pkac.InputError, match=message):
            pkac.resume(path, time=time)
    assert pkac.resume(path, time=0.6).converged
    assert_same(path, whole)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.slow
def test_a_killed_evolution_opens_verifies_and_resumes(whole, tmp_path):
    count = 5
    command = [sys.executable, "-m", "tests.evolution.killer", tmp_path, str(count)]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True)
    for path in sorted(tmp_path.glob("[0-9]*.zarr")):
        assert pkac.verify(path).steps >= 1
        assert pkac.resume(path).converged
        assert_same(path, whole)
    assert len(list(tmp_path.iterdir())) == 2 * count


@pytest.mark.slow
def test_a_step_that_stops_short_is_not_recorded_and_can_be_tried_again(whole, tmp_path):
    path = tmp_path / "run.zarr"
    with pytest.raises(pkac.StoppedShort, match="step_limit after t = 0: raise max_steps") as stop:
        pkac.evolve(mesh(), store=path, max_steps=2, **DATA)
    assert (stop.value.result.converged, len(stop.value.result.states)) == (False, 1)
    assert pkac.verify(path).status == "step_limit"
    pkac.resume(path, max_steps=100)
    assert_same(path, whole)


@pytest.mark.slow
def test_only_the_callables_that_later_times_need_must_be_given_again(tmp_path):
    def rain(points, t):
        return t * points[:, 0]

    path, data = tmp_path / "run.zarr", {"f": rain, "coefficient": lambda at: 1 + at[:, 1], **SHORT}
    with pytest.raises(pkac.Interrupted):
        pkac.evolve(mesh(), store=path, callback=stop_after(1), **data)
    with pytest.raises(pkac.InputError, match="function given for f"):
        pkac.resume(path)
    with pytest.raises(pkac.InputError, match="no longer gives the stored values"):
        pkac.resume(path, problem={"f": lambda points, t: t})
    assert np.array_equal(pkac.resume(path, problem={"f": rain}).u, pkac.evolve(mesh(), **data).u)
    assert pkac.verify(path).steps == 3


def test_a_store_is_replaced_only_on_request_and_once_a_time_step_is_done(whole, tmp_path):
    path = shutil.copytree(whole, tmp_path / "run.zarr")
    with pytest.raises(pkac.InputError, match="already holds a run"):
        pkac.evolve(mesh(), store=path, **SHORT)
    with pytest.raises(pkac.InputError, match="never replaced"):
        pkac.solve(pkac.Problem(mesh(), 2, 1), store=path, overwrite=True)
    with pytest.raises(pkac.InputError, match=r"at t = 0\.1, at p = inf no u"):
        pkac.evolve(mesh(), dirichlet="2*x", store=path, overwrite=True, **SHORT | {"p": np.inf})
    assert_same(path, whole)
    pkac.evolve(pkac.domain("square", grid=2), f=1, store=path, overwrite=True, **SHORT)
    assert pkac.verify(path).steps == 3
    assert not (path / "force").exists()
    assert [each.name for each in tmp_path.iterdir()] == ["run.zarr"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("u", "step 1: u is not the one"),
        ("flux", "step 1: best_flux is not feasible"),
        ("changes/source", "step 1: best_flux is not feasible"),
        ("proof/discrete_lower", "step 1: discrete_lower"),
        *((name, f"step 1: {name}") for name in ("time", "energy", "integral", "u_max", "change")),
        ("error_bound", "step 1: error_bound"),
        ("gap", "step 1: gap"),
        ("tol", "step 1: its gap of .* is above tol"),
    ],
)
def test_verify_finds_a_changed_value(whole, tmp_path, name, message):
    array = zarr.open_array(shutil.copytree(whole, tmp_path / "run.zarr") / name, mode="r+")
    array[1] = array[1] * (1e-9 if name in ("gap", "tol") else 1 - 1e-5)
    with pytest.raises(pkac.VerificationError, match=message):
        pkac.verify(tmp_path / "run.zarr")
