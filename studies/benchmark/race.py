"""Running each contender in a new process, one at a time, under a time limit."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Timer
from time import perf_counter
from typing import Any

import numpy as np

from pkac.support import machine
from studies.benchmark.cases import Case
from studies.benchmark.contenders import Report

# Nobody is cut off sooner, in seconds.
_GRACE = 6.0
_HERE = Path(__file__).parent
# Each Python runs the pkac installed in it, but this checkout's benchmark.
_WORK = (
    f"import sys, pkac; sys.path.insert(0, {str(_HERE.parents[1])!r}); "
    "from studies.benchmark.contenders import work; work(*sys.argv[1:])"
)
_FIRST_SOLVE = "-m pkac solve lshape -p 100 -f 2 --adapt 1e-3"
# Open MPI on one machine, also as root in a container.
MPI_SETTINGS = {
    "OMPI_MCA_btl": "self,sm",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}


@dataclass(frozen=True)
class Pythons:
    """The interpreters of the contenders that live in environments of their own."""

    baseline: str | None = None
    fenicsx: str | None = None

    def lacks(self, contender: str) -> bool:
        """Whether this contender needs an interpreter that was not given."""
        return asdict(self).get(contender, sys.executable) is None

    def of_pkac(self, contender: str) -> list[str]:
        """The command that starts this pkac's Python, or the baseline's, in any folder."""
        is_other = contender == "baseline" and self.baseline
        return [str(self.baseline), "-I"] if is_other else [sys.executable, "-P"]


def race(case: Case, pythons: Pythons, repeats: int = 1) -> dict[str, Report]:
    """The fastest of each contender's runs. They take turns, and so share the machine's moods."""
    first, *others = case.contenders
    rounds = []
    for _ in range(repeats):
        own = run(case, first, pythons)
        limit = max(case.patience * own.seconds, _GRACE)
        rounds.append({first: own} | {name: run(case, name, pythons, limit) for name in others})
    return {
        name: min((each[name] for each in rounds), key=lambda report: report.seconds)
        for name in case.contenders
    }


def run(case: Case, contender: str, pythons: Pythons, limit: float | None = None) -> Report:
    """A contender's last report within the limit."""
    report, timer = Report(), None
    with _process(case, contender, pythons) as process:
        for line in filter(lambda line: line.startswith("{"), process.stdout or ()):
            report = Report(**json.loads(line))
            if timer is None and limit is not None:
                (timer := Timer(limit, process.terminate)).start()
    is_late = timer is not None and timer.finished.is_set()
    if timer is not None:
        timer.cancel()
    if report.status != "cut off":
        return report
    return replace(report, seconds=limit or 0.0) if is_late else replace(report, status="crashed")


def first_solve(contender: str, pythons: Pythons) -> float:
    """The seconds of the README's first solve, as a whole process."""
    began = perf_counter()
    command = [*pythons.of_pkac(contender), *_FIRST_SOLVE.split()]
    subprocess.run(command, capture_output=True, check=True)
    return perf_counter() - began


@contextmanager
def _process(case: Case, contender: str, pythons: Pythons) -> Iterator["subprocess.Popen[str]"]:
    with TemporaryDirectory() as folder:
        own = "pkac" if contender == "baseline" else contender
        command = [*pythons.of_pkac(contender), "-c", _WORK, own, json.dumps(asdict(case))]
        environment = dict(os.environ)
        if contender == "fenicsx":
            python, path = Path(str(pythons.fenicsx)), _written(case, Path(folder))
            command = ["mpiexec", "-n", str(machine.cores()), str(python), "-I"]
            command += [str(_HERE / "fenicsx.py"), str(path)]
            # Its mpiexec and its compiler lie beside its Python.
            environment |= MPI_SETTINGS | {
                "PATH": f"{python.parent}{os.pathsep}{environment['PATH']}"
            }
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as child:
            try:
                yield child
            finally:
                child.terminate()


def _written(case: Case, folder: Path) -> Path:
    mesh, path = case.mesh(), folder / "case.npz"
    arrays: dict[str, Any] = {"points": mesh.points, "cells": mesh.cells}
    np.savez(path, **arrays, source=case.source_at(mesh), p=case.p, tol=case.tol)
    return path
