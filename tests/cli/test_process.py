"""What only a process of its own can show: descriptors, terminals, signals and imports."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from subprocess import PIPE

import pytest

import pkac

PKAC = [sys.executable, "-m", "pkac"]
SMALL = ["solve", "square", "--grid", "6", "-p", "10", "-f", "1"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, terminals and libc")


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def test_help_imports_nothing_heavy():
    done = python("import sys, pkac.cli; pkac.cli.main(['--help']); print(*sys.modules)")
    assert "Commands:" in done.stdout
    assert not {"numpy", "pydantic", "rich"} & set(done.stdout.split())


@posix
def test_json_is_alone_on_standard_output_whatever_libraries_print():
    code = """
import ctypes, os, sys, pkac.api, pkac.cli
solve = pkac.api.solve
def noisy(*arguments, **keywords):
    print("from Python"), os.write(1, b"unbuffered"), ctypes.CDLL(None).printf(b"buffered in C")
    return solve(*arguments, **keywords)
pkac.api.solve = noisy
status = pkac.cli.main()
print(*sys.modules, file=sys.stderr)
sys.exit(status)
"""
    done = python(code, *SMALL, "--json", PYTHONUNBUFFERED="")
    assert json.loads(done.stdout)["status"] == "converged"
    assert all(noise in done.stderr for noise in ("from Python", "unbuffered", "buffered in C"))
    assert not {"matplotlib", "meshio", "xarray", "zarr"} & set(done.stderr.split())


def test_an_ascii_locale_does_not_break_the_summary():
    code = "import pkac.cli; raise SystemExit(pkac.cli.main())"
    done = python(code, "mesh", "square", "--grid=1", "--tag=é:x==0", PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (0, "")
    assert "tag \\xe9" in done.stdout


@posix
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_hands_over_the_result_and_a_store_to_resume(number, status):
    endless = "solve square --grid 32 -p 1e4 -f 1 --method kacanov --store run.zarr -o u.vtu --json"
    with subprocess.Popen(
        [*PKAC, *endless.split()],
        stdout=PIPE,
        stderr=PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        assert process.stderr.readline().startswith("step 0")
        process.send_signal(number)
        out, err = process.communicate(timeout=60)
    assert process.returncode == status
    assert json.loads(out)["status"] == pkac.open_run("run.zarr").attrs["status"] == "interrupted"
    assert "pkac resume run.zarr" in err.splitlines()[-1]
    assert len(pkac.read_mesh("u.vtu").points) == 33**2


@posix
def test_a_reader_that_leaves_does_not_cost_the_output_file():
    with subprocess.Popen(
        [*PKAC, *SMALL, "-o", "u.vtu"], stdout=PIPE, stderr=subprocess.STDOUT
    ) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert len(pkac.read_mesh("u.vtu").cells) == 72


@posix
def test_closed_streams_do_not_cost_the_output_file():
    done = subprocess.run([*PKAC, *SMALL, "-o", "u.vtu"], preexec_fn=lambda: os.closerange(1, 3))
    assert done.returncode == 0
    assert len(pkac.read_mesh("u.vtu").cells) == 72


@posix
def test_a_terminal_gets_a_live_display_that_cleans_up():
    screen, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80"}
    shown = b""
    with subprocess.Popen(
        [*PKAC, *SMALL, "--json"], stdout=PIPE, stderr=terminal, env=environment
    ) as process:
        os.close(terminal)
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
        os.close(screen)
        assert json.load(process.stdout)["status"] == "converged"
    _, _, after_the_last_step = shown.rpartition(b"49 vertices  gap")
    assert b"49 vertices" in shown
    assert b"\x1b[?25h" in after_the_last_step  # shows the cursor
    assert b"\x1b[2K" in after_the_last_step  # erases the line
