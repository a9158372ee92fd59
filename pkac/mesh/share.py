"""One rank's share of a mesh that rank 0 holds whole."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pkac.mesh.facets import Facets, ascending
from pkac.mesh.mesh import Curvature, Labels, Mesh
from pkac.mesh.part import Part
from pkac.mesh.refinement import Refinement
from pkac.support.arrays import Floats, Indices, Mask, rows
from pkac.support.errors import portable
from pkac.support.ranks import Halo, Ranks

_T = TypeVar("_T")
_Array = TypeVar("_Array", bound=NDArray[Any])


class Numbers(NamedTuple):
    """The numbers in the whole mesh of a share's vertices, facets and cells, each ascending."""

    vertex: Indices
    facet: Indices
    cell: Indices

    def of(self, values: _Array, kind: str = "") -> _Array:
        """The share's rows of an array."""
        return rows(values, getattr(self, kind or kind_of(values)))


def kind_of(values: NDArray[Any]) -> str:
    """The field of ``Numbers`` that an array belongs to, by the rule of ``Part``."""
    return "vertex" if values.ndim == 2 else "cell"


class Share(Part):
    """A ``Part`` among several. What belongs to the whole mesh is None, except on rank 0.

    sizes: the number of each of the kinds of ``Numbers`` in the whole mesh.
    counts: false on a rank that got no cells. It repeats cell 0, so that no array is empty.
    leads: (facet,), whether this rank has the facet's first cell, and so its load.
    """

    leads: Mask

    def __init__(self, ranks: Ranks, whole: Any, own: Numbers, counts: bool) -> None:
        sizes = ranks.broadcast(whole and [*map(len, (whole.points, whole.facets, whole.cells))])
        self.sizes: dict[str, int] = dict(zip(Numbers._fields, sizes, strict=True))
        super().__init__(self.sizes["vertex"])
        self.ranks, self.whole, self.own, self.counts = ranks, whole, own, counts
        self._all = ranks.gather(own)

    def alone(self, function: Callable[[], Any]) -> Any:
        """The function's value on rank 0, which alone calls it. All ranks get its error."""
        value = failure = None
        if self.ranks.rank == 0:
            try:
                value = function()
            except Exception as error:
                failure = error
        if (told := self.ranks.broadcast(failure and portable(failure))) is not None:
            raise failure or told
        return value

    def dealt(self, cut_out: Callable[[Numbers], _T]) -> _T:
        """What rank 0 cuts out for this rank."""
        return self.ranks.deal(lambda rank: cut_out(self._all[rank]))

    def taken(self, whole: Any) -> Any:
        """This share of an array of rank 0's."""
        return self.dealt(lambda numbers: numbers.of(whole))

    def gathered(self, values: NDArray[Any], kind: str = "") -> Any:
        """The whole array."""
        pieces = self.ranks.gather(values if self.counts else None)
        if not pieces:
            return None
        kind = kind or kind_of(values)
        whole = np.empty((self.sizes[kind], *values.shape[1:]), values.dtype, order="F")
        for numbers, piece in zip(self._all, pieces, strict=True):
            if piece is not None:
                whole[getattr(numbers, kind)] = piece
        return whole

    def numbers(self, vertices: Indices) -> Indices:
        return self.own.vertex[vertices]

    def once(self, function: Callable[..., _T], *arrays: NDArray[Any]) -> _T:
        value: _T = self.ranks.broadcast(self._of_whole(function, arrays))
        return value

    def shared(self, function: Callable[..., _Array], *arrays: NDArray[Any]) -> _Array:
        values: _Array = self.taken(self._of_whole(function, arrays))
        return values

    def total(self, values: Floats) -> Floats:
        return self.ranks.sum(values if self.counts else np.zeros_like(values))

    def summed(self, values: Floats) -> Floats:
        return self._at_vertices.sum(values)

    def across(self, values: Floats) -> Floats:
        high, low = self._at_cut.max(values), -self._at_cut.max(-values)
        return np.where(values == high, low, high)

    @cached_property
    def _at_vertices(self) -> Halo:
        return self.ranks.halo(self.own.vertex, self.counts)

    @cached_property
    def _at_cut(self) -> Halo:
        return self.ranks.halo(self.own.facet[self.cut], self.counts)

    def _of_whole(self, function: Callable[..., Any], arrays: tuple[NDArray[Any], ...]) -> Any:
        wholes = [self.gathered(each) for each in arrays]
        return self.alone(lambda: function(*wholes))


def split(ranks: Ranks, whole: Any) -> Mesh:
    """This rank's share of rank 0's mesh, without tags."""
    homes = whole and _homes(ranks, whole)

    def cells_of(rank: int) -> tuple[bool, Indices, Indices, Indices]:
        is_own = homes == rank
        cells = (np.flatnonzero(is_own) if is_own.any() else np.zeros(1)).astype(np.int32)
        return (
            bool(is_own.any()),
            cells,
            rows(whole.cells, cells),
            rows(whole.facets.of_cell, cells),
        )

    def rest_of(numbers: Numbers) -> tuple[Floats, Indices, Labels]:
        sides = rows(whole.facets.cells, numbers.facet)
        regions = {
            name: np.flatnonzero(np.isin(numbers.cell, cells))
            for name, cells in whole.regions.items()
        }
        curvature = None if whole.labels.curvature is None else Curvature()
        return numbers.of(whole.points), sides, Labels(regions=regions, curvature=curvature)

    counts, cells, corners, facing = ranks.deal(cells_of)
    (vertices, corners), (facets, facing) = _renumbered(corners), _renumbered(facing)
    share = Share(ranks, whole, Numbers(vertices, facets, cells), counts)
    points, sides, labels = share.dealt(rest_of)
    mesh = Mesh.trusted(points, corners, labels)
    mesh.facets, mesh.part = _facets(corners, facing, sides[:, 1] < 0), share
    first, second = mesh.facets.cells.T
    share.cut, share.leads = np.flatnonzero((first == second) & counts), cells[first] == sides[:, 0]
    return mesh


@dataclass(frozen=True, eq=False)
class Handover(Refinement):
    """A refinement from one share to a share of the finer mesh. The other fields are rank 0's."""

    coarse: Share
    fine: Share
    whole: Any

    @classmethod
    def by(cls, bisect: Callable[[Mesh, Mask], Refinement], own: Share, marked: Mask) -> "Handover":
        """Rank 0 refines the whole mesh, and deals it out anew."""
        marks = own.gathered(marked)
        whole = own.alone(lambda: bisect(own.whole, marks))
        mesh = split(own.ranks, whole and whole.mesh)
        assert isinstance(mesh.part, Share)
        parent_cell, corners, weights = (
            whole and getattr(whole, name) for name in ("parent_cell", "corners", "weights")
        )
        return cls(mesh, parent_cell, corners, weights, own, mesh.part, whole)

    def prolong(self, values: Floats) -> Floats:
        coarse = self.coarse.gathered(values)
        fine: Floats = self.fine.taken(self.whole and self.whole.prolong(coarse))
        return fine

    def inherit(self, values: Floats) -> Floats:
        """One column after another passes through rank 0."""
        fine = np.empty((len(self.mesh.cells), *values.shape[1:]), order="F")
        for column in np.ndindex(values.shape[1:]):
            coarse = self.coarse.gathered(values[:, *column])
            fine[:, *column] = self.fine.taken(self.whole and self.whole.inherit(coarse))
        return fine


def _homes(ranks: Ranks, mesh: Mesh) -> Indices:
    """The rank of each cell: that of one of its vertices, whose graph is far smaller."""
    from scipy.sparse import csr_array

    pairs, size = combinations(range(mesh.dim + 1), 2), len(mesh.points)
    ends = tuple(mesh.cells.T[list(side)].ravel() for side in zip(*pairs, strict=True))
    graph = csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(size, size))
    return ranks.partition(graph + graph.T)[mesh.cells[:, 0]]


def _renumbered(numbers: Indices) -> tuple[Indices, Indices]:
    """The distinct numbers, and the place of each among them."""
    occurs = np.zeros(numbers.max() + 1, dtype=bool)  # Several times faster than sorting.
    occurs[numbers.T] = True
    places = occurs.cumsum(dtype=np.int32) - 1
    return np.flatnonzero(occurs).astype(numbers.dtype), places.take(numbers.T).T


def _facets(cells: Indices, facing: Indices, is_outer: Mask) -> Facets:
    """The facets of a share, whose cells face those of these numbers."""
    count, corners = cells.shape
    own = np.tile(np.arange(count, dtype=np.int32), corners)
    sides = np.full((2, len(is_outer)), [[count], [0]], dtype=np.int32)
    np.minimum.at(sides[0], facing.T.ravel(), own)
    np.maximum.at(sides[1], facing.T.ravel(), own)
    sides[1, is_outer] = -1
    vertices = np.empty((corners - 1, len(is_outer)), dtype=np.int32)
    for corner in range(corners):
        vertices[:, facing[:, corner]] = ascending(list(np.delete(cells.T, corner, axis=0)))
    return Facets(vertices.T, sides.T, facing)
