"""Sweeps on a cluster inside the test's process."""

import _thread
import math
import shutil
import signal
import socket
import threading
from pathlib import Path

import dask
import meshio
import numpy as np
import pytest
import xarray

import pkac
from pkac.sweep import task
from pkac.sweep.study import Study
from tests.cli.running import refused, run
from tests.sweep.waiting import wait_for

CASE = {"mesh": "lshape", "grid": 3, "f": 2, "threads": 1}


@pytest.fixture
def sweep(client):
    def sweep(axes, callback=None, **keys):
        study = CASE | keys | {"sweep": axes}
        return pkac.run_sweep(study, "out", scheduler=client, callback=callback)

    return sweep


def written(folder="out"):
    """When each store was last committed to, by its parameters."""
    roots = Path(folder).glob("*-*.zarr/zarr.json")
    return {root.parent.name.rpartition("-")[0]: root.stat().st_mtime_ns for root in roots}


def test_the_summary_holds_each_json_key_of_each_run(sweep):
    axes = {"p": [3, 10], "f": [2, [1, "3*x"]]}
    summary = sweep(axes, bracket=True, at=[[-0.5, -0.5]])
    assert summary.energy.dims == ("p", "f")
    for p in axes["p"]:
        for f, label in zip(axes["f"], summary.f.values, strict=True):
            problem = pkac.Problem(pkac.domain("lshape", grid=3), p, f)
            result, found = pkac.solve(problem, bracket=True, threads=1), summary.sel(p=p, f=label)
            expected = result.to_dict() | {"remarks": "\n".join(result.remarks)}
            for key in expected.keys() - {"seconds", "linear_seconds"}:
                value = found[key].values.tolist()
                assert math.isnan(value) if expected[key] is None else value == expected[key], key
            u_at = found.u_at.dropna("component").values
            assert u_at.tolist() == result.at([[-0.5, -0.5]]).tolist()
            assert pkac.load_result(Path("out", found.store.item())).energy == result.energy
    stored = xarray.load_dataset("out/summary.zarr", engine="zarr")
    assert stored.identical(summary)
    assert all("long_name" in variable.attrs for variable in stored.variables.values())
    assert stored.where(stored.status == "converged").energy.count() == 4


def test_plain_xarray_reindexes_and_joins_summaries(sweep):
    summary = sweep({"p": [3, 5], "method": ["accelerated"]})
    for each in (summary, xarray.open_zarr("out/summary.zarr")):
        wider = each.reindex(p=[5, 7]).reindex({"method": ["accelerated", "other"]})
        assert wider.status[0, 0] == "converged"
        assert wider.reason[0, 0] == ""
        assert wider.status.count() == wider.energy.count() == 1
        assert xarray.concat([each, wider], "study", join="outer").status.count() == 3


def test_a_failed_run_has_its_reason_and_stops_no_other(sweep, monkeypatch):
    solved = task._solved

    def faulty(case, *others):
        return 1 / 0 if case.p == 7 else solved(case, *others)

    monkeypatch.setattr(task, "_solved", faulty)
    seen = []
    summary = sweep({"p": [0.5, 7, 5], "f": ["sqrt(x-2)", "1"]}, seen.append)
    assert summary.status.values.tolist() == [["failed"] * 2] * 2 + [["failed", "converged"]]
    assert "from 1 to inf" in summary.reason[0, 1].item()
    assert summary.reason[1, 1].item() == "ZeroDivisionError: division by zero"
    assert "'sqrt(x-2)' is not finite" in summary.reason[2, 0].item()
    assert summary.energy.count() == (summary.store != "").sum() == 1
    assert sorted(record["status"] for record in seen) == ["converged"] + ["failed"] * 5


def test_running_again_does_only_what_is_missing_or_changed(sweep):
    first, before = sweep({"p": [3, 4]}), written()
    shutil.rmtree(Path("out", first.store[1].item()))
    sweep({"p": [3, 4, 5], "bracket": [False]})
    after = written()
    assert sorted(after) == [f"p={p},bracket=False" for p in (3, 4, 5)]
    assert after["p=3,bracket=False"] == before["p=3"]

    changed = sweep({"p": [3]}, f=1)
    assert changed.energy.item() == pytest.approx(first.energy[0].item() / 2**1.5)
    assert (list(written()), written("out/superseded")) == (["p=3"], after)

    # With nothing to do, no cluster is needed.
    back = pkac.run_sweep(CASE | {"sweep": {"p": [3]}}, "out", scheduler=object())
    assert written() == {"p=3": before["p=3"]}
    assert back.identical(first.isel(p=[0]))


def test_a_broken_run_is_resumed_and_a_damaged_one_is_done_again(sweep):
    study = Study.of(CASE | {"sweep": {"p": [20, 30]}})
    stores = [Path("out", job.store) for job in study.jobs]
    for job, store in zip(study.jobs, stores, strict=True):
        for step in pkac.iterate(job.case.problem(), store=store, threads=1):
            if step.step == 3:
                break
    begun = pkac.load_result(stores[0]).history.seconds
    shutil.rmtree(stores[1] / "history/gap")
    summary = sweep({"p": [20, 30]})
    assert (summary.status == "converged").all()
    assert np.array_equal(pkac.load_result(stores[0]).history.seconds[:3], begun[:3])
    pkac.verify(stores[1])


def test_values_that_mean_the_same_share_a_run(sweep):
    summary = sweep({"mesh": ["square", "Square"]}, p=3)
    assert summary.status.values.tolist() == ["converged"] * 2
    assert len(written()) == 1


def test_ctrl_c_stops_the_runs_on_a_cluster_that_lives_on(sweep, request):
    def interrupt_once_begun():
        wait_for(written)
        _thread.interrupt_main()

    # A shell's background job ignores Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    threading.Thread(target=interrupt_once_begun).start()
    with pytest.raises(KeyboardInterrupt):
        sweep({"p": [1000]}, method="kacanov", schedule="algebraic")
    summary = xarray.load_dataset("out/summary.zarr", engine="zarr")
    assert summary.status.item() == "pending"
    with task._ONE_RUN:
        assert pkac.open_run(Path("out", summary.store.item())).attrs["status"] == "interrupted"


def test_a_folder_takes_one_sweep_at_a_time(sweep):
    def second(record):
        sweep({"p": [4]})

    with pytest.raises(pkac.InputError, match="being written by another"):
        sweep({"p": [3]}, second)
    assert list(written()) == ["p=3"]


def test_a_mesh_file_that_changes_during_the_sweep_is_not_solved_under_its_old_name(sweep):
    def save(grid):
        mesh = pkac.domain("square", grid=grid)
        meshio.write_points_cells("part.xdmf", mesh.points, {"triangle": mesh.cells})

    save(2)
    summary = sweep({"p": [0, 3]}, lambda _: save(3), mesh="part.xdmf", grid=None)
    assert "has changed" in summary.reason[1].item()
    assert not written()


def test_a_worker_that_cannot_see_the_folder_says_so():
    (job,) = Study.of(CASE | {"sweep": {"p": [3]}}).jobs
    outcome = task.attempt(job.case, Path("far", job.store), Path("far/.sweep/a.token"), 1)
    assert "shared file system" in outcome["reason"]
    assert not Path("far").exists()


def test_the_command_reports_each_run_and_exits_with_3_unless_all_converge(client):
    text = "mesh = 'square'\ngrid = 4\nf = 1\np = 9\n[sweep]\nu_tol = [inf]\nmax_steps = "
    command = f"sweep study.toml --scheduler {client.scheduler.address}"
    Path("study.toml").write_text(text + "[2, 100, 0]")
    outcome = run(command)
    assert outcome.status == 3
    rows = [line.split()[:3] for line in outcome.out.splitlines()[1:4]]
    assert rows == [["inf", "2", "step_limit"], ["inf", "100", "converged"], ["inf", "0", "failed"]]
    assert "max_steps must be a whole number" in outcome.out
    assert outcome.err.splitlines()[-1] == "pkac: 1 step_limit, 1 converged, 1 failed"

    Path("study.toml").write_text(text + "[100]")
    outcome = run(command, "--json", "-q")
    assert (outcome.status, outcome.err) == (0, "")
    (record,) = outcome.json["runs"]
    assert record["parameters"] == {"u_tol": "inf", "max_steps": 100}
    assert record["energy"] == xarray.open_zarr(outcome.json["summary"]).energy.values.item()


def test_a_scheduler_that_does_not_answer_is_one_line():
    Path("study.toml").write_text("mesh = 'square'\n[sweep]\np = [5]")
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        closed.bind(("127.0.0.1", 0))
        message = refused(f"sweep study.toml --scheduler 127.0.0.1:{closed.getsockname()[1]}")
    assert "cannot reach the scheduler" in message
