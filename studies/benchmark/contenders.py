"""The solvers. Each reports how far it has come, again and again, so that it can be cut off."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import inf, isfinite, nan
from time import perf_counter
from typing import Any

import pkac
from pkac.support import machine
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


def _steps(problem: pkac.Problem, **options: Any) -> Iterator[Report]:
    steps = pkac.iterate(problem, **options)
    yield Report(vertices=len(problem.mesh.points))
    for step in steps:
        lower = step.continuous_lower if "adapt" in options else step.discrete_lower
        counts = step.status or "cut off", step.vertices, step.linear_solves
        yield Report(*counts, step.seconds, step.linear_seconds, step.energy, lower)


def _pkac(case: Case, **options: Any) -> Iterator[Report]:
    return _steps(case.problem(case.mesh()), tol=case.tol, **options)


def _adaptive(case: Case) -> Iterator[Report]:
    return _steps(case.problem(case.mesh()), adapt=case.tol)


def _last_mesh(case: Case) -> Iterator[Report]:
    """A solve with default options on the mesh that the adaptive run ends on."""
    last = pkac.solve(case.problem(case.mesh()), adapt=case.tol).mesh
    return _steps(case.problem(pkac.Mesh(last.points, last.cells)))


def _newton(case: Case, amg: bool = False, tuned: bool = False) -> Iterator[Report]:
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


def _command(*arguments: str) -> tuple[float, str]:
    began = perf_counter()
    command = [sys.executable, "-m", "pkac", *arguments]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return perf_counter() - began, printed


def start_up(case: Case) -> tuple[float, float]:
    """The seconds of ``pkac --help``, and those that ``pkac solve`` takes beyond its own count."""
    flags = f"--grid {case.grid} -p {case.p} -f {case.source(0, 0)[0]} --u-tol inf --json"
    seconds, printed = _command("solve", case.domain, *flags.split())
    return _command("--help")[0], seconds - json.loads(printed)["seconds"]


CONTENDERS: dict[str, Callable[[Case], Iterator[Report]]] = {
    "pkac": partial(_pkac, u_tol=inf),
    "pkac-default": _pkac,
    "pkac-direct": partial(_pkac, u_tol=inf, linear_solver="direct"),
    "kacanov": partial(_pkac, method="kacanov"),
    "adaptive": _adaptive,
    "last-mesh": _last_mesh,
    "newton": _newton,
    "newton-amg": partial(_newton, amg=True),
    "newton-tuned": partial(_newton, tuned=True),
    "clarabel": _clarabel,
}
