"""The paper's residual estimator."""

import numpy as np

from pkac.discretization.sums import anywhere
from pkac.mesh.normals import jumps, unit_normals
from pkac.mesh.simplices import diameters, facet_measures
from pkac.problem.problem import Problem
from pkac.scheme.bounds.oscillation import oscillation
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.support.arrays import Floats, inner, norm
from pkac.support.blocks import rowwise


class Residual:
    """η²_T = ρ [ ∫_T (φ_{ε,|∇u|})*(h_T |f|) + Σ_γ h_γ ∫_γ |⟦V_ε(∇u)⟧|² ], an ``Estimator``.

    Where a facet is on the boundary, loaded or fixed, ∇u may jump. There the term is
    h_γ ∫_γ (φ_{ε,|∇u|})*(|h − ⟦σ·n⟧|), over the components that are not fixed. With a metric
    that holds on every facet. With a mass term or obstacles, f stands for f − m u + λ.
    """

    def __init__(self, rho: float) -> None:
        self._rho = rho
        self._sizes: _Sizes | None = None

    def estimate(self, problem: DiscreteProblem, iterate: Iterate) -> Floats:
        if self._sizes is None or self._sizes.problem is not problem.stated:
            self._sizes = _Sizes(problem.stated)
        sizes, mesh, to_units = self._sizes, problem.mesh, problem.scale.inverse
        primal, dual = problem.side.integrands(problem.closed_eps(iterate))
        shift = rowwise(primal.derivative, iterate.slopes)
        source = _reacted(problem, iterate) if problem.reaction else to_units.flux(sizes.source)
        stretch = np.broadcast_to(problem.metric.sizes, source.shape)
        cells = mesh.volumes * rowwise(dual.shifted, shift, stretch * source)
        natural = jumps(mesh, rowwise(primal.natural, iterate.gradient))
        facets = np.where(sizes.is_smooth, rowwise(inner, natural, natural), 0.0)
        if anywhere(problem.space, (loaded := sizes.loaded) >= 0):
            jump = jumps(mesh, problem.metric.inverse(iterate.flux))[loaded]
            misfit = to_units.flux(sizes.loads) - np.einsum("fmd,fd->fm", jump, sizes.normals)
            misfit[problem.stated.data.fixed_facets[loaded]] = 0
            beside = mesh.facets.cells[loaded, 0]
            misfit = stretch[beside] * np.linalg.norm(misfit, axis=1)
            facets[loaded] = dual.shifted(shift[beside], misfit)
        facets *= sizes.weights
        cells += rowwise(lambda own: facets.take(own.T).sum(axis=0), mesh.facets.of_cell)
        if problem.stated.caveats:
            cells += oscillation(problem, iterate.u, iterate.slopes, iterate.fluxes)
        return self._rho * cells


def _reacted(problem: DiscreteProblem, iterate: Iterate) -> Floats:
    """h_T |f − m u + λ| on each cell."""
    mesh, reaction, source = problem.mesh, problem.reaction, problem.source
    if reaction.mass is not None:
        source = source - reaction.mass[:, None, None] * iterate.u[mesh.cells]
    if reaction.obstacles is not None and (force := iterate.duals.net_force) is not None:
        volumes = reaction.obstacles.volumes.max(axis=1, keepdims=True)
        source = source + (force / np.where(volumes > 0, volumes, 1.0))[mesh.cells]
    return np.asarray(norm(source) / np.sqrt(mesh.dim + 1) * mesh.diameters)


class _Sizes:
    """What the estimator takes from the mesh and the data.

    source: (cell,), h_T |f|. weights: (facet,), h_γ |γ|. is_smooth: where ∇u should not jump.
    loaded: the other facets with a free component, with their ``loads`` and unit ``normals``.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, mesh, data = problem, problem.mesh, problem.data
        size = max(data.source.max(), -data.source.min()) or 1.0
        norms = rowwise(lambda f: norm(f / size), data.source)
        self.source = size / np.sqrt(mesh.dim + 1) * norms * mesh.diameters
        measures = facet_measures(mesh.points, mesh.facets.vertices)
        self.weights = measures * diameters(mesh.points, mesh.facets.vertices)
        self.is_smooth = (mesh.facets.cells[:, 1] >= 0) & ~data.fixed_facets.any(axis=1)
        self.is_smooth[data.neumann_facets] = False
        self.is_smooth &= problem.terms.metric is None
        self.loaded = np.flatnonzero(~self.is_smooth & ~data.fixed_facets.all(axis=1))
        loads = np.zeros(data.fixed_facets.shape)
        loads[data.neumann_facets] = data.neumann.mean(axis=1)
        self.loads = loads[self.loaded]
        self.normals = unit_normals(mesh, self.loaded)
