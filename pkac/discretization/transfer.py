"""Functions and fields on their way to a finer mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pkac.discretization.elements import Nodes, centres, faces, rule
from pkac.discretization.lagrange import within
from pkac.mesh.refinement import Refinement
from pkac.support.arrays import Floats, Indices, rows


def transfer(coarse: Nodes, fine: Nodes, refinement: Refinement) -> "Refinement | _Quadratic":
    """What has ``prolong`` for the functions of these nodes, and ``inherit`` for their fields."""
    return _Quadratic(coarse, fine, refinement) if coarse.element == "P2" else refinement


@dataclass(frozen=True, eq=False)
class _Quadratic:
    coarse: Nodes
    fine: Nodes
    refinement: Refinement

    def prolong(self, values: Floats) -> Floats:
        """The same function on the finer mesh."""
        fine, dim = self.fine, self.fine.mesh.dim
        first = np.empty(len(fine), dtype=np.intp)
        first[fine.of_cell.ravel()] = np.arange(fine.of_cell.size)
        local, cells = np.divmod(first, fine.of_cell.shape[1])
        places = np.einsum("nk,nkj->nj", centres(faces("P2", dim), dim)[local], self._in[cells])
        parents = self.refinement.parent_cell[cells]
        return np.asfortranarray(within(self.coarse, values, parents, places))

    def inherit(self, values: Floats) -> Floats:
        """At each point, the value at the nearest point of the parent."""
        return np.asarray(rows(values, self._nearest))

    @cached_property
    def _in(self) -> Floats:
        """The barycentric coordinates (cell, corner, parent's corner) of each cell's corners."""
        refinement, old = self.refinement, len(self.coarse.mesh.points)
        cells, parents = self.fine.mesh.cells, self.coarse.mesh.cells[refinement.parent_cell]
        places = (cells[:, :, None] == parents[:, None]).astype(float)
        cell, corner = np.nonzero(cells >= old)
        new = cells[cell, corner] - old
        same = refinement.corners[new, :, None] == parents[cell, None]
        places[cell, corner] = np.einsum("nk,nkj->nj", refinement.weights[new], same)
        return places

    @cached_property
    def _nearest(self) -> Indices:
        points = rule("P2", self.fine.mesh.dim)[0]
        closeness = 2 * points @ self._in @ points.T - np.square(points).sum(axis=1)
        nearest = closeness.argmax(axis=2).T * len(self.coarse.mesh.cells)
        return np.ravel(nearest + self.refinement.parent_cell)
