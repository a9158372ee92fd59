"""Runs that are cut off by SIGTERM or by a lack of memory."""

import os
import signal

import pytest

import pkac
from pkac import api
from pkac.store.interrupts import terminable, uninterrupted
from pkac.store.writer import Writer
from tests.cli.running import run
from tests.store.runs import ADAPTIVE, assert_same_result, lshape

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def terminate():
    assert callable(signal.getsignal(signal.SIGTERM)), "the signal would end the tests"
    signal.raise_signal(signal.SIGTERM)


def fail_after_the_second_mesh(monkeypatch, fail):
    """Have the scheme call ``fail`` when it is about to make the third mesh."""
    scheme = api.run

    def steps(*arguments):
        for step in scheme(*arguments):
            yield step
            if (step.mesh_level, step.action) == (1, "refine"):
                fail()

    monkeypatch.setattr(api, "run", steps)


def raising(error):
    def fail(*_):
        raise error

    return fail


def ask_ngsolve_for_too_much():
    import ngsolve

    ngsolve.BaseVector(10**17)


@pytest.mark.parametrize(
    "fail",
    [
        ask_ngsolve_for_too_much,
        raising(RuntimeError("std::bad_alloc\nin Assemble BilinearForm")),
        raising(ImportError("libx.so: failed to map segment from shared object")),
    ],
)
def test_out_of_memory_gives_the_last_mesh_and_a_store_to_resume(monkeypatch, fail):
    unbroken = pkac.solve(lshape(), **ADAPTIVE)
    fail_after_the_second_mesh(monkeypatch, fail)
    with pytest.raises(pkac.StoppedShort, match="more memory") as stop:
        pkac.solve(lshape(), store="run.zarr", **ADAPTIVE)
    result = stop.value.result
    second = unbroken.history.where(unbroken.history.mesh_level == 1, drop=True).isel(step=-1)
    assert (result.status, result.energy) == ("memory_limit", second.energy)
    assert result.continuous_bounds == (second.continuous_lower, second.continuous_upper)
    assert_same_result(pkac.load_result("run.zarr"), result)
    pkac.verify("run.zarr")
    assert_same_result(pkac.resume("run.zarr"), unbroken)


def test_the_command_delivers_what_the_memory_held(monkeypatch):
    fail_after_the_second_mesh(monkeypatch, raising(MemoryError()))
    outcome = run("solve lshape --grid 2 -p 10 -f 2 --adapt 0.01 -o u.vtu --json")
    assert (outcome.status, outcome.json["status"]) == (3, "memory_limit")
    assert len(pkac.read_mesh("u.vtu").points) == outcome.json["vertices"]


def test_the_result_outlives_a_last_commit_that_finds_no_memory(monkeypatch):
    commit = Writer._commit

    def fail():
        monkeypatch.setattr(Writer, "_commit", raising(MemoryError()))
        raise MemoryError

    fail_after_the_second_mesh(monkeypatch, fail)
    assert pkac.solve(lshape(), store="run.zarr", check=False, **ADAPTIVE).status == "memory_limit"
    monkeypatch.setattr(Writer, "_commit", commit)
    assert pkac.resume("run.zarr").converged


def test_another_error_is_not_taken_for_a_lack_of_memory(monkeypatch):
    fail_after_the_second_mesh(monkeypatch, raising(RuntimeError("singular")))
    with pytest.raises(RuntimeError, match="singular"):
        pkac.solve(lshape(), **ADAPTIVE)


@posix
def test_sigterm_interrupts_a_case_and_a_resumed_run(tmp_path):
    (tmp_path / "a.toml").write_text('mesh = "lshape"\ngrid = 2\np = 10\nf = 2')
    case = pkac.load_case("a.toml", store="run.zarr", output="u.vtu")
    with pytest.raises(pkac.Interrupted):
        case.solve(callback=lambda _: terminate())
    assert len(pkac.read_mesh("u.vtu").cells) == 24
    with pytest.raises(pkac.Interrupted) as stop:
        pkac.resume("run.zarr", callback=lambda step: step.step == 2 and terminate())
    assert stop.value.result.to_dict()["steps"] == 3
    assert_same_result(pkac.load_result("run.zarr"), stop.value.result)
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


@posix
def test_a_programs_own_handler_stays():
    calls = []
    before = signal.signal(signal.SIGTERM, lambda *_: calls.append(1))
    try:
        result = pkac.solve(lshape(), callback=lambda step: step.step == 1 and terminate())
    finally:
        signal.signal(signal.SIGTERM, before)
    assert (result.status, calls) == ("converged", [1])


@posix
def test_sigterm_waits_for_what_is_being_saved_and_acts_once():
    events = []
    with terminable():
        try:
            with uninterrupted():
                terminate()
                events.append("saved")
        except KeyboardInterrupt:
            terminate()
            events.append("interrupted")
    assert events == ["saved", "interrupted"]
