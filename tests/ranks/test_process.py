"""The command and scripts under ``mpiexec``: what they print, and how they end."""

import json
import signal
import time
from importlib.util import find_spec
from types import SimpleNamespace

import meshio
import numpy as np
import psutil
import pytest

import pkac
from tests.cli.running import refused
from tests.ranks.launch import SECONDS, command, ended, needs_mpi, python, started

SMALL = "lshape --grid 8 -p 100 -f 2"
# It has far more steps to go than any test waits for.
ENDLESS = "solve lshape --grid 8 -p 1000 -f 2 --method kacanov --backend petsc --store run.zarr"
SCRIPT = """
import numpy as np, pkac
from mpi4py import MPI
rank = MPI.COMM_WORLD.rank
problem = pkac.Problem(pkac.domain("lshape", grid=8), 100, 2)
"""


@pytest.fixture(scope="module")
def small():
    return pkac.solve(pkac.Problem(pkac.domain("lshape", grid=8), 100, 2))


def messages(outcome):
    return [line for line in outcome.err.splitlines() if line.startswith("pkac: ")]


def under_way(job, folder):
    """The ranks' processes, once the store holds a step."""
    deadline = time.monotonic() + SECONDS
    while not (folder / "run.zarr" / "zarr.json").exists():
        assert job.poll() is None, job.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.05)
    ranks = [each for each in job.children(recursive=True) if "PMIX_RANK" in each.environ()]
    return sorted(ranks, key=lambda each: each.environ()["PMIX_RANK"])


@pytest.mark.skipif(bool(find_spec("petsc4py")), reason="petsc4py is installed")
def test_without_petsc4py_the_message_says_how_to_get_it():
    assert "-c conda-forge" in refused(f"solve {SMALL} --backend petsc")


@needs_mpi
def test_one_object_is_printed_and_the_store_resumes_on_any_number_of_ranks(tmp_path, small):
    line = f"solve {SMALL} --backend petsc --store run.zarr --max-steps 3 --json"
    first = command(3, line, cwd=tmp_path)
    assert (first.status, first.json["status"], len(messages(first))) == (3, "step_limit", 1)
    alone = pkac.resume(tmp_path / "run.zarr", backend="ngsolve", max_steps=5, check=False)
    assert alone.status == "step_limit"
    line = "resume run.zarr --backend petsc --max-steps 99 --json -o u.vtu"
    last = command(2, line, cwd=tmp_path)
    assert (last.status, last.json["linear_solves"]) == (0, small.linear_solves)
    assert pkac.verify(tmp_path / "run.zarr").status == "converged"
    np.testing.assert_allclose(meshio.read(tmp_path / "u.vtu").point_data["u"], small.u[:, 0])


@needs_mpi
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve missing.msh -p 3", "missing.msh"),
        (f"solve {SMALL} --order 2", "order 2 does not run on several ranks"),
        (f"evolve {SMALL} --initial 0 --time 1 --time-steps 2", "evolve does not run on several"),
        ("solve square --grid 4 -p inf -f 1 --dirichlet 2*x", "a slope of at least"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, line, cause):
    outcome = command(2, f"{line} --backend petsc --quiet", cwd=tmp_path)
    (message,) = messages(outcome)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in message
    assert "Traceback" not in outcome.err


@needs_mpi
@pytest.mark.parametrize("failing", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_an_exception_on_one_rank_ends_all(failing):
    script = f"""{SCRIPT}
import pkac_petsc.system
if rank == {failing}:
    pkac_petsc.system.System.solve = lambda *_: bytearray(2**60)
pkac.solve(problem, backend="petsc")"""
    outcome = python(2, "-c", script)
    (message,) = messages(outcome)
    assert outcome.status == 2
    assert "out of memory" in message
    assert f"on rank {failing}" in message


@needs_mpi
@pytest.mark.parametrize("victim", [1, pytest.param(0, marks=pytest.mark.slow)])
def test_a_kill_of_one_rank_ends_all(tmp_path, victim):
    with started(2, "-m", "pkac", *ENDLESS.split(), cwd=tmp_path) as job:
        ranks = under_way(job, tmp_path)
        ranks[victim].kill()
        assert ended(job).status != 0
        assert not psutil.wait_procs(ranks, timeout=10)[1]
    assert pkac.verify(tmp_path / "run.zarr")


@needs_mpi
@pytest.mark.parametrize("whom", ["all", "one", "mpiexec"])
def test_sigterm_leaves_a_store_that_resumes(tmp_path, whom):
    with started(2, "-m", "pkac", *ENDLESS.split(), cwd=tmp_path) as job:
        ranks = under_way(job, tmp_path)
        for process in {"all": ranks, "one": ranks[1:], "mpiexec": [job]}[whom]:
            process.send_signal(signal.SIGTERM)
        outcome = ended(job)
        assert not psutil.wait_procs(ranks, timeout=10)[1]
    # Open MPI's launcher kills the ranks soon after it has passed the signal on.
    if whom != "mpiexec":
        assert (outcome.status, len(messages(outcome))) == (143, 1)
        assert pkac.verify(tmp_path / "run.zarr").status == "interrupted"
    steps = len(pkac.load_result(tmp_path / "run.zarr").history.step)
    more = pkac.resume(tmp_path / "run.zarr", backend="ngsolve", max_steps=steps + 3, check=False)
    assert len(more.history.step) > steps
    assert pkac.verify(tmp_path / "run.zarr").status == "step_limit"


@needs_mpi
def test_a_script_gets_u_on_every_rank_and_the_flux_on_the_first(tmp_path, small):
    script = f"""{SCRIPT}
import json
steps = []
result = pkac.solve(problem, backend="petsc", callback=steps.append)
result.write("u.vtu")
warm = pkac.solve(None if rank else problem, backend="petsc", start=result)
seen = [result.u.tolist(), len(result.flux), len(steps) > 0, warm and warm.linear_solves]
seen.append(pkac.distance(problem.mesh, p=10, backend="petsc").tolist())
for refused in (
    lambda: pkac.solve(problem, backend="petsc", max_steps=1),
    lambda: pkac.solve(problem, backend="petsc", adapt=0.1, marking=lambda each: each > 0),
    lambda: pkac.iterate(problem, backend="petsc"),
):
    try:
        refused()
    except pkac.PkacError as error:
        seen.append(str(error))
if everyone := MPI.COMM_WORLD.gather(seen):
    print(json.dumps(everyone))"""
    outcome = python(2, "-c", script, cwd=tmp_path)
    assert outcome.status == 0, outcome.err
    assert len(meshio.read(tmp_path / "u.vtu").cell_data["flux"][0]) == len(small.flux)
    for rank, (u, cells, is_called, solves, distance, *errors) in enumerate(
        json.loads(outcome.out)
    ):
        np.testing.assert_allclose(u, small.u)
        np.testing.assert_allclose(distance, pkac.distance(small.mesh, p=10))
        assert (cells, is_called) == ((0, False) if rank else (len(small.flux), True))
        assert solves is None if rank else solves < small.linear_solves / 2
        for error, cause in zip(errors, ("step_limit", "marking", "iterate"), strict=True):
            assert cause in error


@needs_mpi
@pytest.mark.parametrize("keep", ["all", pytest.param("last", marks=pytest.mark.slow)])
def test_no_flux_but_the_result_comes_to_one_rank_whole(tmp_path, keep):
    script = f"""{SCRIPT}
from pkac.store import series
from pkac.support.columns import Columns
series._CHUNK_BYTES = 1  # As on a large mesh, where each step fills a chunk.
whole = Columns.__array__
Columns.__array__ = lambda *given, **named: print("whole") or whole(*given, **named)
pkac.solve(problem, backend="petsc", store="run.zarr", keep="{keep}", adapt=0.02)"""
    outcome = python(2, "-c", script, cwd=tmp_path)
    assert (outcome.status, outcome.out) == (0, "whole\n"), outcome.err
    assert pkac.load_result(tmp_path / "run.zarr").history.mesh_level[-1] > 0


@needs_mpi
def test_more_than_petsc_can_number_is_refused(monkeypatch, small):
    monkeypatch.setattr("pkac_petsc.library.PETSc", SimpleNamespace(IntType=np.int8))
    with pytest.raises(pkac.InputError, match="225 unknowns, and this PETSc can number 127"):
        pkac.solve(small.problem, backend="petsc")


@needs_mpi
def test_petsc_options_are_honoured_and_a_solver_that_gives_up_does_no_harm(small):
    options = "-pc_type jacobi -ksp_max_it 12 -ksp_converged_reason -ksp_view"
    line = f"solve {SMALL} --backend petsc --linear-solver amg --json --max-steps 4"
    outcome = command(2, line, PETSC_OPTIONS=options)
    assert "type: jacobi" in outcome.err
    assert "DIVERGED_ITS iterations 12" in outcome.err
    lower, upper = outcome.json["discrete_bounds"]
    assert lower < small.energy < upper


@needs_mpi
@pytest.mark.slow
def test_the_benchmark_prints_a_row(capfd):
    from studies.benchmark import ranks

    ranks.main(["2", "--grid", "3", "--energy-only"])
    assert "| 2 | 1,134 | converged |" in capfd.readouterr().out
