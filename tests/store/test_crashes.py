"""Whatever ends a run, its store holds whole steps and can be resumed."""

import errno
import json
import os
import signal
import stat
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

import pkac
from pkac.store import hierarchy, writer
from pkac.store.reader import Run
from tests.store.runs import (
    ADAPTIVE,
    assert_begins,
    assert_same_result,
    assert_same_store,
    files,
    lshape,
    plain,
)

ROOT = Path(__file__).parents[2]


def python(*arguments):
    subprocess.run([sys.executable, *map(str, arguments)], cwd=ROOT, check=True, timeout=600)


def assert_recovers(path, unbroken):
    """Returns the number of steps that the store held."""
    result, whole = unbroken
    held = assert_begins(plain(path), whole)
    assert pkac.verify(path).steps == held
    assert_same_result(pkac.resume(path), result)
    assert_same_store(plain(path), whole)
    assert not [name for name in files(path) if name.endswith(".partial")]
    return held


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
@pytest.mark.parametrize("kills", [3, pytest.param(30, marks=pytest.mark.slow)])
def test_a_run_killed_at_random_moments_resumes_to_the_unbroken_one(tmp_path, unbroken, kills):
    python("-m", "tests.store.killer", tmp_path, kills)
    held = {assert_recovers(path, unbroken) for path in tmp_path.glob("[0-9]*.zarr")}
    assert len(held) > 1, "the kills did not fall within the runs"


def fill_disk(monkeypatch, after):
    """From the write of this number on, only half of each file fits."""
    replace, writes = hierarchy._replace, count()

    def half_of(pieces):
        data = b"".join(map(bytes, pieces))
        yield data[: len(data) // 2]
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def filling(file, pieces, **how):
        replace(file, pieces if next(writes) < after else half_of(pieces), **how)

    monkeypatch.setattr(hierarchy, "_replace", filling)


@pytest.mark.parametrize("after", [170, 500])
def test_a_full_disk_is_one_message_and_loses_no_commit(path, unbroken, eager, monkeypatch, after):
    with monkeypatch.context() as patch:
        fill_disk(patch, after)
        with pytest.raises(pkac.InputError, match=r"No space left.*whole up to step \d+"):
            pkac.solve(lshape(), store=path, **ADAPTIVE)
    assert assert_recovers(path, unbroken) < len(unbroken[0].history.step)


def test_a_disk_that_is_full_at_once_leaves_nothing(path, monkeypatch):
    fill_disk(monkeypatch, 5)
    with pytest.raises(pkac.InputError, match="No space left"):
        pkac.solve(lshape(), store=path)
    assert not list(path.parent.iterdir())


@pytest.mark.parametrize("how", ["resume", "overwrite"])
def test_no_write_shows_before_its_commit(path, monkeypatch, how):
    def shown():
        run = Run(path)
        arrays = [*run.columns.values(), *run.iterate(), run.solution().u, run.mesh().points]
        return repr([each.tolist() for each in arrays]), run.checkpoint()["step"]

    pkac.solve(lshape(), store=path, max_steps=2, check=False, keep="last")
    replace, states = hierarchy._replace, [shown()]

    def spy(file, data, **how):
        if file == path / "zarr.json":
            assert shown() == states[-1]
        replace(file, data, **how)
        if file == path / "zarr.json":
            states.append(shown())

    monkeypatch.setattr(hierarchy, "_replace", spy)
    monkeypatch.setattr(writer, "COMMIT_SECONDS", 1e9)
    if how == "resume":
        pkac.resume(path, max_steps=100)
    else:
        pkac.solve(pkac.Problem(pkac.domain("square", grid=3), 4, f=1), store=path, overwrite=True)
    assert len(set(states)) == 3


@pytest.mark.skipif(os.name != "posix", reason="needs folders that can be flushed")
def test_all_that_a_commit_shows_is_on_the_disk_before_it(path, eager, monkeypatch):
    """A model of a power cut: it spares a file's bytes and a folder's names as last flushed."""
    disk, rename, commits = {}, Path.replace, []

    def fsync(descriptor):
        status = os.fstat(descriptor)
        is_folder = stat.S_ISDIR(status.st_mode)
        names = is_folder and {entry.name: entry.inode() for entry in os.scandir(descriptor)}
        disk[status.st_ino] = names if is_folder else (status.st_size, status.st_mtime_ns)

    def assert_spared(file, top):
        status = file.stat()
        assert disk[status.st_ino] == (status.st_size, status.st_mtime_ns)
        while file != top:
            assert disk[file.parent.stat().st_ino][file.name] == file.stat().st_ino
            file = file.parent

    def replace(partial, file):
        if file.name == "zarr.json" and b'"pkac run"' in partial.read_bytes():
            commits.append(json.loads(partial.read_bytes()))
            for name, node in commits[-1]["consolidated_metadata"]["metadata"].items():
                for chunk in hierarchy.chunk_files(node) if "shape" in node else ():
                    assert_spared(file.parent / name / chunk, file.parent)
        return rename(partial, file)

    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(Path, "replace", replace)
    for _ in pkac.iterate(lshape(), store=path, max_steps=4, **ADAPTIVE):
        assert_spared(path / "zarr.json", path.parent)
    assert len(commits) == 4


def test_ctrl_c_within_a_write_finishes_the_record(path, unbroken, eager, monkeypatch):
    replace, writes = hierarchy._replace, count()

    def pressing(file, data, **how):
        if next(writes) == 300:
            signal.raise_signal(signal.SIGINT)
        replace(file, data, **how)

    monkeypatch.setattr(hierarchy, "_replace", pressing)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            pkac.solve(lshape(), store=path, **ADAPTIVE)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert isinstance(caught.value, pkac.Interrupted)
    assert caught.value.result.status == plain(path).attrs["status"] == "interrupted"
    assert_same_result(caught.value.result, pkac.load_result(path))
    assert_recovers(path, unbroken)


def test_an_error_in_a_callback_finishes_the_record(path):
    with pytest.raises(ZeroDivisionError):
        pkac.solve(lshape(), store=path, callback=lambda step: 1 / (3 - step.step))
    assert pkac.verify(path).steps == 4
    assert pkac.load_result(path).status == "interrupted"


def test_leaving_a_loop_finishes_the_record(path, unbroken):
    for step in pkac.iterate(lshape(), store=path, **ADAPTIVE):
        if step.action == "refine":
            break
    assert plain(path).attrs["status"] == "interrupted"
    assert assert_recovers(path, unbroken) == step.step + 1


def test_steps_that_are_still_held_at_exit_finish_the_record(path):
    script = (
        "import pkac, sys; from tests.store.runs import lshape;"
        "steps = pkac.iterate(lshape(), store=sys.argv[1]); next(steps), next(steps)"
    )
    python("-W", "error", "-c", script, path)
    assert (pkac.verify(path).status, pkac.verify(path).steps) == ("interrupted", 2)
    assert list(path.parent.iterdir()) == [path]


def test_a_step_is_committed_once_the_interval_has_passed(path, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(writer, "monotonic", lambda: now[0])
    held = []
    for _ in pkac.iterate(lshape(), store=path, method="kacanov", max_steps=8):
        held.append(len(Run(path).columns["step"]))
        now[0] += 0.4 * writer.COMMIT_SECONDS
    assert held == [1, 1, 1, 4, 4, 4, 7, 8]


def test_a_reader_keeps_its_commit_while_the_run_goes_on(path, eager):
    steps = pkac.iterate(lshape(), store=path, keep="last")
    first = next(steps)
    run = Run(path)
    assert run.attrs["status"] == "unfinished"
    assert pkac.load_result(path).status == "interrupted"
    assert len(list(steps)) > 3
    assert (run.last_step().u == first.u).all()
    assert (run.solution().flux == first.solution.flux).all()
