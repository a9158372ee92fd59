"""The energies of any piecewise linear u and any cell-wise constant flux, in the user's units."""

from math import inf

import numpy as np
from numpy.typing import ArrayLike

from pkac.discretization import Discretization
from pkac.mesh.mesh import Mesh
from pkac.mesh.plain import real_array
from pkac.problem.problem import Problem, checked_exponent
from pkac.support.arrays import Floats, inner, norm
from pkac.support.errors import InputError
from pkac.support.plugins import load_backend
from pkac.theory.integrand import Integrand

Interval = tuple[float, float]


def integrands(p: float, eps: Interval = (0.0, inf)) -> tuple[Integrand, Integrand]:
    """The paper's κ_ε and its conjugate κ*_ε; without ``eps``, tᵖ/p and t^q/q.

    ε bounds the flux for p ≥ 2, and the slope for p < 2.
    """
    p, (lower, upper) = checked_exponent(p), eps
    if not 0 <= lower <= upper:
        raise InputError(f"eps must be two numbers with 0 ≤ LO ≤ HI, not {eps!r}")
    if p >= 2:
        return Integrand.dual(p, lower, upper).conjugate, Integrand.dual(p, lower, upper)
    return Integrand.primal(p, lower, upper), Integrand.primal(p, lower, upper).conjugate


def gradient(mesh: Mesh, u: ArrayLike) -> Floats:
    """∇u on each cell."""
    return _space(mesh).gradient(_shaped(u, "u", len(mesh.points), -1))


def primal_energy(problem: Problem, u: ArrayLike, eps: Interval = (0.0, inf)) -> float:
    """J_ε(u) = ∫ κ_ε(|∇u|) − ℓ(u). Without ``eps`` it bounds min J above, if u = g where fixed."""
    space, u = _space(problem.mesh), _function(problem, u)
    density = integrands(problem.p, eps)[0](norm(space.gradient(u)))
    return float(space.weights @ density - np.vdot(_load(problem, space), u))


def dual_energy(problem: Problem, flux: ArrayLike, eps: Interval = (0.0, inf)) -> float:
    """J*_ε(τ) = ∫ κ*_ε(|τ|) − ∫ τ:∇g + ℓ(g), with g extended by zero.

    Without ``eps``, −J*(τ) bounds min J below, if the ``residual`` of τ is zero.
    """
    space, flux = _space(problem.mesh), _field(problem, flux)
    density = integrands(problem.p, eps)[1](norm(flux))
    unbalanced = _load(problem, space) - space.flux_load(flux)
    return float(space.weights @ density + np.vdot(unbalanced, problem.data.dirichlet))


def residual(problem: Problem, flux: ArrayLike) -> Floats:
    """ℓ(φᵢ) − ∫ τ:∇φᵢ for each hat function, as (vertex, component); zero where u is fixed."""
    space = _space(problem.mesh)
    unbalanced = _load(problem, space) - space.flux_load(_field(problem, flux))
    return np.where(problem.data.fixed, 0.0, unbalanced)


def natural_distance(
    problem: Problem, u: ArrayLike, v: ArrayLike, eps: Interval = (0.0, inf)
) -> float:
    """∫ |V_ε(∇u) − V_ε(∇v)|², the square of the distance in which the paper measures errors."""
    space, natural = _space(problem.mesh), integrands(problem.p, eps)[0].natural
    one, other = (natural(space.gradient(_function(problem, each))) for each in (u, v))
    return float(space.weights @ inner(one - other, one - other))


def _space(mesh: Mesh) -> Discretization:
    space: Discretization = load_backend("ngsolve")(mesh, "P1", "auto", 1)
    return space


def _load(problem: Problem, space: Discretization) -> Floats:
    return space.load(problem.data.source, problem.data.neumann_facets, problem.data.neumann)


def _function(problem: Problem, u: ArrayLike) -> Floats:
    return _shaped(u, "u", len(problem.mesh.points), problem.components)


def _field(problem: Problem, flux: ArrayLike) -> Floats:
    mesh = problem.mesh
    return _shaped(flux, "the flux", len(mesh.cells), problem.components, mesh.points.shape[1])


def _shaped(values: ArrayLike, name: str, *shape: int) -> Floats:
    """The array in this shape, in which −1 is any length. A single component needs no axis."""
    array = given = real_array(values, name)
    if array.ndim == len(shape) - 1:
        array = array[:, None]
    if array.ndim != len(shape) or any(
        n not in (-1, m) for m, n in zip(array.shape, shape, strict=True)
    ):
        wanted = ", ".join("components" if n < 0 else str(n) for n in shape)
        raise InputError(f"{name} has the shape {given.shape}, and needs ({wanted})")
    return array
