"""The paper's residual estimator."""

from dataclasses import replace
from math import inf

import numpy as np

from pkac.mesh.simplices import diameters, facet_measures
from pkac.scheme.descent import Progress
from pkac.scheme.estimate import Estimate, oscillation, outward_normals
from pkac.scheme.level import Level
from pkac.scheme.logs import ratio, scaled
from pkac.support.arrays import Floats, inner, norm
from pkac.theory.integrand import Integrand


class Residual:
    """η²_T = ρ [ ∫_T (φ_{ε,|∇u|})*(h_T |f|) + Σ_γ h_γ ∫_γ |⟦V_ε(∇u)⟧|² ] on one mesh.

    Where a facet is on the boundary, loaded or fixed, ∇u may jump. There the term is
    h_γ ∫_γ (φ_{ε,|∇u|})*(|h − ⟦σ·n⟧|), over the components that are not fixed.
    """

    def __init__(self, level: Level, rho: float) -> None:
        mesh, data = level.problem.mesh, level.problem.data
        self._level, self._rho = level, rho
        size = np.abs(data.source).max() or 1.0
        squares = np.einsum("ckm,ckm->c", *2 * [data.source / size]) / (mesh.dim + 1)
        self._source = size * np.sqrt(squares) * mesh.diameters
        vertices = mesh.facets.vertices
        self._measures = facet_measures(mesh.points, vertices)
        self._weights = self._measures * diameters(mesh.points, vertices)
        self._is_smooth = (mesh.facets.cells[:, 1] >= 0) & ~data.fixed_facets.any(axis=1)
        self._is_smooth[data.neumann_facets] = False
        self._natural = np.flatnonzero(~self._is_smooth & ~data.fixed_facets.all(axis=1))
        loads = np.zeros(data.fixed_facets.shape)
        loads[data.neumann_facets] = data.neumann.mean(axis=1)
        self._loads = loads[self._natural]
        self._normals = outward_normals(mesh, self._natural) / self._measures[self._natural, None]

    def __call__(self, progress: Progress) -> Estimate:
        """The estimate for a step's iterate."""
        level, iterate = self._level, progress.iterate
        if iterate.eps_upper == inf and not level.is_trivial:
            largest = level.space.max(norm(iterate.variable(level)))
            iterate = replace(iterate, eps_upper=max(largest, iterate.eps_lower))
        (primal, dual), log_scale = iterate.integrands(level), iterate.log_scale
        slopes = norm(iterate.gradient)
        shift = primal.derivative(slopes)
        cells = level.space.volumes * dual.shifted(shift, scaled(self._source, -log_scale))
        jumps = level.space.jumps(primal.natural(iterate.gradient))
        facets = np.where(self._is_smooth, inner(jumps, jumps), 0.0)
        if len(self._natural):
            facets[self._natural] = self._flux_terms(dual, shift, iterate.flux, log_scale)
        cells += (self._weights * facets)[level.problem.mesh.facets.of_cell.T].sum(axis=0)
        if level.problem.caveats:
            cells += oscillation(level, log_scale, iterate.u, slopes, norm(iterate.flux))
        cells *= self._rho
        total = level.space.sum(cells)
        error = ratio(total, progress.certificate.dual_size)
        return Estimate(cells, total, log_scale, error, as_gap=error)

    def _flux_terms(self, dual: Integrand, shift: Floats, flux: Floats, log_scale: float) -> Floats:
        problem = self._level.problem
        through = np.einsum(
            "fmd,fd->fm", self._level.space.jumps(flux)[self._natural], self._normals
        )
        misfit = scaled(self._loads, -log_scale) - through
        misfit[problem.data.fixed_facets[self._natural]] = 0
        beside = problem.mesh.facets.cells[self._natural, 0]
        return dual.shifted(shift[beside], np.linalg.norm(misfit, axis=1))
