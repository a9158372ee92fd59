"""The closed forms against NGSolve's own assembly: ``python -m studies.benchmark.assembly``."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import ngsolve
import numpy as np
from scipy.sparse import csr_array

import pkac
from pkac.discretization import Element, Nodes
from pkac.support import blocks, machine
from pkac_ngsolve import discretize
from pkac_ngsolve.spaces import library_space


class Assembly:
    """NGSolve's forms on its own space."""

    def __init__(self, mesh: pkac.Mesh, element: Element) -> None:
        self._space, self._dim = library_space(element, mesh.points, mesh.cells), mesh.dim

    def matrix(self, tensor: np.ndarray, mass: np.ndarray | None = None) -> Any:
        """That of ∫ W∇u·∇v + m u v, for W (cell, axis, axis) and m (cell,)."""
        trial, test = self._space.TnT()
        entries = tuple(map(self._on_cells, tensor.reshape(len(tensor), -1).T))
        weight = ngsolve.CoefficientFunction(entries, dims=(self._dim, self._dim))
        form = ngsolve.BilinearForm(self._space)
        form += (weight * ngsolve.grad(trial) * ngsolve.grad(test)).Compile() * ngsolve.dx
        if mass is not None:
            form += self._on_cells(mass) * trial * test * ngsolve.dx
        return csr_array(tuple(map(np.array, form.Assemble().mat.CSR())))

    def load(self, f: np.ndarray) -> np.ndarray:
        """∫ f v, for f at the vertices."""
        source = self._function(ngsolve.H1(self._space.mesh, order=1), f.ravel())
        form = ngsolve.LinearForm(
            source * self._space.TestFunction() * ngsolve.dx(bonus_intorder=1)
        )
        return np.array(form.Assemble().vec)

    def vector(self, nodes: Nodes, u: np.ndarray) -> np.ndarray:
        """The coefficients of a function. That of an edge multiplies −λᵢλⱼ/2."""
        count = len(nodes.mesh.points)
        if nodes.element != "P2":
            return u[:, 0]
        return np.append(u[:count], -8 * (u - nodes.interpolate(u[:count]))[count:])

    def _on_cells(self, values: np.ndarray) -> Any:
        return self._function(ngsolve.L2(self._space.mesh, order=0), values)

    @staticmethod
    def _function(space: Any, values: np.ndarray) -> Any:
        function = ngsolve.GridFunction(space)
        function.vec.FV().NumPy()[:] = values
        return function


def _seconds(job: Callable[[], object]) -> float:
    began = perf_counter()
    job()
    return perf_counter() - began


def main(grid: int = 29) -> None:
    """Print the seconds of both ways on the Fichera corner, with all cores."""
    mesh, cores = pkac.domain("fichera", grid=grid), machine.cores()
    made: dict[str, Assembly] = {}
    f, rng = mesh.points[:, :1], np.random.default_rng(0)
    a, b = np.asfortranarray(rng.uniform(-0.4, 0.4, (len(mesh.cells), 2, 3))).swapaxes(0, 1)
    weight = pkac.Weight(np.ones(len(mesh.cells)), ((a[:, None], b[:, None]),))
    tensor, source, own = (
        weight.dense(1, 3)[:, 0, :, 0],
        f[mesh.cells],
        discretize(mesh, "P1", "amg", cores),
    )
    system = own.system(f == 0)
    jobs: dict[str, tuple[Callable[[], object], Callable[[], object]]] = {
        "the space, and a first matrix": (
            lambda: system.assemble(weight),
            lambda: made.setdefault("space", Assembly(mesh, "P1")).matrix(tensor),
        ),
        "a further matrix": (lambda: system.assemble(weight), lambda: made["space"].matrix(tensor)),
        "the load": (
            lambda: own.load(source, np.empty(0, int), np.empty((0, 3, 1))),
            lambda: made["space"].load(f),
        ),
    }
    print("| seconds for | closed form | NGSolve |\n|---|--:|--:|")
    for name, (closed, library) in jobs.items():
        with blocks.threads(cores):
            first = _seconds(closed)
        with ngsolve.TaskManager():
            print(f"| {name} | {first:.2f} | {_seconds(library):.2f} |")


if __name__ == "__main__":
    main()
