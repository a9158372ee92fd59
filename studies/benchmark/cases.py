"""The problems of the benchmark, each with u = 0 on the boundary, and who runs on them."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

import pkac


@dataclass(frozen=True)
class Case:
    """A problem on the grid L-shape or Fichera corner. Without a grid, tol is ``adapt``.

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
    everyone = ("pkac", "baseline", "kacanov", "newton", "newton-tuned", "clarabel")
    found = {}
    for (dim, grid), is_vector, p in product(((2, 32), (3, 6)), (False, True), (10, 100, 1000)):
        name = f"{dim}d-small{'-vector' if is_vector else ''}-p{p}"
        found[name] = Case(dim, grid, p, everyone, is_vector)
    rivals = ("pkac", "baseline", "fenicsx")
    variants = ("one-thread", "energy-only", "direct", "kacanov", "newton", "newton-tuned")
    plane, solid = Case(2, 182, 100, rivals, patience=100), Case(3, 29, 100, rivals, tol=1e-6)
    for name, case in (("2d", plane), ("3d", solid)):
        found[f"{name}-p2"] = replace(case, p=2)
        found[f"{name}-p10"] = replace(case, p=10)
        found[f"{name}-p100"] = case
        found[f"{name}-p1000"] = replace(case, p=1000)
        found[f"{name}-vector-p100"] = replace(case, is_vector=True)
    found["2d-p100"] = replace(plane, contenders=rivals + variants)
    found["3d-p100"] = replace(solid, contenders=(*rivals, *variants[:2], "newton-amg"))
    found["2d-million"] = replace(plane, grid=577, contenders=rivals[:2])
    found["adaptive"] = Case(2, None, 100, ("pkac", "baseline", "last-mesh"), tol=1e-4)
    return {name: _shrunk(case) for name, case in found.items()} if quick else found


def _shrunk(case: Case) -> Case:
    if case.grid is None:
        return replace(case, tol=1e-2)
    return replace(case, grid=8 if case.dim == 2 else 3)
