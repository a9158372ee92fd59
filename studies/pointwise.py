"""How well ``adapt_u`` and ``u_error`` do on problems with a closed form.

python -m studies.pointwise [WORD ...]    only the problems whose names hold one of the words
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations
from time import process_time

import numpy as np
from numpy.typing import NDArray

import pkac

TOL = 3e-3
Floats = NDArray[np.floating]
Function = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Case:
    """A problem, and its solution as a function of points (n, axis)."""

    name: str
    problem: pkac.Problem
    exact: Function


def angle(p: float, domain: str = "square", offset: float = 0.2) -> Case:
    """The angle about an axis is p-harmonic for every p."""

    def exact(x: Floats) -> Floats:
        return np.asarray(np.arctan2(x[:, 1] + offset, x[:, 0] + offset))

    return Case(f"angle, {domain}", pkac.Problem(_mesh(domain), p, 0, exact), exact)


def cone(p: float, domain: str, offset: float, direction: tuple[float, ...] = (1,)) -> Case:
    """r^((p−d)/(p−1)) about a point, times a constant vector."""

    def exact(x: Floats) -> Floats:
        power = np.linalg.norm(x + offset, axis=1) ** ((p - x.shape[1]) / (p - 1))
        return np.outer(power, direction)

    name = "cone" if offset else "cone with its tip"
    vector = ", vector" * (len(direction) > 1)
    return Case(f"{name}, {domain}{vector}", pkac.Problem(_mesh(domain), p, 0, exact), exact)


def radial(p: float, domain: str, offset: float | None = None) -> Case:
    """f = 1 about a centre: of the domain, with u = 0 around it, or outside it."""
    q = p / (p - 1)

    def exact(x: Floats) -> Floats:
        radii = np.linalg.norm(x + (offset or 0.0), axis=1)
        return np.asarray((1 - radii**q) / (q * x.shape[1] ** (q - 1)))

    problem = pkac.Problem(_mesh(domain), p, 1, 0 if offset is None else exact)
    return Case(f"radial, {domain}", problem, exact)


def slab(p: float, domain: str) -> Case:
    """f = 1 and one wall."""
    q = p / (p - 1)
    problem = pkac.Problem(_mesh(domain), p, 1, {"left": 0})
    return Case(f"1D, {domain}", problem, lambda x: (1 - np.abs(1 - x[:, 0]) ** q) / q)


def channel(p: float) -> Case:
    """f = 1 between two walls, with a ridge that the mesh does not follow."""
    q, problem = p / (p - 1), pkac.Problem(_mesh("square"), p, 1, {"left": 0, "right": 0})
    return Case("1D, two walls", problem, lambda x: (0.5**q - np.abs(0.5 - x[:, 0]) ** q) / q)


def cases() -> Iterator[Case]:
    """All problems."""
    yield from (angle(p) for p in (1.5, 10, 50, 100, 200, 1000))
    yield from (cone(p, "square", 0.2) for p in (1.5, 4, 100, 1000))
    yield from (cone(10, "square", 0), cone(20, "square", 0.2, (1, -2)))
    yield from (radial(p, "disk") for p in (1.5, 2, 10, 100))
    yield radial(1000, "square", 0.2)
    yield from (slab(3, "square"), slab(100, "square"), channel(5), channel(100))
    yield from (angle(10, "cube", 1), cone(1.5, "cube", 2), cone(1000, "cube", 1))
    yield from (radial(100, "cube", 1), slab(50, "cube"))


def error(case: Case, mesh: pkac.Mesh, u: Floats) -> float:
    """The largest error at the vertices and the centres of edges and cells, over the range of u."""
    corners = range(mesh.dim + 1)
    faces = [*combinations(corners, 1), *combinations(corners, 2), corners]
    places = [mesh.cells[:, list(face)] for face in faces]
    at = np.concatenate([mesh.points[each].mean(axis=1) for each in places])
    values = np.concatenate([u[each].mean(axis=1) for each in places])
    exact = case.exact(at).reshape(values.shape)
    return float(np.abs(values - exact).max() / np.ptp(exact, axis=0).max())


def measured(case: Case) -> tuple[pkac.Result, list[tuple[float, float]]]:
    """The result, and the true and the estimated error on each mesh after the first."""
    pairs = []

    def note(step: pkac.Step) -> None:
        if step.mesh_level > 0 and np.isfinite(step.u_error):
            pairs.append((error(case, step.mesh, step.solution.u), step.u_error))

    return pkac.solve(case.problem, adapt_u=TOL, threads=1, check=False, callback=note), pairs


def main(words: list[str]) -> int:
    """Print the table. The status is 1 if a run misses twice TOL, or a third of its error."""
    print("| problem | p | vertices | solves | CPU s | error | `u_error` | ratio |\n|" + "---|" * 8)
    last, every, misses = [], [], 0
    for case in (each for each in cases() if any(word in each.name for word in words or [""])):
        began = process_time()
        result, pairs = measured(case)
        true, estimate = pairs[-1]
        last.append(estimate / true)
        every += [each / exact for exact, each in pairs]
        misses += not (result.converged and true < 2 * TOL and estimate >= true / 3)
        print(
            f"| {case.name} | {case.problem.p:g} | {len(result.mesh.points):,} "
            f"| {result.linear_solves} | {process_time() - began:.1f} | {true:.1e} "
            f"| {estimate:.1e} | {last[-1]:.2f} |" + f" {result.status}" * (not result.converged),
            flush=True,
        )
    for name, ratios in (("last meshes", np.array(last)), ("refined meshes", np.array(every))):
        print(
            f"\nOn {len(ratios)} {name}, u_error was too low {(ratios < 1).sum()} times, and from "
            f"{ratios.min():.2f} to {ratios.max():.2f} times the error."
        )
    return int(misses > 0)


def _mesh(domain: str) -> pkac.Mesh:
    return pkac.domain(domain, 0.25)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
