"""One solve on several numbers of ranks, beside FEniCSx. Use the Python that has petsc4py."""

import argparse
import json
import os
import resource
import subprocess
import sys
from dataclasses import asdict, replace
from math import inf
from pathlib import Path
from time import perf_counter
from typing import Any

import pkac
from pkac.support import machine
from studies.benchmark.cases import Case, cases
from studies.benchmark.race import MPI_SETTINGS, Pythons, run

_HEADER = (
    "| ranks | cells | status | energy | seconds | of them linear | solves | CG iterations "
    "| reductions | largest halo | GB on rank 0 | most GB on another |\n" + "|--:" * 12 + "|"
)
_WORK = "import sys; from studies.benchmark.ranks import work; work(*sys.argv[1:])"


def work(spelled: str, options: str) -> None:
    """Solve a case, on each rank. The clock includes stating the problem and dealing it out."""
    from pkac_petsc.halo import Layout
    from pkac_petsc.library import PETSc
    from pkac_petsc.ranks import WORLD, World
    from pkac_petsc.space import Space

    reductions = [0]

    def counted(method: Any) -> Any:
        def call(*arguments: Any) -> Any:
            reductions[0] += 1
            return method(*arguments)

        return call

    case, world = Case(**json.loads(spelled)), WORLD
    tiny = pkac.Problem(pkac.domain("square", grid=16), p=3, f=1)
    pkac.solve(tiny, backend="petsc", linear_solver="amg")
    for kind, name in (World, "sum"), (Space, "max"), (Layout, "any"):
        setattr(kind, name, counted(getattr(kind, name)))
    mesh = case.mesh() if world.rank == 0 else None
    PETSc.Log.begin()
    began = perf_counter()
    problem: Any = mesh and case.problem(mesh)
    result = pkac.solve(problem, backend="petsc", threads=1, check=False, **json.loads(options))
    seconds, unit = perf_counter() - began, 1e9 if sys.platform == "darwin" else 1e9 / 1024
    peaks = world.gather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit)
    products, solves = (PETSc.Log.Event(name).getPerfInfo() for name in ("MatMult", "KSPSolve"))
    # PETSc counts the bytes that a rank sends and those that it gets, and halves them.
    halos = world.gather(products["messageLength"] / 8 / max(products["count"], 1))
    if result is not None:
        row = [world.size, f"{len(result.mesh.cells):,}", result.status, f"{result.energy:.8f}"]
        row += [f"{seconds:.1f}", f"{result.linear_seconds:.1f}", result.linear_solves]
        row += [products["count"], reductions[0] + int(solves["numReductions"])]
        row += [f"{max(halos):,.0f}", f"{peaks[0]:.2f}", f"{max(peaks[1:], default=0):.2f}"]
        print("|", " | ".join(map(str, row)), "|", flush=True)


def main(arguments: list[str] | None = None) -> None:
    """Print a row for each number of ranks."""
    parser, usual = argparse.ArgumentParser(description=__doc__), cases()["3d-p100"]
    parser.add_argument("ranks", type=int, nargs="*", default=[1, 2, 4, 8])
    parser.add_argument("--grid", type=int, default=usual.grid, help="of the Fichera corner")
    parser.add_argument("-p", type=float, default=usual.p)
    parser.add_argument("--tol", type=float, default=usual.tol)
    parser.add_argument("--vector", action="store_true", help="with three components")
    parser.add_argument("--energy-only", action="store_true", help="without settling u")
    parser.add_argument("--fenicsx", action="store_true", help="also time it, on all cores")
    given = parser.parse_args(arguments)
    case = replace(usual, grid=given.grid, p=given.p, tol=given.tol, is_vector=given.vector)
    options = {"tol": case.tol} | ({"u_tol": inf} if given.energy_only else {})
    print(_HEADER, flush=True)
    for ranks in given.ranks:
        command = [str(Path(sys.executable).with_name("mpiexec")), "-n", str(ranks)]
        settings = dict(MPI_SETTINGS)
        if ranks > machine.cores():
            command += ["--oversubscribe", "--bind-to", "none"]
            settings["OMPI_MCA_mpi_yield_when_idle"] = "1"
        command += [sys.executable, "-c", _WORK, json.dumps(asdict(case)), json.dumps(options)]
        subprocess.run(command, env=os.environ | settings, check=True)
    if given.fenicsx:
        peer = run(case, "fenicsx", Pythons(fenicsx=sys.executable))
        print(
            f"\nFEniCSx on {machine.cores()} ranks: {peer.status} at {peer.energy:.8f}, "
            f"{peer.solves} solves in {peer.seconds:.1f} s, {peer.peak / 1e9:.2f} GB in all"
        )


if __name__ == "__main__":
    main()
