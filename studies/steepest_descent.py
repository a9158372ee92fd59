"""Preconditioned steepest descent with an exact line search, as in the paper's Experiment 3.

For a constant f and u = 0 on the boundary, each step solves

    ∫ w ∇d·∇v = ∫ f v − ∫ |∇u|^(p−2) ∇u·∇v,

and moves to the minimum of J along d. The paper's weight is w = (δ + |∇u|)^(p−2), which comes
within δ^(p−2) of zero. The variant w = δ + |∇u|^(p−2) shows how much is due to that.
"""

from collections.abc import Callable, Iterator
from math import exp, isfinite
from typing import Any

import ngsolve
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import brentq

import pkac

Floats = NDArray[np.floating[Any]]

DELTA = 1e-6
WEIGHTS: dict[str, Callable[[Floats, float], Floats]] = {
    "steepest": lambda slopes, p: (DELTA + slopes) ** (p - 2),
    "floored": lambda slopes, p: DELTA + slopes ** (p - 2),
}
# The logarithms of the least and the largest change of a slope that the line search tries.
_LOG_LENGTHS = (-700.0, 20.0)


def descend(poisson: pkac.Result, p: float, f: float, weight: str) -> Iterator[float]:
    """J of the Poisson solution, and after each step. It ends if d is no direction of descent."""
    mesh, u = poisson.mesh, poisson.u[:, 0].copy()
    gradient, volumes = _gradient_matrix(mesh), mesh.volumes
    load = np.bincount(mesh.cells.ravel(), np.repeat(f * volumes / 3, 3))
    solver = _WeightedPoisson(poisson)
    while True:
        field = (gradient @ u).reshape(2, -1)
        slopes = np.hypot(*field)
        yield float(volumes @ slopes**p / p - load @ u)
        residual = load - gradient.T @ (volumes * slopes ** (p - 2) * field).ravel()
        direction = solver.solve(WEIGHTS[weight](slopes, p), residual)
        with np.errstate(all="ignore"):
            direction /= np.abs(gradient @ direction).max()
            change = (gradient @ direction).reshape(2, -1)
            length = line_search(field, change, volumes, float(load @ direction), p)
        if length is None:
            return
        u += length * direction


def line_search(
    field: Floats, change: Floats, volumes: Floats, work: float, p: float
) -> float | None:
    """The α > 0 that minimises ∫ |field + α change|ᵖ / p − α work, or None if there is none.

    field, change: (axis, cell). The root of the derivative is sought in log α, since steps may be
    tiny; arcsinh tames the derivative without moving its root.
    """
    square, mixed, moved = (field**2).sum(0), (field * change).sum(0), (change**2).sum(0)

    def derivative(log_length: float) -> float:
        length = exp(log_length)
        along = mixed + length * moved
        squares = np.maximum(square + length * (mixed + along), 0)
        value = float(volumes @ (squares ** (p / 2 - 1) * along)) - work
        return float(np.arcsinh(value if isfinite(value) else 1e300))

    if not derivative(_LOG_LENGTHS[0]) < 0 < derivative(_LOG_LENGTHS[1]):
        return None
    return exp(brentq(derivative, *_LOG_LENGTHS, xtol=1e-10))


class _WeightedPoisson:
    """NGSolve's Cholesky factorization, with the ordering found once."""

    def __init__(self, result: pkac.Result) -> None:
        ngsolve.SetNumThreads(1)
        mesh = result.to_ngsolve()[0].space.mesh
        space = ngsolve.H1(mesh, order=1)
        trial, test = space.TnT()
        self._weight = ngsolve.GridFunction(ngsolve.L2(mesh, order=0))
        self._form = ngsolve.BilinearForm(space, symmetric=True)
        self._form += self._weight * ngsolve.grad(trial) * ngsolve.grad(test) * ngsolve.dx
        free = np.ones(space.ndof, dtype=bool)
        free[result.mesh.tag("boundary").facets] = False
        self._free = ngsolve.BitArray(free.tolist())
        self._load, self._solution = (ngsolve.GridFunction(space).vec for _ in range(2))
        self._inverse: Any = None

    def solve(self, weight: Floats, load: Floats) -> Floats:
        self._weight.vec.FV().NumPy()[:] = weight
        self._load.FV().NumPy()[:] = load
        self._form.Assemble()
        if self._inverse is None:
            self._inverse = self._form.mat.Inverse(self._free, inverse="sparsecholesky")
        else:
            self._inverse.Update()
        self._inverse.Mult(self._load, self._solution)
        return np.array(self._solution.FV().NumPy())


def _gradient_matrix(mesh: pkac.Mesh) -> Any:
    """From values at the vertices to the gradient, as (axis, cell) flattened."""
    corners = mesh.points[mesh.cells]
    inverse = np.linalg.inv(corners[:, 1:] - corners[:, :1])
    entries = np.concatenate([-inverse.sum(axis=2, keepdims=True), inverse], axis=2)
    columns = np.tile(mesh.cells, (2, 1)).ravel()
    starts = np.arange(0, len(columns) + 1, 3)
    return sparse.csr_array((entries.transpose(1, 0, 2).ravel(), columns, starts))
