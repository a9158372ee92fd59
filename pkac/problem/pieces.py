"""The connected pieces of a mesh, and what the boundary conditions leave open on them."""

from dataclasses import dataclass, replace

import numpy as np

from pkac.mesh import defects
from pkac.mesh.mesh import Mesh
from pkac.mesh.simplices import diameters, facet_measures
from pkac.mesh.wording import MEANT_AS_VOLUME
from pkac.problem.sampling import DiscreteData
from pkac.problem.terms import Terms
from pkac.support.arrays import Floats, Indices, Mask
from pkac.support.errors import InputError

# Shares of a piece's total load: an imbalance that is rounding, and one that short decimals or
# coordinates in single precision explain.
_ROUNDING_IMBALANCE = 1e-13
_TOLERATED_IMBALANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Pieces:
    """of_vertex, of_cell: the piece of each. The masks have the shape (piece, component).

    unfixed: no Dirichlet condition holds u.
    may_rise, may_sink: a constant of that sign can be added to u, and only the loads feel it.
    """

    of_vertex: Indices
    of_cell: Indices
    unfixed: Mask
    may_rise: Mask
    may_sink: Mask

    @classmethod
    def of(cls, mesh: Mesh, fixed: Mask, terms: Terms) -> "Pieces":
        """The pieces that hang together by vertices."""
        count, of_vertex = defects.pieces(mesh.cells)
        of_cell, unfixed = of_vertex[mesh.cells[:, 0]], totals(of_vertex, fixed, count) == 0
        loose = unfixed
        if terms.mass is not None:
            loose = unfixed & (totals(of_cell, terms.mass[:, None], count) == 0)
        may_rise, may_sink = (
            loose & (bound is None or totals(of_vertex, np.isfinite(bound)[:, None], count) == 0)
            for bound in (terms.upper, terms.lower)
        )
        return cls(of_vertex, of_cell, unfixed, may_rise, may_sink)

    @property
    def floating(self) -> Mask:
        """Where nothing holds u: no Dirichlet condition, no mass and no obstacle."""
        return self.may_rise & self.may_sink

    def means(self, mesh: Mesh, values: Floats) -> Floats:
        """The mean on each piece of values (cell, component)."""
        integrals = mesh.volumes[:, None] * values
        sums, volumes = self.total(integrals), self.total(mesh.volumes[:, None])
        return mesh.part.total(sums) / mesh.part.total(volumes)

    def total(self, values: Floats, cells: Indices | slice = slice(None)) -> Floats:
        """Sums over each piece of values (k, component) that belong to the given cells."""
        return totals(self.of_cell[cells], values, len(self.floating))


def balanced(mesh: Mesh, data: DiscreteData, pieces: Pieces) -> tuple[DiscreteData, list[str]]:
    """The data with loads that add up to zero on each floating piece, and remarks.

    An imbalance is taken out if sampling or a curved shape explains it, and else refused.
    One that presses u against an obstacle is in order.
    """
    if not (pieces.may_rise | pieces.may_sink).any():
        return data, []
    facets = mesh.facets.vertices[data.neumann_facets]
    beside = mesh.facets.cells[data.neumann_facets, 0]
    measures = facet_measures(mesh.points, facets)[:, None]

    def load(source: Floats, neumann: Floats) -> Floats:
        inside = pieces.total(mesh.volumes[:, None] * source.mean(axis=1))
        return inside + pieces.total(measures * neumann.mean(axis=1), beside)

    imbalance = load(data.source, data.neumann)
    imbalance *= np.where(imbalance > 0, pieces.may_rise, pieces.may_sink)
    size = load(np.abs(data.source), np.abs(data.neumann))
    remarks = ["where no Dirichlet condition holds u, it is the solution of mean zero"]
    remarks = remarks if pieces.floating.any() else []
    if np.all(np.abs(imbalance) <= _ROUNDING_IMBALANCE * size * np.sqrt(len(mesh.cells))):
        return data, remarks
    allowed = (_TOLERATED_IMBALANCE + _shape_error(mesh)) * size
    if any(reason.startswith(("f ", "a Neumann")) for reason in data.inexact):
        allowed = allowed + np.minimum(pieces.total(data.load_error[:, None]), 0.1 * size)
    if np.any(np.abs(imbalance) > allowed):
        piece, component = np.argwhere(np.abs(imbalance) > allowed)[0]
        point = tuple(np.round(mesh.points[np.argmax(pieces.of_vertex == piece)], 6).tolist())
        which = f"component {component} of u" if data.components > 1 else "u"
        fault = "do not balance"
        if not pieces.floating[piece, component]:
            fault = "pull u away from the obstacle, so J is unbounded below"
        hint = f"; the mesh is a closed surface: {MEANT_AS_VOLUME}"
        raise InputError(
            f"no Dirichlet condition holds {which} on the piece of the mesh at {point}, and its "
            f"loads {fault}: ∫f + ∫h = {imbalance[piece, component]:.6g}"
            + (hint if len(mesh.facets.boundary) == 0 else "")
        )
    # At large p even a tiny load drives a slope, so unloaded places must stay unloaded.
    share = imbalance / np.where(size > 0, size, 1.0)
    source = data.source - share[pieces.of_cell, None] * np.abs(data.source)
    neumann = data.neumann - share[pieces.of_cell[beside], None] * np.abs(data.neumann)
    remarks.append(
        f"the loads as sampled on this mesh were out of balance by {np.abs(imbalance).max():.3g}; "
        f"each was changed by at most {np.abs(share).max():.2g} of itself to make up for it"
    )
    inexact = (*data.inexact, "the loads were changed to balance")
    return replace(data, source=source, neumann=neumann, inexact=inexact), remarks


def point_constraint(mesh: Mesh, data: DiscreteData, pieces: Pieces) -> str | None:
    """What holds u at a point or edge only, which Crouzeix–Raviart elements cannot see."""
    for fixed, facets in zip(data.fixed.T, data.fixed_facets.T, strict=True):
        if fixed.sum() > len(np.unique(mesh.facets.vertices[facets])):
            return "a fixed vertex lies on no fixed facet"
    inner = mesh.facets.cells[mesh.facets.cells[:, 1] >= 0]
    alone = np.full(
        (1, 2), len(mesh.cells) - 1
    )  # Makes the last cell count, if it has no neighbour.
    if defects.pieces(np.concatenate([inner, alone]))[0] > len(pieces.floating):
        return "parts of the mesh touch without sharing a facet"
    return None


def _shape_error(mesh: Mesh) -> float:
    """The order of the relative error in integrals that comes from a curved boundary or surface."""
    if mesh.is_surface:
        # The square of the sharpest bend, which refinement of the flat cells leaves as it is.
        cosines = defects.hinge_cosines(mesh.points, mesh.cells, mesh.facets)
        return min(2 * (1 + float(cosines.max(initial=-1))), 0.1)
    if mesh.labels.curvature is None:
        return 0.0
    longest = diameters(mesh.points, mesh.facets.vertices[mesh.facets.boundary]).max()
    return min(float(longest / np.ptp(mesh.points, axis=0).max()) ** 2, 0.1)


def totals(labels: Indices, values: Floats | Mask, count: int) -> Floats:
    """The sums of the rows of values (k, column) that have each label."""
    return np.stack([np.bincount(labels, column, minlength=count) for column in values.T], axis=1)
