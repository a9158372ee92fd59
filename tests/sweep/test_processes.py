"""Sweeps on real processes, which are interrupted and killed."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import dask
import psutil
import pytest
import xarray
from distributed import Client

import pkac
from pkac.sweep import cluster
from pkac.sweep.study import Study
from tests.sweep.waiting import wait_for

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the tests send POSIX signals")

STUDY = """
mesh = "lshape"
keep = "last"
threads = 1

[sweep]
p = [3, 5, 8]
method = ["accelerated", "kacanov"]
f = [2, "[1, 3*x]"]
grid = [2, 3]
"""
DYING = str(Path(__file__).with_name("dying.py"))
TIMES = ["seconds", "linear_seconds"]
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def started(*arguments, **streams):
    """A Python process in a group of its own, none of which outlives the block."""
    command = [sys.executable, *arguments]
    with subprocess.Popen(command, text=True, start_new_session=True, **streams) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def summary_in(folder):
    return xarray.load_dataset(Path(folder, "summary.zarr"), engine="zarr").drop_vars(TIMES)


@pytest.mark.slow
def test_24_runs_that_are_interrupted_and_run_again_give_the_summary_of_an_unbroken_sweep(client):
    Path("study.toml").write_text(STUDY)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with started("-m", "pkac", "sweep", "study.toml", "--workers", "2", **pipes) as process:
        lines = [process.stderr.readline() for _ in range(5)]
        family = [parent := psutil.Process(process.pid), *parent.children(recursive=True)]
        sockets = [each for member in family for each in member.net_connections()]
        os.killpg(process.pid, signal.SIGINT)
        _, complaints = process.communicate(timeout=120)
    assert lines[-1].startswith("[5/24] p = ")
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
    assert process.returncode == 130
    assert "Traceback" not in complaints
    assert complaints.endswith("pending; the same command goes on from here\n")
    assert set(summary_in("study").status.values.flat) == {"converged", "pending"}

    for folder in ("study", "unbroken"):
        pkac.run_sweep("study.toml", folder, scheduler=client)
    assert summary_in("study").identical(summary_in("unbroken"))
    assert (summary_in("study").status == "converged").sum() == 24


def test_the_run_of_a_killed_worker_is_resumed_by_the_other():
    study = {"mesh": "lshape", "grid": 3, "f": 2, "method": "kacanov", "sweep": {"p": [3, 40]}}
    long = Study.of(study).jobs[1]
    store = Path("out", long.store)
    with ExitStack() as stack:
        shared = ["--scheduler-file", "scheduler.json", *ON_LOOPBACK]
        stack.enter_context(started("-m", "distributed.cli.dask_scheduler", "--port", "0", *shared))
        alone = ["--no-nanny", "--nthreads", "1", "--preload", DYING]
        workers = [
            stack.enter_context(started("-m", "distributed.cli.dask_worker", *alone, *shared))
            for _ in range(2)
        ]
        with Client(scheduler_file="scheduler.json", set_as_default=False) as watcher:
            watcher.wait_for_workers(2, timeout=120)
            summary = pkac.run_sweep(study, "out", scheduler=watcher.scheduler.address)
        assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    assert summary.status.values.tolist() == ["converged"] * 2
    unbroken = pkac.solve(long.case.problem(), method="kacanov", threads=1)
    resumed = pkac.load_result(store).history
    assert resumed.drop_vars(TIMES).identical(unbroken.history.drop_vars(TIMES))


@pytest.mark.slow
def test_a_sweep_ends_when_its_scheduler_dies():
    study = {"mesh": "square", "sweep": {"p": [3]}}
    arguments = ["--port", "0", "--scheduler-file", "scheduler.json", *ON_LOOPBACK]
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        started("-m", "distributed.cli.dask_scheduler", *arguments) as scheduler,
        Client(scheduler_file="scheduler.json", set_as_default=False) as client,
    ):

        def kill_once_asked():
            wait_for(lambda: client.futures)
            scheduler.kill()

        threading.Thread(target=kill_once_asked).start()
        summary = pkac.run_sweep(study, "out", scheduler=client)
    assert summary.status.item() == "failed"
    assert "scheduler" in summary.reason.item()


@pytest.mark.slow
def test_a_script_needs_no_guard_and_a_killed_sweep_leaves_no_worker():
    Path("study.toml").write_text(STUDY)
    Path("script.py").write_text(
        "import pkac\npkac.run_sweep('study.toml', 'out', callback=lambda _: print(flush=True))"
    )
    with started("script.py", stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == "\n"
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        wait_for(lambda: not any(map(is_alive, children)))
    assert len(children) > 1
    assert (pkac.run_sweep("study.toml", "out").status == "converged").all()


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.slow
def test_a_run_that_always_kills_its_worker_fails_alone(monkeypatch):
    def attempt(kills):
        if kills:
            os.kill(os.getpid(), signal.SIGKILL)
        return {"status": "converged"}

    monkeypatch.setattr(cluster, "attempt", attempt)
    # With no second try, Dask gives up at once on all that waits on the worker.
    monkeypatch.setitem(cluster._LOCAL, "distributed.scheduler.allowed-failures", 0)
    with cluster.local_client(1) as client:
        found = dict(cluster.outcomes(client, {"guilty": (True,), "innocent": (False,)}))
    assert found["innocent"] == {"status": "converged"}
    assert "its worker died" in found["guilty"]["reason"]
