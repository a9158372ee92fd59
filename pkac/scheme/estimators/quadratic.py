"""The paper's residual estimator for quadratic elements."""

import numpy as np

from pkac.discretization.lagrange import cell_means, corner_values
from pkac.discretization.operator import barycentric_gradients
from pkac.mesh.mesh import Mesh
from pkac.mesh.normals import jumps
from pkac.scheme.bounds.oscillation import oscillation
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.estimators.residual import Residual, _Sizes
from pkac.support.arrays import Floats, Indices, inner


class QuadraticResidual(Residual):
    """With f + div σ in place of f. σ is the best linear fit of the flux on each cell.

    Integrals over a facet are taken at its corners, where the rule has points.
    """

    def estimate(self, problem: DiscreteProblem, iterate: Iterate) -> Floats:
        sizes, mesh, data = _Sizes(problem.stated), problem.mesh, problem.stated.data
        primal, dual = problem.side.integrands(problem.closed_eps(iterate))
        shift = cell_means(mesh, primal.derivative(iterate.slopes))
        flux = corner_values(mesh, iterate.flux)
        slopes = barycentric_gradients(mesh.points, mesh.cells)
        left = problem.source + np.einsum("kcmd,kdc->cm", flux[1:] - flux[0], slopes)[:, None]
        residual = np.sqrt(inner(left, left) / (mesh.dim + 1))
        cells = mesh.volumes * dual.shifted(shift, mesh.diameters * residual)

        natural, loaded = primal.natural(iterate.gradient), sizes.loaded
        facets, beside = np.zeros(len(mesh.facets)), shift[mesh.facets.cells[loaded, 0]]
        for corner in range(mesh.dim):
            points, loads = _points(mesh, corner), np.zeros(data.fixed_facets.shape)
            jump = jumps(mesh, natural, points)
            facets += np.where(sizes.is_smooth, inner(jump, jump), 0.0)
            loads[data.neumann_facets] = problem.scale.inverse.flux(data.neumann[:, corner])
            jump = jumps(mesh, np.concatenate(list(flux)), points)[loaded]
            misfit = loads[loaded] - np.einsum("fmd,fd->fm", jump, sizes.normals)
            misfit[data.fixed_facets[loaded]] = 0
            facets[loaded] += dual.shifted(beside, np.linalg.norm(misfit, axis=1))
        cells += (sizes.weights * facets)[mesh.facets.of_cell.T].sum(axis=0) / mesh.dim
        if problem.stated.caveats:
            cells += oscillation(problem, iterate.u, iterate.slopes, iterate.fluxes)
        return self._rho * cells


def _points(mesh: Mesh, corner: int) -> Indices:
    """The points (facet, side) at one corner of each facet."""
    cells = mesh.facets.cells
    local = (mesh.cells[cells] == mesh.facets.vertices[:, corner, None, None]).argmax(axis=2)
    points: Indices = local * len(mesh.cells) + np.maximum(cells, 0)
    return points
