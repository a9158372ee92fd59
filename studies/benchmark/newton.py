"""Damped Newton on the energy in plain NGSolve, with p doubled from 2: the method to beat.

It has a compiled energy, one quadrature point, Armijo backtracking, a Cholesky ordering that is
found once, and a loose tolerance on the way to p. It stops on the Newton decrement.

The tuned variant borrows from pkac: each exponent starts from the best multiple of u, the Hessian
is written out, and a shift that falls with the decrement does what the relaxation does.
"""

from collections.abc import Iterator
from contextlib import nullcontext
from math import isnan, nan
from typing import Any

import ngsolve
import numpy as np
from netgen import meshing
from ngsolve.krylovspace import CGSolver

import pkac
from studies.benchmark.cases import Case

# The relative decrement at which the next exponent takes over.
_ON_THE_WAY = 1e-2
_ARMIJO, _SHORTEST_STEP = 1e-4, 1e-30
_CG_TOLERANCE = 1e-2
# Where the slope is small the Hessian vanishes. So much of the Laplacian keeps it definite.
_SHIFT, _TUNED_SHIFT = 1e-10, 1e-2


def converted(mesh: pkac.Mesh) -> Any:
    """The mesh as NGSolve's."""
    dim, made = mesh.dim, meshing.Mesh(dim=mesh.dim)
    made.AddPoints(np.ascontiguousarray(np.pad(mesh.points, ((0, 0), (0, 3 - dim)))))
    for order, simplices in ((dim, mesh.cells), (dim - 1, mesh.tag("boundary").facets)):
        region = made.AddRegion("all", dim=order)
        made.AddElements(dim=order, index=region, data=np.ascontiguousarray(simplices), base=0)
    return ngsolve.Mesh(made)


def energies(case: Case, mesh: Any, threads: int, amg: bool, tuned: bool) -> Iterator[float]:
    """The energy after each linear solve; NaN on the way to p, and if the line search fails."""
    ngsolve.SetNumThreads(threads)
    with ngsolve.TaskManager() if threads > 1 else nullcontext():
        newton, exponent = Newton(case, mesh, amg, tuned), 2.0
        newton.step()
        yield nan
        while exponent < case.p:
            exponent = min(2 * exponent, case.p)
            newton.begin(exponent)
            while True:
                decrement = newton.step()
                yield newton.energy if exponent == case.p and not isnan(decrement) else nan
                if not decrement >= (case.tol if exponent == case.p else _ON_THE_WAY):
                    break


class Newton:
    """An iterate, its energy, and the forms for the current exponent."""

    def __init__(self, case: Case, mesh: Any, amg: bool, tuned: bool) -> None:
        source = case.source(ngsolve.x, ngsolve.y, ngsolve.z)
        kind = ngsolve.VectorH1 if case.is_vector else ngsolve.H1
        space = kind(mesh, order=1, dirichlet="all")
        u, v = space.TnT()
        shape = ngsolve.TRIG if mesh.dim == 2 else ngsolve.TET
        dx = ngsolve.dx(intrules={shape: ngsolve.IntegrationRule(shape, 1)})
        dot, du, dv = ngsolve.InnerProduct, ngsolve.grad(u), ngsolve.grad(v)
        self._p, self._shift = p, shift = ngsolve.Parameter(2), ngsolve.Parameter(_SHIFT)
        self._function, self._free, self._is_tuned = (
            ngsolve.GridFunction(space),
            space.FreeDofs(),
            tuned,
        )
        self._load = ngsolve.LinearForm(dot(ngsolve.CF(source), v) * ngsolve.dx).Assemble().vec
        square = dot(du, du)
        density = (square + 1e-30) ** (p / 2) / p
        self._stored = self._hessian = ngsolve.BilinearForm(space, symmetric=True)
        if tuned:
            slope = ngsolve.grad(self._function)
            square = dot(slope, slope) + 1e-30
            weight = square ** (p / 2 - 1)
            along = (p - 2) * weight / square * dot(slope, du) * dot(slope, dv)
            self._hessian = ngsolve.BilinearForm(space, symmetric=True)
            self._hessian += ((weight + shift) * dot(du, dv) + along).Compile() * dx
        else:
            density += shift / 2 * square
        self._stored += ngsolve.Variation(density.Compile() * dx)
        self._multigrid = ngsolve.Preconditioner(self._hessian, "h1amg") if amg else None
        self._inverse: Any = None
        self._u = self._function.vec
        self._residual, self._change, self._trial = (self._u.CreateVector() for _ in range(3))
        self.energy = 0.0

    def begin(self, exponent: float) -> None:
        """Go on with another exponent."""
        self._p.Set(exponent)
        if self._is_tuned:
            power = exponent * self._stored.Energy(self._u)
            self._u *= (self._load.InnerProduct(self._u) / power) ** (1 / (exponent - 1))
        self.energy = self._energy(self._u)

    def step(self) -> float:
        """One damped step. Gives the fall of the energy that it predicted, over the energy."""
        self._stored.Apply(self._u, self._residual)
        self._residual.data -= self._load
        self._change.data = self._solver() * self._residual
        slope, length = self._change.InnerProduct(self._residual), 1.0
        while True:
            self._trial.data = self._u - length * self._change
            energy = self._energy(self._trial)
            if energy <= self.energy - _ARMIJO * length * slope:
                self._u.data, self.energy = self._trial, energy
                break
            if (length := length / 2) < _SHORTEST_STEP:
                return nan
        decrement = float(slope / 2 / abs(energy))
        if self._is_tuned:
            self._shift.Set(_TUNED_SHIFT * min(decrement, 1))
        return decrement

    def _energy(self, u: Any) -> float:
        return float(self._stored.Energy(u) - self._load.InnerProduct(u))

    def _solver(self) -> Any:
        if self._is_tuned:
            self._hessian.Assemble()
        else:
            self._hessian.AssembleLinearization(self._u)
        if self._multigrid is not None:
            return CGSolver(self._hessian.mat, self._multigrid, tol=_CG_TOLERANCE, maxiter=500)
        if self._inverse is None:
            self._inverse = self._hessian.mat.Inverse(self._free, inverse="sparsecholesky")
        else:
            self._inverse.Update()
        return self._inverse
