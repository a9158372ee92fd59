"""Clusters on which pkac is missing, and sweeps that are terminated or run out of memory."""

import os
import signal
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import Client

import pkac
from pkac import api
from pkac.sweep import cluster
from tests.cli.running import run
from tests.sweep.test_processes import ON_LOOPBACK, started

STUDY = {"mesh": "lshape", "grid": 2, "f": 2, "threads": 1, "sweep": {"p": [3, 10]}}
WITHOUT_PKAC = """
import importlib.metadata, runpy, sys
sys.modules["pkac"], version = None, importlib.metadata.version
importlib.metadata.version = lambda name: version("absent" if name == "pkac" else name)
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


@pytest.mark.skipif(os.name != "posix", reason="the processes are ended by a signal")
def test_a_worker_without_pkac_is_named_and_lives_on(monkeypatch):
    shared = ["--scheduler-file", "scheduler.json", *ON_LOOPBACK]
    with ExitStack() as stack:
        scheduler = ["distributed.cli.dask_scheduler", "--port", "0", *shared]
        stack.enter_context(started("-c", WITHOUT_PKAC, *scheduler))
        worker = ["distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1", *shared]
        process = stack.enter_context(started("-c", WITHOUT_PKAC, *worker))
        client = stack.enter_context(Client(scheduler_file="scheduler.json", set_as_default=False))
        client.wait_for_workers(1, timeout=120)
        with pytest.raises(pkac.InputError, match=r"missing on 1 of the 1 workers.*127\.0\.0\.1"):
            pkac.run_sweep(STUDY, "out", scheduler=client)
        # As if the worker had joined after the check.
        monkeypatch.setattr(cluster, "_check_workers", lambda _: None)
        summary = pkac.run_sweep(STUDY, "out", scheduler=client)
        assert all("cannot load pkac" in reason for reason in summary.reason.values)
        assert process.poll() is None


def test_waiting_for_workers_is_announced(client, monkeypatch, caplog):
    monkeypatch.setattr(client, "get_versions", lambda packages: {"workers": {}})
    assert (pkac.run_sweep(STUDY, "out", scheduler=client).status == "converged").all()
    assert "no workers yet" in caplog.text


def test_a_key_is_warned_of_once_and_only_if_no_run_uses_it(client, caplog):
    study = STUDY | {"p": 3, "theta": 0.3, "alpha": 0.1, "max_steps": 1}
    axes = {"schedule": ["adaptive", "algebraic"]}
    pkac.run_sweep(study | {"sweep": axes}, "out", scheduler=client)
    warnings = [text for name, _, text in caplog.record_tuples if name == "pkac"]
    assert warnings == ["theta has no effect without adapt"]


def test_a_run_that_ran_out_of_memory_is_resumed_by_the_next_sweep(client, monkeypatch):
    def one_step(*arguments, scheme=api.run):
        yield next(scheme(*arguments))
        raise MemoryError

    monkeypatch.setattr(api, "run", one_step)
    for status in ("memory_limit", "converged"):
        assert (pkac.run_sweep(STUDY, "out", scheduler=client).status == status).all()


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_sigterm_ends_a_sweep_with_its_table(client, monkeypatch):
    def terminate(_):
        assert callable(signal.getsignal(signal.SIGTERM)), "the signal would end the tests"
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("pkac.cli.sweep._progress", lambda _: terminate)
    Path("study.toml").write_text('mesh = "lshape"\ngrid = 2\nf = 2\n[sweep]\np = [3, 10]')
    outcome = run("sweep study.toml --json --scheduler", client.scheduler.address)
    assert outcome.status == 143
    assert sorted(each["status"] for each in outcome.json["runs"]) == ["converged", "pending"]
