"""Functions and fields on their way to a finer mesh."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from pkac.discretization.elements import Nodes, centres, faces, rule
from pkac.discretization.lagrange import corner_values, within
from pkac.mesh.refinement import Refinement
from pkac.support.arrays import Floats


class Transfer(Protocol):
    """The way from one space to that on a finer mesh."""

    def prolong(self, values: Floats) -> Floats:
        """The same function."""

    def inherit(self, values: Floats) -> Floats:
        """A field's best fit on each coarse cell, by a polynomial like the gradients there."""


def transfer(coarse: Nodes, fine: Nodes, refinement: Refinement) -> Transfer:
    """That between the spaces of these nodes."""
    return _Quadratic(coarse, fine, refinement) if coarse.element == "P2" else refinement


@dataclass(frozen=True, eq=False)
class _Quadratic:
    coarse: Nodes
    fine: Nodes
    refinement: Refinement

    def prolong(self, values: Floats) -> Floats:
        fine, dim = self.fine, self.fine.mesh.dim
        first = np.empty(len(fine), dtype=np.intp)
        first[fine.of_cell.ravel()] = np.arange(fine.of_cell.size)
        local, cells = np.divmod(first, fine.of_cell.shape[1])
        places = np.einsum("nk,nkj->nj", centres(faces("P2", dim), dim)[local], self._places[cells])
        parents = self.refinement.parent_cell[cells]
        return np.asfortranarray(within(self.coarse, values, parents, places))

    def inherit(self, values: Floats) -> Floats:
        mesh = self.coarse.mesh
        corners = corner_values(mesh, values)[:, self.refinement.parent_cell]
        places = rule("P2", mesh.dim)[0] @ self._places
        field = np.einsum("cqk,kcmd->dmqc", places, corners, order="C")
        return np.asarray(field.reshape(*field.shape[:2], -1).T)

    @cached_property
    def _places(self) -> Floats:
        return self.refinement.places(self.coarse.mesh)
