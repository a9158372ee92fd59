"""What an estimator says about the discretisation error, and the share that the data causes."""

from dataclasses import dataclass, replace
from math import nan

import numpy as np

from pkac.mesh.mesh import Mesh
from pkac.mesh.simplices import diameters, facet_normals
from pkac.scheme.level import Level
from pkac.scheme.logs import exp, scaled
from pkac.support.arrays import Floats, Indices

# Where the boundary turns by more than this angle, it has a corner and not a curve.
_CORNER = 0.6


@dataclass(frozen=True, eq=False)
class Estimate:
    """Cell terms with their sum, in the units ``log_scale``.

    error: the sum over the size of the energy, to be compared with ``adapt``.
    as_gap: the sum in the measure of the relative gap.
    lower, upper, rounding: the bracket of the exact energy, if the estimator gives one.
    """

    cells: Floats
    total: float
    log_scale: float
    error: float
    as_gap: float
    lower: float = nan
    upper: float = nan
    rounding: float = 0.0

    def with_bracket_of(self, level: Level, other: "Estimate") -> "Estimate":
        """These cell terms with the other estimate's bracket, in the other's units."""
        log_factor = level.energy_log(self.log_scale - other.log_scale)
        cells, total = scaled(self.cells, log_factor), self.total * exp(log_factor)
        return replace(other, cells=cells, total=total, error=self.error, as_gap=self.as_gap)


def oscillation(
    level: Level, log_scale: float, u: Floats, slopes: Floats, fluxes: Floats
) -> Floats:
    """On each cell, the first-order change of the energy from sampled to true data and boundary."""
    mesh, data = level.problem.mesh, level.problem.data
    terms = scaled(data.load_error, -log_scale) * mesh.diameters * slopes
    terms += scaled(data.dirichlet_error, -level.slope_log(log_scale)) * fluxes
    if mesh.labels.curvature is not None:
        cells, slivers = _slivers(mesh)
        source = scaled(np.abs(data.source[cells]).mean(axis=1), -log_scale)
        on_boundary = np.abs(u[mesh.facets.vertices[mesh.facets.boundary]]).mean(axis=1)
        density = (slopes * fluxes)[cells] + (source * on_boundary).sum(axis=1)
        terms += np.bincount(cells, slivers * density, minlength=len(terms))
    return terms


def outward_normals(mesh: Mesh, facets: Indices) -> Floats:
    """The normal of each facet that leaves its first cell, as long as the facet's measure."""
    vertices = mesh.facets.vertices[facets]
    normals = facet_normals(mesh.points, vertices)
    inward = mesh.points[mesh.cells[mesh.facets.cells[facets, 0]]] - mesh.points[vertices[:, :1]]
    outward: Floats = -np.sign(np.einsum("fcd,fd->f", inward, normals))[:, None] * normals
    return outward


def _slivers(mesh: Mesh) -> tuple[Indices, Floats]:
    """The cell at each boundary facet, and the measure between the facet and a smooth boundary.

    A chord of length h whose ends turn by the angle α lies hα/4 from its arc.
    """
    facets = mesh.facets.boundary
    vertices = mesh.facets.vertices[facets]
    normals = outward_normals(mesh, facets)
    measures = np.linalg.norm(normals, axis=1)
    at_vertices = np.zeros(mesh.points.shape)
    np.add.at(at_vertices, vertices, (normals / measures[:, None])[:, None])
    around = at_vertices[vertices]
    cosines = np.einsum("fvd,fd->fv", around, normals / measures[:, None])
    angles = np.arccos(np.minimum(cosines / np.linalg.norm(around, axis=2), 1))
    turn = np.where(angles < _CORNER, angles, 0.0).mean(axis=1)
    return mesh.facets.cells[facets, 0], measures * diameters(mesh.points, vertices) * turn / 4
