"""The loads and the boundary values at the nodes of a space, in any units."""

import numpy as np

from pkac.discretization import Discretization
from pkac.problem.problem import Problem
from pkac.scheme.units.logs import log, scaled
from pkac.scheme.units.scale import Scale, Scaled
from pkac.support.arrays import ROUNDING, Floats, Indices, Mask, rows


class NodalData:
    """Each array has the shape (node, component).

    prescribed: where the ``dirichlet`` values hold. fixed: those, and a pin on each floating piece.
    offset: a value of g on each piece. It is taken out of u, since a large constant would drown the
        slopes. Refinement does not change it.
    lift: g less the offset where it is prescribed, and else zero. load: ℓ(φᵢ) where it is not.
    constant: ℓ of the offset and the lift, which working energies leave out, in units of
        e^log_size; constant_terms: the sum of the magnitudes of its terms.
    """

    def __init__(self, problem: Problem, space: Discretization) -> None:
        data, nodes, self._space = problem.data, space.nodes, space
        offset = anchor_values(problem, data.dirichlet)
        self.offset = nodes.inherit(offset)
        self.prescribed = nodes.fixed(data.fixed, data.fixed_facets)
        g = nodes.interpolate(data.dirichlet - offset, data.bulges)
        lift = np.asfortranarray(np.where(self.prescribed, g, 0.0))
        self.dirichlet = nodes.interpolate(data.dirichlet, data.bulges)
        self.lift = Scaled.of(lift, space.max(np.abs(lift)))

        lowest = min(-space.max(-data.source), -space.max(-np.append(data.neumann, 0)))
        highest = max(space.max(data.source), space.max(np.append(data.neumann, 0)))
        size = max(highest, -lowest) or 1.0
        source, neumann = data.source / size, data.neumann / size
        load = space.load(source, data.neumann_facets, neumann)
        terms = load * (self.offset + lift)
        self.constant, self.constant_terms = space.sum(terms), space.sum(np.abs(terms))
        self.log_size = log(size)
        is_void = self.prescribed
        if lowest < 0 < highest:
            # What is left of a cancellation is rounding, and at large p it would drive a slope.
            gross = space.load(np.abs(source), data.neumann_facets, np.abs(neumann))
            is_void = is_void | (np.abs(load) < 16 * ROUNDING * gross)
        load = np.where(is_void, 0.0, load)
        self.load = Scaled.of(load, space.sum(np.abs(load)), self.log_size)

        self.fixed: Mask = self.prescribed.copy()
        piece = nodes.inherit(problem.pieces.of_vertex)
        for number, component in np.argwhere(problem.pieces.floating):
            # Under the largest load the flux is large, so the pin holds the piece firmly.
            own = np.flatnonzero(piece == number)
            self.fixed[_first_largest(space, own, np.abs(load[own, component])), component] = True
        self.dofs = int(space.sum((~self.prescribed).astype(float)))

    def admissible(self, u: Floats, scale: Scale) -> Floats:
        """u with the prescribed values put in."""
        return np.asfortranarray(np.where(self.prescribed, self.lift.at(scale.log_slope), u))

    def work(self, u: Floats, scale: Scale) -> float:
        """ℓ(u), without the prescribed values' share."""
        return scaled(self._space.sum(self.load.values * u), self.load.log_size - scale.log_flux)


def anchor_values(problem: Problem, u: Floats) -> Floats:
    """At each vertex, u at the first fixed vertex of its piece; 0 where there is none."""

    def of_pieces(u: Floats, fixed: Mask, piece: Indices) -> Floats:
        values = np.zeros(problem.pieces.floating.shape)
        for component, column in enumerate(fixed.T):
            vertices = np.flatnonzero(column)
            pieces, first = np.unique(piece[vertices, 0], return_index=True)
            values[pieces, component] = u[vertices[first], component]
        return values

    piece = problem.pieces.of_vertex
    return rows(problem.mesh.part.once(of_pieces, u, problem.data.fixed, piece[:, None]), piece)


def _first_largest(space: Discretization, nodes: Indices, sizes: Floats) -> Indices:
    """The node of the largest size, if this rank has it. Ties go to the lowest vertices."""
    chosen = np.ones(len(nodes), dtype=bool)
    for key in (sizes, *-space.mesh.part.numbers(space.nodes.vertices[nodes]).T):
        chosen &= key == space.max(np.append(key[chosen], -np.inf))
    return nodes[chosen]
