"""The energies of any piecewise linear u and any cell-wise constant flux, in the user's units."""

from collections.abc import Callable
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from pkac.discretization import Discretization, Element, Nodes
from pkac.discretization.lagrange import cell_means
from pkac.mesh.mesh import Mesh
from pkac.mesh.plain import real_array
from pkac.problem.problem import Problem, checked_exponent
from pkac.support.arrays import Floats, inner, norm
from pkac.support.errors import InputError
from pkac.support.plugins import load_backend
from pkac.theory.integrand import Integrand

Interval = tuple[float, float]
Density = Callable[[Floats], Floats]


def integrands(p: float, eps: Interval = (0.0, inf)) -> tuple[Integrand, Integrand]:
    """The paper's κ_ε and its conjugate κ*_ε; without ``eps``, tᵖ/p and t^q/q.

    ε bounds the flux for p ≥ 2, and the slope for p < 2.
    """
    p, (lower, upper) = checked_exponent(p), eps
    if p in (1, inf):
        raise InputError(f"the paper's integrands, with their ε and V, do not exist at p = {p:g}")
    if not 0 <= lower <= upper:
        raise InputError(f"eps must be two numbers with 0 ≤ LO ≤ HI, not {eps!r}")
    if p >= 2:
        return Integrand.dual(p, lower, upper).conjugate, Integrand.dual(p, lower, upper)
    return Integrand.primal(p, lower, upper), Integrand.primal(p, lower, upper).conjugate


def gradient(mesh: Mesh, u: ArrayLike) -> Floats:
    """∇u on each cell. For the values of a quadratic u, its mean there."""
    count = real_array(u, "u").shape[:1]
    if count > (len(mesh.points),) and count == (len(Nodes.of(mesh, "P2")),):
        return cell_means(mesh, _space(mesh, "P2").gradient(_shaped(u, "u", *count, -1)))
    return _space(mesh).gradient(_shaped(u, "u", len(mesh.points), -1))


def primal_energy(problem: Problem, u: ArrayLike, eps: Interval = (0.0, inf)) -> float:
    """J_ε(u) = ∫ κ_ε(|∇u M⁻¹|) + ½ ∫ m|u|² − ℓ(u), where M is the problem's metric.

    Without ``eps`` it bounds min J above, if u = g where fixed and u lies between the obstacles.
    """
    space, u = _space(problem.mesh), _function(problem, u)
    slopes = norm(problem.terms.of_gradient(space.gradient(u)))
    load = _load(problem, space) - _mass_load(problem, space, u) / 2
    return float(space.weights @ _densities(problem.p, eps)[0](slopes) - np.vdot(load, u))


def dual_energy(
    problem: Problem,
    flux: ArrayLike,
    eps: Interval = (0.0, inf),
    *,
    w: ArrayLike | None = None,
    force: ArrayLike | None = None,
) -> float:
    """J*_ε(τ) = ∫ κ*_ε(|τ M|) − ∫ τ:∇g + ℓ(g), with g extended by zero.

    w, the dual variable of a mass term, adds ∫ m (½|w|² − w·g). The nodal force λ of obstacles adds
    Σ λ⁻ upper − λ⁺ lower. Without ``eps``, −J* bounds min J below, if the ``residual`` is zero.
    """
    space, flux, terms = _space(problem.mesh), _field(problem, flux), problem.terms
    w, force = _further(problem, w, force)
    density = _densities(problem.p, eps)[1](norm(terms.of_flux(flux)))
    of_mass = _mass_load(problem, space, w)
    unbalanced = _load(problem, space) - space.flux_load(flux) - of_mass
    energy = space.weights @ density + np.vdot(unbalanced, problem.data.dirichlet)
    for sign, obstacle in ((1, terms.lower), (-1, terms.upper)):
        if (pushed := sign * force[:, 0] > 0).any():
            energy -= -inf if obstacle is None else force[pushed, 0] @ obstacle[pushed]
    return float(energy + np.vdot(of_mass, w) / 2)


def residual(
    problem: Problem, flux: ArrayLike, *, w: ArrayLike | None = None, force: ArrayLike | None = None
) -> Floats:
    """ℓ(φᵢ) + λᵢ − ∫ τ:∇φᵢ − ∫ m w φᵢ, as (vertex, component); zero where u is fixed."""
    space, (w, force) = _space(problem.mesh), _further(problem, w, force)
    answered = space.flux_load(_field(problem, flux)) + _mass_load(problem, space, w)
    return np.where(problem.data.fixed, 0.0, _load(problem, space) + force - answered)


def natural_distance(
    problem: Problem, u: ArrayLike, v: ArrayLike, eps: Interval = (0.0, inf)
) -> float:
    """∫ |V_ε(∇u) − V_ε(∇v)|², the square of the distance in which the paper measures errors."""
    space, natural = _space(problem.mesh), integrands(problem.p, eps)[0].natural
    gradients = (space.gradient(_function(problem, each)) for each in (u, v))
    one, other = (natural(problem.terms.of_gradient(each)) for each in gradients)
    return float(space.weights @ inner(one - other, one - other))


def _densities(p: float, eps: Interval) -> tuple[Density, Density]:
    """``integrands``, and at the ends t with its conjugate, the constraint t ≤ 1."""
    if p not in (1, inf) or tuple(eps) != (0, inf):
        return integrands(p, eps)

    def constraint(t: Floats) -> Floats:
        return np.where(t <= 1 + 1e-12, 0.0, inf)

    return (np.abs, constraint) if p == 1 else (constraint, np.abs)


def _mass_load(problem: Problem, space: Discretization, w: Floats) -> Floats:
    """∫ m w φᵢ."""
    if problem.terms.mass is None:
        return np.zeros_like(w)
    source = problem.terms.mass[:, None, None] * w[problem.mesh.cells]
    return space.load(source, problem.data.neumann_facets[:0], problem.data.neumann[:0])


def _further(
    problem: Problem, w: ArrayLike | None, force: ArrayLike | None
) -> tuple[Floats, Floats]:
    """w, and the force (vertex, 1) where u is not fixed. They are zero unless given."""
    fixed = problem.data.fixed
    w = np.zeros(fixed.shape) if w is None else _shaped(w, "w", *fixed.shape)
    force = 0.0 if force is None else _shaped(force, "the force", len(fixed), 1)
    return w, np.where(fixed[:, :1], 0.0, force)


def _space(mesh: Mesh, element: Element = "P1") -> Discretization:
    space: Discretization = load_backend("ngsolve")(mesh, element, "auto", 1)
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
