"""Running the command inside the test's process."""

import io
import json
import shlex
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import pytest

from pkac.cli import main

MESHES = Path(__file__).parents[3] / "shared" / "meshes"
needs_meshes = pytest.mark.skipif(not MESHES.is_dir(), reason="../shared/meshes is absent")


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


def run(line, *more):
    """Run a line as a shell would split it, with further arguments as they are."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = main([*shlex.split(line), *map(str, more)])
    return Outcome(status, out.getvalue(), err.getvalue())


def solved(line, *more):
    """The JSON object of a ``pkac solve`` that converges."""
    outcome = run(f"solve --json {line}", *more)
    assert outcome.status == 0, outcome.err
    assert outcome.json["status"] == "converged"
    return outcome.json


def refused(line, *more):
    """The message of a command that ends on bad input, before any step."""
    outcome = run(line, *more)
    assert (outcome.status, outcome.out) == (2, ""), outcome.err
    (message,) = outcome.err.splitlines()
    assert message.startswith("pkac: error: ")
    return message
