"""Paths that are URLs, and files that cannot be written."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import meshio
import pytest

import pkac
from tests.cli.running import refused, run

SMALL = "solve square --grid 2 -p 3 -f 1"
# Each is refused as text. None names a host that exists.
URL = "s3://bucket.invalid/a"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("stored") / "run.zarr"
    pkac.solve(pkac.Problem(pkac.domain("square", grid=2), 3, f=1), store=path)
    return path


@pytest.mark.parametrize(
    "line",
    [
        f"{SMALL} --store URL.zarr",
        f"{SMALL} -o URL.vtu",
        "solve URL.msh -p 3",
        "solve URL.toml",
        "solve store.toml",
        "solve output.toml",
        "mesh URL",
        "resume URL.zarr",
        "resume RUN -o URL.vtu",
        "show URL.zarr",
        "verify URL.zarr",
        "export URL.zarr -o u.vtu",
        "export RUN -o URL.pvd",
        "report RUN URL.zarr -o a.html",
        "report RUN -o URL.html",
        "sweep URL.toml",
        "sweep study.toml -o URL",
    ],
)
def test_a_command_refuses_a_url_even_if_it_would_be_a_local_path(stored, line):
    Path("s3:/bucket.invalid").mkdir(parents=True)
    for key in ("store", "output"):
        Path(f"{key}.toml").write_text(f'mesh = "square"\np = 3\n{key} = "{URL}.vtu"')
    Path("study.toml").write_text('mesh = "square"\n[sweep]\np = [3]')
    before = sorted(Path().rglob("*"))
    assert "is a URL" in refused(line.replace("URL", URL).replace("RUN", str(stored)))
    assert sorted(Path().rglob("*")) == before


@pytest.mark.parametrize("kind", [str, Path, "simplecache::{}".format])
def test_python_refuses_a_url(stored, kind, monkeypatch, tmp_path_factory):
    monkeypatch.setenv("HOME", str(tmp_path_factory.mktemp("home")))  # For Matplotlib's cache.
    result = pkac.load_result(stored)
    for call, suffix in [
        (lambda path: pkac.solve(result.problem, store=path), ".zarr"),
        (lambda path: pkac.export(stored, path), ".pvd"),
        (lambda path: pkac.write_report(stored, path), ".html"),
        (lambda path: pkac.run_sweep({"mesh": "square", "sweep": {"p": [3]}}, path), ""),
        (result.write, ".vtu"),
        (pkac.open_run, ".zarr"),
        (pkac.load_case, ".toml"),
        (pkac.read_mesh, ".msh"),
        (pkac.as_mesh, ""),
    ]:
        with pytest.raises(pkac.InputError, match="is a URL"):
            call(kind(URL + suffix))
    assert not list(Path().iterdir())


def test_a_solution_whose_folder_has_gone_is_saved_elsewhere():
    Path("out").mkdir()
    Path("a.toml").write_text('mesh = "square"\ngrid = 2\np = 3\nf = 1\noutput = "out/u.xdmf"')
    case = pkac.load_case("a.toml")
    with pytest.raises(pkac.InputError, match="no folder out; the solution is saved as") as error:
        case.solve(callback=lambda _: shutil.rmtree("out", ignore_errors=True))
    saved = meshio.read(str(error.value).partition("saved as ")[2])
    assert saved.point_data["u"] == pytest.approx(pkac.solve(case.problem()).u[:, 0])


def test_the_command_says_where_it_saved_the_solution(monkeypatch):
    write = meshio.write

    def full_disk(path, *arguments, **keywords):
        if "out" in path.parts[-3:]:
            raise OSError(28, "No space left on device")
        write(path, *arguments, **keywords)

    Path("out").mkdir()
    monkeypatch.setattr(meshio, "write", full_disk)
    outcome = run(f"{SMALL} -o out/u.vtu --json -q")
    saved = meshio.read(outcome.err.strip().partition("saved as ")[2])
    assert (outcome.status, saved.point_data["u"].max()) == (2, outcome.json["u_max"])


@pytest.mark.skipif(os.name != "posix", reason="needs rlimits")
def test_a_limit_on_the_size_of_files_is_a_message_and_leaves_nothing():
    import resource

    done = subprocess.run(
        [sys.executable, "-B", "-m", "pkac", *f"{SMALL} -o g.xdmf -q".split()],
        capture_output=True,
        text=True,
        env=os.environ | {"HOME": str(Path.cwd()), "TMPDIR": str(Path.cwd())},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert (done.returncode, done.stdout.split()[:2]) == (2, ["status", "converged"])
    assert "pkac: error: cannot write g.xdmf: file too large" in done.stderr
    assert not list(Path().iterdir())


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_a_run_that_fills_its_address_space_writes_what_it_has_reached():
    command = "solve fichera -p 3 -f 1 --adapt 1e-4 --threads 2 -o u.vtu --json -q"
    done = subprocess.run(
        ["sh", "-c", f'ulimit -v 1100000; exec "$0" -m pkac {command}', sys.executable],
        capture_output=True,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "2"},
    )
    assert done.returncode == 3, done.stderr
    assert len(meshio.read("u.vtu").points) == json.loads(done.stdout)["vertices"]
