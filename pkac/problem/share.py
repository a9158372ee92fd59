"""One rank's share of a problem that rank 0 holds whole."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pkac.mesh.mesh import Mesh
from pkac.mesh.refinement import Refinement
from pkac.mesh.share import Handover, Numbers, Share
from pkac.problem.problem import Problem
from pkac.support.arrays import rows


class ProblemShare(Problem):
    """The sampled data on a share of the mesh. Pieces keep their numbers.

    whole: the problem as it was stated; None, except on rank 0.
    """

    def __init__(self, mesh: Mesh, whole: Any) -> None:
        assert isinstance(mesh.part, Share)
        self.mesh, self.whole, self.share = mesh, whole, mesh.part
        vars(self).update(self.share.dealt(lambda own: _cut_out(whole, own)))

    @cached_property
    def point_constraint(self) -> str | None:
        reason: str | None = self.share.once(lambda: self.whole.point_constraint)
        return reason

    def refined(self, refinement: Refinement) -> Problem:
        assert isinstance(refinement, Handover)
        finer = self.share.alone(lambda: self.whole.refined(refinement.whole))
        return ProblemShare(refinement.mesh, finer)


def _cut_out(whole: Problem, own: Numbers) -> dict[str, Any]:
    data, terms, pieces = whole.data, whole.terms, whole.pieces
    places = np.minimum(np.searchsorted(own.facet, data.neumann_facets), len(own.facet) - 1)
    is_here = own.facet[places] == data.neumann_facets

    def cut(record: Any, **places: Any) -> Any:
        """The record's arrays belong to the cells, unless they are named."""
        arrays = {name: each for name, each in vars(record).items() if isinstance(each, np.ndarray)}
        return replace(record, **{n: rows(a, places.get(n, own.cell)) for n, a in arrays.items()})

    loaded, vertices = np.flatnonzero(is_here), own.vertex
    data = cut(
        data,
        neumann_facets=loaded,
        neumann=loaded,
        fixed=vertices,
        dirichlet=vertices,
        fixed_facets=own.facet,
    )
    return {
        "p": whole.p,
        "remarks": whole.remarks,
        "data": replace(data, neumann_facets=places[is_here]),
        "terms": cut(terms, lower=vertices, upper=vertices),
        "pieces": replace(
            pieces, of_vertex=pieces.of_vertex[vertices], of_cell=pieces.of_cell[own.cell]
        ),
    }
