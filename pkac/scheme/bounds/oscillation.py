"""What sampling the data and straightening the boundary change in the energy."""

import numpy as np

from pkac.discretization.lagrange import cell_means
from pkac.mesh.mesh import Mesh
from pkac.mesh.normals import unit_normals
from pkac.mesh.simplices import diameters, facet_measures
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.support.arrays import Floats, Indices

# Where the boundary turns by more than this angle, it has a corner and not a curve.
_CORNER = 0.6


def oscillation(problem: DiscreteProblem, u: Floats, slopes: Floats, fluxes: Floats) -> Floats:
    """On each cell, the first-order change of the energy from sampled to true data and boundary.

    slopes, fluxes: (point,), the lengths of the gradient and of the flux.
    """
    mesh, data, to_units = problem.mesh, problem.stated.data, problem.scale.inverse
    slopes, fluxes = cell_means(mesh, slopes), cell_means(mesh, fluxes)
    terms = to_units.flux(data.load_error) * mesh.diameters * slopes
    terms += to_units.u(data.dirichlet_error) * fluxes
    if mesh.labels.curvature is not None:
        cells, slivers = _slivers(mesh)
        source = to_units.flux(np.abs(data.source[cells]).mean(axis=1))
        on_boundary = np.abs(u[mesh.facets.vertices[mesh.facets.boundary]]).mean(axis=1)
        density = (slopes * fluxes)[cells] + (source * on_boundary).sum(axis=1)
        terms += np.bincount(cells, slivers * density, minlength=len(terms))
    return terms


def _slivers(mesh: Mesh) -> tuple[Indices, Floats]:
    """The cell at each boundary facet, and the measure between the facet and a smooth boundary.

    A chord of length h whose ends turn by the angle α lies hα/4 from its arc.
    """
    facets = mesh.facets.boundary
    vertices = mesh.facets.vertices[facets]
    normals, measures = unit_normals(mesh, facets), facet_measures(mesh.points, vertices)
    at_vertices = np.zeros(mesh.points.shape)
    np.add.at(at_vertices, vertices, normals[:, None])
    around = mesh.part.summed(at_vertices)[vertices]
    cosines = np.einsum("fvd,fd->fv", around, normals)
    angles = np.arccos(np.minimum(cosines / np.linalg.norm(around, axis=2), 1))
    turn = np.where(angles < _CORNER, angles, 0.0).mean(axis=1)
    return mesh.facets.cells[facets, 0], measures * diameters(mesh.points, vertices) * turn / 4
