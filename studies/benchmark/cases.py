"""The problems of the benchmark, each with u = 0 on the boundary, and who runs on them."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

import pkac


@dataclass(frozen=True)
class Case:
    """A problem on the grid L-shape or Fichera corner.

    contenders: the first is the one to compare with. The others are cut off after ``patience``
    times its time.
    """

    dim: int
    grid: int | None
    p: float
    contenders: tuple[str, ...]
    is_vector: bool = False
    tol: float = 1e-8
    patience: float = 40

    @property
    def domain(self) -> str:
        """The name of the built-in domain."""
        return "lshape" if self.dim == 2 else "fichera"

    def mesh(self) -> pkac.Mesh:
        """The mesh; without a grid, the domain's default one."""
        return pkac.domain(self.domain, grid=self.grid)

    def source(self, x: Any, y: Any, z: Any = None) -> tuple[Any, ...]:
        """The components of f, for arrays and for symbolic coordinates alike."""
        if not self.is_vector:
            return (2,)
        return (1, 3 * x) if self.dim == 2 else (1, z, x)

    def source_at(self, mesh: pkac.Mesh) -> np.ndarray:
        """f as (vertex, component)."""
        return np.column_stack(
            [each + 0 * mesh.points[:, 0] for each in self.source(*mesh.points.T)]
        )

    def problem(self, mesh: pkac.Mesh) -> pkac.Problem:
        """The problem as pkac takes it."""
        f = pkac.PerVertex(self.source_at(mesh)) if self.is_vector else self.source(0, 0)[0]
        return pkac.Problem(mesh, p=self.p, f=f)


def cases(quick: bool = False) -> dict[str, Case]:
    """All cases by name. ``quick`` shrinks them until the times mean nothing."""
    everyone = ("pkac", "kacanov", "newton", "newton-tuned", "clarabel")
    found = {}
    for (dim, grid), is_vector, p in product(((2, 32), (3, 6)), (False, True), (10, 100, 1000)):
        name = f"{dim}d-small{'-vector' if is_vector else ''}-p{p}"
        found[name] = Case(dim, grid, p, everyone, is_vector)
    rivals = ("pkac", "newton", "newton-tuned")
    variants = ("pkac-default", "pkac-direct", "kacanov", "newton-amg")
    found["2d-p10"] = Case(2, 182, 10, rivals)
    found["2d-p100"] = Case(2, 182, 100, rivals + variants)
    found["2d-p1000"] = Case(2, 182, 1000, rivals, patience=20)
    found["2d-million"] = Case(2, 577, 100, ("pkac",))
    solid = Case(3, 29, 100, ("pkac",), tol=1e-6, patience=10.2)
    found["3d-p10"] = replace(solid, p=10)
    found["3d-p100"] = replace(solid, contenders=("pkac", "newton", "newton-amg"))
    found["3d-p1000"] = replace(solid, p=1000)
    found["3d-vector-p100"] = replace(solid, is_vector=True)
    found["adaptive"] = Case(2, None, 100, ("adaptive", "last-mesh"), tol=1e-4)
    return {name: _shrunk(case) for name, case in found.items()} if quick else found


def _shrunk(case: Case) -> Case:
    if case.grid is None:
        return replace(case, tol=1e-2)
    return replace(case, grid=8 if case.dim == 2 else 3)
