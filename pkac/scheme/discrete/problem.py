"""A problem on one space, as a step or an estimator sees it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any

from pkac.discretization import Discretization, Weight, sums
from pkac.mesh.mesh import Mesh
from pkac.mesh.refinement import Refinement
from pkac.problem.problem import Problem
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.linear import Accuracy, Effort, Equilibrium
from pkac.scheme.discrete.metric import Metric
from pkac.scheme.discrete.reaction import Reaction
from pkac.scheme.discrete.sides import Interval, Side, side_for
from pkac.scheme.units.data import NodalData
from pkac.scheme.units.scale import Scale
from pkac.support.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class DiscreteProblem:
    """Minimise J(u) = Σ w |∇u|ᵖ/p − ℓ(u) over the functions of ``space`` that equal g where fixed.

    Public are ``p``, ``mesh``, ``space``, ``source``, ``load``, ``work``, ``integral`` and
    ``solve``. All values are in the units ``scale``. ``accuracy`` is that of ``solve``.
    With a coefficient or a slope, gradients and fluxes are those of the ``metric``.
    parent_cell: each cell's parent, on a mesh that the run has refined.
    """

    stated: Problem
    space: Discretization
    side: Side
    data: NodalData
    equilibrium: Equilibrium
    metric: Metric
    parent_cell: Indices | None
    scale: Scale = field(default_factory=Scale)
    accuracy: Accuracy = field(default_factory=Accuracy)

    @classmethod
    def of(
        cls,
        problem: Problem,
        space: Discretization,
        effort: Effort,
        parent_cell: Indices | None = None,
        metric: Floats | None = None,
    ) -> "DiscreteProblem":
        """The problem on this space, in the user's units, with its own metric or another."""
        factor = Metric.on(space, problem.terms.metric if metric is None else metric)
        space = factor.applied_to(space)
        data = NodalData(problem, space)
        equilibrium = Equilibrium(space, data.fixed, data.pinned, effort, space.max(factor.sizes))
        return cls(problem, space, side_for(problem.p), data, equilibrium, factor, parent_cell)

    def refined(self, space: Discretization, refinement: Refinement) -> "DiscreteProblem":
        """The problem on a finer mesh, with its data sampled anew."""
        finer = self.stated.refined(refinement)
        return self.of(finer, space, self.equilibrium.effort, refinement.parent_cell)

    def at(self, scale: Scale, accuracy: Accuracy | None = None) -> "DiscreteProblem":
        """This problem in other units."""
        return replace(self, scale=scale, accuracy=accuracy or self.accuracy)

    @property
    def p(self) -> float:
        """The exponent."""
        return self.stated.p

    @property
    def mesh(self) -> Mesh:
        """The mesh."""
        return self.stated.mesh

    @property
    def is_trivial(self) -> bool:
        """Whether u = g is the solution."""
        return self.data.dofs == 0 or not (self.data.is_loaded or self.data.is_forced)

    @property
    def source(self) -> Floats:
        """f at the corners of the cells, (cell, corner, component)."""
        return self.scale.inverse.flux(self.stated.data.source)

    @property
    def load(self) -> Floats:
        """ℓ(φᵢ) as (node, component), zero where u is prescribed."""
        return self.data.load.at(self.scale.log_flux)

    @property
    def lift(self) -> Floats:
        """g where it is prescribed, and zero elsewhere."""
        return self.data.lift.at(self.scale.log_slope)

    @cached_property
    def reaction(self) -> Reaction:
        """The mass term and the obstacles."""
        return self.data.reaction(self.scale)

    def work(self, u: Floats) -> float:
        """ℓ(u), without the prescribed values' share."""
        return self.data.work(u, self.scale)

    def integral(self, values: Floats) -> float:
        """Σ w·v for one value at each point."""
        return sums.integral(self.space, values)

    def integrals(self, formula: Callable[..., tuple[Any, ...]], *fields: Any) -> list[float]:
        """The integral of each array that the formula makes of the fields, point by point."""
        return sums.integrals(self.space, formula, *fields)

    def solve(self, weight: Weight, flux: Floats) -> tuple[Floats, Floats]:
        """The δ, zero where u is fixed, with ∫ (flux + W∇δ):∇v = ℓ(v); and that new flux."""
        return self.equilibrium.solve(weight, flux, self.load, self.accuracy)

    def admissible(self, u: Floats, scale: Scale | None = None) -> Floats:
        """u, given in these units or in others, made to meet g and the obstacles."""
        u = self.data.admissible(u if scale is None else (scale / self.scale).u(u), self.scale)
        return u if self.reaction.obstacles is None else self.reaction.obstacles.clipped(u)

    def gradient_of(self, iterate: Iterate) -> Floats:
        """∇u, also of a carried iterate."""
        return self.space.gradient(iterate.u) if iterate.is_carried else iterate.gradient

    def lengths(self, iterate: Iterate) -> Floats:
        """The length of the relaxed field at each point."""
        return self.side.relaxed(iterate.fluxes, iterate.slopes)

    def closed_eps(self, iterate: Iterate) -> Interval:
        """ε with an infinite end cut to the largest length, so that no conjugate overflows."""
        if iterate.eps_upper < inf or self.is_trivial:
            return iterate.eps
        return iterate.eps_lower, max(self.space.max(self.lengths(iterate)), iterate.eps_lower)
