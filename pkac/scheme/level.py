"""A problem on one discrete space, in working units."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from pkac.discretization import Discretization, Element, LinearSystem
from pkac.problem.problem import Problem
from pkac.scheme.logs import Scaled, exp, log, normalized, ratio
from pkac.support.arrays import ROUNDING, Floats, Mask, norm, rows
from pkac.theory.integrand import Integrand


@dataclass
class Effort:
    """The linear solves of a run so far, and the time in the solver."""

    solves: int = 0
    seconds: float = 0.0


class Level:
    """The load and the boundary values of a problem, each as a unit shape and the log of its size.

    prescribed: (node, component), the Dirichlet values.
    fixed: those, and one pinned node for each floating piece and component.
    offset: (node, component), a value of g on each piece. It is taken out of u, since a large
        constant would drown the slopes. Refinement does not change it.
    """

    def __init__(
        self, problem: Problem, space: Discretization, effort: Effort, element: Element = "P1"
    ) -> None:
        self.problem, self.space, self.effort, self.p = problem, space, effort, problem.p
        self.primal, self.dual = Integrand.primal(self.p), Integrand.dual(self.p)
        mesh, data, pieces = problem.mesh, problem.data, problem.pieces
        self.diameter = float(np.linalg.norm(np.ptp(mesh.points, axis=0)))
        offset = self.anchor_values(data.dirichlet)
        self.largest_offset = space.max(np.abs(offset))
        g, piece, neumann = data.dirichlet - offset, pieces.of_vertex, data.neumann
        self.prescribed = data.fixed
        if element == "CR":
            corners = mesh.facets.vertices
            g, piece, offset = g[corners].mean(axis=1), piece[corners[:, 0]], offset[corners[:, 0]]
            neumann = np.broadcast_to(neumann.mean(axis=1, keepdims=True), neumann.shape)
            self.prescribed = data.fixed_facets
        self.offset = offset
        lift = np.asfortranarray(np.where(self.prescribed, g, 0.0))
        self._lift, self.log_lift = normalized(lift, space.max(np.abs(lift)))

        size = max(space.max(np.abs(data.source)), np.abs(neumann).max(initial=0)) or 1.0
        load = space.load(data.source / size, data.neumann_facets, neumann / size)
        # ℓ of the offset and of the prescribed values, which working energies leave out.
        self.constant = space.sum(load * (offset + lift))
        self.constant_terms = space.sum(np.abs(load * (offset + lift)))
        self.log_data = log(size)
        is_void = self.prescribed
        lowest = min(-space.max(-data.source), neumann.min(initial=0))
        if lowest < 0 < max(space.max(data.source), neumann.max(initial=0)):
            # What is left of a cancellation is rounding, and at large p it would drive a slope.
            gross = space.load(
                np.abs(data.source / size), data.neumann_facets, np.abs(neumann / size)
            )
            is_void = is_void | (np.abs(load) < 16 * ROUNDING * gross)
        load = np.where(is_void, 0.0, load)
        self._load, log_load = normalized(load, space.sum(np.abs(load)))
        self.log_load = self.log_data + log_load

        self.fixed: Mask = self.prescribed.copy()
        for number, component in np.argwhere(pieces.floating):
            # Under the largest load the flux is large, so the pin holds the piece firmly.
            nodes = np.flatnonzero(piece == number)
            self.fixed[nodes[np.argmax(np.abs(load[nodes, component]))], component] = True
        self.dofs = int(space.sum((~self.prescribed).astype(float)))
        # The linear solution around which iterates are stretched, once it has been needed.
        self.base: Scaled | None = None

    @cached_property
    def system(self) -> LinearSystem:
        """The backend's linear system."""
        return self.space.system(self.fixed)

    @property
    def is_dual(self) -> bool:
        """Whether the flux is relaxed (p ≥ 2), rather than the gradient."""
        return self.p >= 2

    @property
    def has_load(self) -> bool:
        """Whether any load acts on an unknown."""
        return self.log_load > -inf

    @property
    def has_lift(self) -> bool:
        """Whether g is more than a constant on each piece."""
        return self.log_lift > -inf

    @property
    def is_trivial(self) -> bool:
        """Whether u = g is the solution."""
        return self.dofs == 0 or not (self.has_load or self.has_lift)

    def slope_log(self, log_scale: float) -> float:
        """The logarithm of the unit of u."""
        return log_scale / (self.p - 1)

    def energy_log(self, log_scale: float) -> float:
        """The logarithm of the unit of energy."""
        return log_scale + self.slope_log(log_scale)

    def eps_log(self, log_scale: float) -> float:
        """The logarithm of the unit of ε."""
        return log_scale if self.is_dual else self.slope_log(log_scale)

    def load(self, log_scale: float) -> Floats:
        """ℓ(φᵢ), zero where u is prescribed."""
        return self._load * exp(self.log_load - log_scale)

    def lift(self, log_scale: float) -> Floats:
        """g where it is prescribed, and zero elsewhere."""
        return self._lift * exp(self.log_lift - self.slope_log(log_scale))

    def admissible(self, u: Floats, log_scale: float) -> Floats:
        """u with the prescribed values put in."""
        return np.asfortranarray(np.where(self.prescribed, self.lift(log_scale), u))

    def work(self, u: Floats, log_scale: float) -> float:
        """ℓ(u), without the prescribed values' share."""
        return self.space.sum(self._load * u) * exp(self.log_load - log_scale)

    def integral(self, values: Floats) -> float:
        """The integral of one value per cell."""
        return self.space.sum(self.space.volumes * values)

    def mean(self, values: Floats) -> float:
        """The mean of one value per cell."""
        return self.integral(values) / self.space.sum(self.space.volumes)

    def residual(self, flux: Floats, load: Floats) -> Floats:
        """ℓ(φᵢ) − ∫ flux:∇φᵢ at the free nodal values."""
        return np.where(self.fixed, 0.0, load - self.space.flux_load(flux))

    def relative(self, residual: Floats, flux: Floats) -> float:
        """diam Ω · Σ|residual| / ∫|flux|: about the largest share of the flux a repair can take."""
        return ratio(self.diameter * self.space.sum(np.abs(residual)), self.integral(norm(flux)))

    def anchor_values(self, u: Floats) -> Floats:
        """At each vertex, u at the first fixed vertex of its piece; 0 where there is none."""
        problem = self.problem
        values = np.zeros(problem.pieces.floating.shape)
        for component, fixed in enumerate(problem.data.fixed.T):
            vertices = np.flatnonzero(fixed)
            pieces, first = np.unique(problem.pieces.of_vertex[vertices], return_index=True)
            values[pieces, component] = u[vertices[first], component]
        return rows(values, problem.pieces.of_vertex)
