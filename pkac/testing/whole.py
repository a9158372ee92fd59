"""A space on several ranks, behind the protocol of one on the whole mesh.

All ranks run the same property on the same arrays. Each passes its share on, and gets all back.
"""

from typing import Any

import numpy as np

from pkac.discretization import Backend, Element, Nodes, Refinement, Weight
from pkac.mesh.mesh import Mesh
from pkac.mesh.share import Share, split
from pkac.options import LinearSolver
from pkac.support import blocks
from pkac.support.arrays import Floats, Indices, Mask
from pkac.support.ranks import Ranks


class WholeSpace:
    """A ``Discretization``."""

    def __init__(self, mesh: Mesh, element: Element, own: Any) -> None:
        self.mesh, self.nodes, self._own = mesh, Nodes.of(mesh, element), own
        self._share: Share = own.mesh.part
        self.cells = self._share.own.cell
        each = len(own.weights) // len(self.cells)
        self.points = (len(mesh.cells) * np.arange(each)[:, None] + self.cells).ravel()
        self.places = np.empty(len(own.nodes), dtype=int)
        self.places[own.nodes.of_cell] = self.nodes.of_cell[:, self.cells]
        self.weights = self.joined(own.weights, self.points)

    @classmethod
    def of(
        cls, backend: Backend, ranks: Ranks, mesh: Mesh, element: Element, solver: LinearSolver
    ) -> "WholeSpace":
        """The backend's space on shares of this mesh."""
        share = split(ranks, mesh if ranks.rank == 0 else None)
        return cls(mesh, element, backend(share, element, solver, 1))

    def joined(self, values: Floats, places: Indices) -> Floats:
        """The whole array. Ranks that share a row must agree on it to the last bit."""
        ranks = self._share.ranks
        pieces = ranks.gather((places, values) if self._share.counts else None)
        shares = [each for each in ranks.broadcast(pieces) if each is not None]
        whole = np.empty((1 + max(rows.max() for rows, _ in shares), *values.shape[1:]), order="F")
        for rows, piece in shares:
            whole[rows] = piece
        for rows, piece in shares:
            np.testing.assert_array_equal(whole[rows], piece)
        return whole

    def gradient(self, u: Floats) -> Floats:
        return self.joined(self._own.gradient(u[self.places]), self.points)

    def flux_load(self, flux: Floats) -> Floats:
        return self.joined(self._own.flux_load(flux[self.points]), self.places)

    def mass_load(self, mass: Floats, u: Floats) -> Floats:
        return self.joined(self._own.mass_load(mass[self.cells], u[self.places]), self.places)

    def load(self, source: Floats, facets: Indices, neumann: Floats) -> Floats:
        is_here = np.isin(facets, self._share.own.facet)
        here = np.searchsorted(self._share.own.facet, facets[is_here])
        return self.joined(self._own.load(source[self.cells], here, neumann[is_here]), self.places)

    def system(self, fixed: Mask) -> "WholeSystem":
        return WholeSystem(self, self._own.system(fixed[self.places]))

    def refine(self, marked: Mask) -> "tuple[WholeSpace, Refinement]":
        own, handover = self._own.refine(marked[self.cells])
        refinement = self._share.ranks.broadcast(handover.whole)
        return WholeSpace(refinement.mesh, self.nodes.element, own), refinement

    def sum(self, values: Floats) -> float:
        return float(self._own.sum(values[self.places if values.ndim == 2 else self.cells]))

    def max(self, values: Floats) -> float:
        return float(self._own.max(values[self.places if values.ndim == 2 else self.cells]))


class WholeSystem:
    """A ``LinearSystem``."""

    def __init__(self, space: WholeSpace, own: Any) -> None:
        self._space, self._own, self.is_direct = space, own, bool(own.is_direct)

    @property
    def seconds(self) -> float:
        return float(self._own.seconds)

    def assemble(
        self, weight: Weight, mass: Floats | None = None, diagonal: Floats | None = None
    ) -> None:
        space: Any = self._space
        self._own.assemble(
            blocks.part(weight, space.points),
            None if mass is None else mass[space.cells],
            None if diagonal is None else diagonal[space.places],
        )

    def solve(self, load: Floats, tolerance: float) -> Floats:
        space = self._space
        return space.joined(self._own.solve(load[space.places], tolerance), space.places)

    def equilibrate(self, load: Floats) -> Floats:
        space = self._space
        return space.joined(self._own.equilibrate(load[space.places]), space.points)
