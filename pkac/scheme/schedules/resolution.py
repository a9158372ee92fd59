"""Where the relaxation hides u from the energy, and where rounding does."""

import numpy as np

from pkac.discretization import Discretization
from pkac.discretization.sums import mean
from pkac.scheme.discrete.iterate import EPS_FLOOR, Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.units.logs import log, ratio
from pkac.support.arrays import Floats, Mask, norm
from pkac.support.blocks import rowwise

_MISFIT = 0.01
_FAIR_PART = 0.1
# If the smallest ε₋ hides slopes up to this share of the largest, and these can hide that share of
# the range of u, lowering it would take 150 steps and gain little.
_STEEP, _MUCH = 1 / 3, 0.05
# Beyond this contrast, an island's level is decided by rounding, or by an iterative solver's error.
_CONTRAST = {True: 1e10, False: 1e4}


class Resolution:
    """For p < 2, where ε₋ bounds the slope itself, and so hides nothing."""

    # Whether norms miss the nodes of small weight, so that each node must be balanced by itself.
    is_nodewise = False

    def hidden_slopes(self, problem: DiscreteProblem, iterate: Iterate) -> Floats:
        """At each point where the flux does not decide u, about the solution's slope; else 0."""
        return np.zeros_like(iterate.slopes)

    def contrast(self, problem: DiscreteProblem, span: float) -> float:
        """How far the loads would move u in the last step if none cancelled, over its range."""
        return 0.0

    def is_adrift(self, problem: DiscreteProblem, contrast: float) -> bool:
        """Whether rounding errors move u visibly at this contrast."""
        return contrast > _CONTRAST[problem.equilibrium.system.is_direct]

    def is_balanced(self, problem: DiscreteProblem, start: Iterate, iterate: Iterate) -> bool:
        """Whether the flux of a step from this start is feasible at each node by itself."""
        return True


class FluxResolution(Resolution):
    """For p > 2, where a moderate slope has a tiny flux."""

    is_nodewise = True

    def hidden_slopes(self, problem: DiscreteProblem, iterate: Iterate) -> Floats:
        """At the nodes that unresolved points surround, u is harmonic until ε₋ meets its flux.

        Once it has, a load may drive a larger slope than the iterate's.
        """
        space = problem.space
        unresolved = _unresolved(problem, iterate)
        is_held = np.zeros((len(space.nodes), 1))
        is_held[space.nodes.of_cell[:, ~by_cell(space, unresolved).all(axis=0)]] = 1
        is_hidden = _is_open(problem) & (space.mesh.part.summed(is_held)[:, 0] == 0)
        loads = np.abs(problem.data.load.values).max(axis=1) * problem.data.dofs
        log_fluxes = np.log(np.where(is_hidden, loads, 0.0)) + log_load(problem)
        driven = np.exp(np.minimum(log_fluxes, log(iterate.eps_lower)) * problem.side.dual.growth)
        slopes = np.maximum(iterate.slopes, _at_points(space, driven))
        return np.where(_at_points(space, is_hidden), slopes, 0.0)

    def contrast(self, problem: DiscreteProblem, span: float) -> float:
        """A source beside an equal sink makes an island of large flux, which small fluxes hold.

        Its level is wrong while they are relaxed, and rounding in its own fluxes moves it by the
        contrast times their precision.
        """
        space, load = problem.space, problem.load
        # No region's loads cancel if components of one sign make up a fair part at each node.
        is_mixed = [space.max(column) > 0 < space.max(-column) for column in _columns(load)]
        shares = np.where(is_mixed, 1.0, -1 / _FAIR_PART)
        if not space.max((np.abs(load) * shares).sum(axis=1, keepdims=True)) > 0:
            return 0.0
        largest = space.max(np.abs(load))
        moved = problem.equilibrium.system.solve(np.abs(load) / largest, 1e-2)
        return ratio(largest * space.max(np.abs(moved)), span)

    def is_balanced(self, problem: DiscreteProblem, start: Iterate, iterate: Iterate) -> bool:
        weight = rowwise(lambda t: problem.side.weight(start.eps, t), start.fluxes)
        return problem.equilibrium.holds_nodewise(weight, iterate.flux, problem.load)


def span_of(space: Discretization, u: Floats) -> float:
    """The largest range of a component of u."""
    return max(space.max(column) + space.max(-column) for column in _columns(u))


def rise(problem: DiscreteProblem, slopes: Floats) -> float:
    """How far u can vary under these slopes: their L^d mean, times the domain's diameter."""
    dim = problem.mesh.dim
    return problem.equilibrium.diameter * float(mean(problem.space, slopes**dim) ** (1 / dim))


def underflows(problem: DiscreteProblem, hidden: Floats, span: float, bearable: float) -> bool:
    """Whether much of what these slopes hide, or more than ``bearable``, stays hidden at any ε₋."""
    smallest = problem.side.slope(EPS_FLOOR)
    lost = rise(problem, np.where(hidden < smallest, hidden, 0.0))
    bearable = min(bearable, _MUCH) if smallest > _STEEP else bearable
    return lost > min(rise(problem, hidden) / 2, bearable * span)


def log_load(problem: DiscreteProblem) -> float:
    """The logarithm of the flux that carries all loads across the domain."""
    section = problem.space.sum(problem.space.weights) / problem.equilibrium.diameter
    return problem.data.load.log_size - problem.scale.log_flux - log(section)


def load_fluxes(problem: DiscreteProblem) -> Floats:
    """At each point, the flux that carries the load of a node across the cell."""
    space, mesh = problem.space, problem.mesh
    loads = by_cell(space, _at_points(space, np.abs(problem.load).max(axis=1)))
    return np.ravel(loads * mesh.diameters / mesh.volumes)


def relaxed_share(problem: DiscreteProblem, iterate: Iterate) -> float:
    """The share of the volume below the interval, without the cells on which u is prescribed."""
    below = problem.lengths(iterate) < iterate.eps_lower
    return mean(problem.space, 1.0 * below * _at_points(problem.space, _is_open(problem)))


def by_cell(space: Discretization, values: Floats | Mask) -> Floats:
    """Values at the points, as (point of a cell, cell)."""
    return np.reshape(values, (-1, len(space.mesh.cells)))


def _unresolved(problem: DiscreteProblem, iterate: Iterate) -> Mask:
    """The points whose flux is relaxed, or does not belong to their gradient yet."""

    def is_unresolved(flux: Floats, gradient: Floats, fluxes: Floats) -> Mask:
        expected = problem.side.dual.stress(flux)
        unresolved: Mask = norm(gradient - expected) > _MISFIT * norm(expected)
        return unresolved | (fluxes < iterate.eps_lower)

    return rowwise(is_unresolved, iterate.flux, iterate.gradient, iterate.fluxes)


def _is_open(problem: DiscreteProblem) -> Mask:
    """The nodes with an unknown."""
    return np.asarray(~problem.data.prescribed.all(axis=1))


def _at_points(space: Discretization, values: Floats | Mask) -> Floats:
    """At each point, the largest value at a node of its cell."""
    largest = values[space.nodes.of_cell].max(axis=0)
    return np.tile(largest, len(space.weights) // len(largest))


def _columns(function: Floats) -> list[Floats]:
    return [function[:, [component]] for component in range(function.shape[1])]
