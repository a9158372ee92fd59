"""The solvers. Each reports how far it has come, again and again, so that it can be cut off.

The baseline runs this module too, so it asks nothing of pkac that its first release lacks.
"""

import json
import resource
import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from math import inf, isfinite, nan
from pathlib import Path
from time import perf_counter
from typing import Any

import pkac
from studies.benchmark.cases import Case


@dataclass(frozen=True)
class Report:
    """The state of a run. The first one marks the start of its clock.

    lower: a certified lower bound of the minimal energy. peak: the process's memory, in bytes.
    """

    status: str = "cut off"
    vertices: int = 0
    solves: int = 0
    seconds: float = 0.0
    linear_seconds: float = nan
    energy: float = nan
    lower: float = -inf
    peak: float = nan


def _steps(case: Case, mesh: pkac.Mesh, **options: Any) -> Iterator[Report]:
    """A run of pkac, from the problem's statement on. A tiny one has loaded the libraries."""
    pkac.solve(pkac.Problem(pkac.domain("square", grid=16), p=3, f=1), linear_solver="amg")
    yield Report(vertices=len(mesh.points))
    began = perf_counter()
    for step in pkac.iterate(case.problem(mesh), **options):
        lower = step.continuous_lower if "adapt" in options else step.discrete_lower
        counts = step.status or "cut off", step.vertices, step.linear_solves
        yield Report(*counts, perf_counter() - began, step.linear_seconds, step.energy, lower)


def _pkac(case: Case, **options: Any) -> Iterator[Report]:
    accuracy = {"adapt" if case.grid is None else "tol": case.tol}
    return _steps(case, case.mesh(), **accuracy | options)


def _last_mesh(case: Case) -> Iterator[Report]:
    """A solve with default options on the mesh that the adaptive run ends on."""
    last = pkac.solve(case.problem(case.mesh()), adapt=case.tol).mesh
    return _steps(case, pkac.Mesh(last.points, last.cells))


def _newton(case: Case, amg: bool = False, tuned: bool = False) -> Iterator[Report]:
    from pkac.support import machine
    from studies.benchmark import newton

    mesh = newton.converted(case.mesh())
    yield (report := Report(vertices=mesh.nv))
    began = perf_counter()
    for energy in newton.energies(case, mesh, machine.cores(), amg, tuned):
        seconds = perf_counter() - began
        yield (report := replace(report, solves=report.solves + 1, seconds=seconds, energy=energy))
    yield replace(report, status="converged" if isfinite(report.energy) else "failed")


def _clarabel(case: Case) -> Iterator[Report]:
    from studies.benchmark import conic

    mesh = case.mesh()
    yield Report(vertices=len(mesh.points))
    began = perf_counter()
    solves, energy, status = conic.minimise(case, mesh)
    yield Report(status, len(mesh.points), solves, perf_counter() - began, energy=energy)


CONTENDERS: dict[str, Callable[[Case], Iterator[Report]]] = {
    "pkac": _pkac,
    "one-thread": partial(_pkac, threads=1),
    "energy-only": partial(_pkac, u_tol=inf),
    "direct": partial(_pkac, linear_solver="direct"),
    "kacanov": partial(_pkac, method="kacanov"),
    "last-mesh": _last_mesh,
    "newton": _newton,
    "newton-amg": partial(_newton, amg=True),
    "newton-tuned": partial(_newton, tuned=True),
    "clarabel": _clarabel,
}


def work(contender: str, case: str) -> None:
    """Print the reports on a case, one on each line. Both are JSON."""
    for report in CONTENDERS[contender](Case(**json.loads(case))):
        print(json.dumps(asdict(replace(report, peak=_peak()))), flush=True)


def _peak() -> int:
    """In bytes. On Linux, ``ru_maxrss`` would be at least that of the parent process."""
    if sys.platform == "linux":
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
