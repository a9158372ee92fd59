"""The edges of a mesh."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pkac.mesh.facets import row_keys
from pkac.support.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Edges:
    """All edges of some simplices, in lexicographic order of their vertices.

    vertices: (edge, 2), ascending. of_cell: (pair, cell), for the pairs of corners 01, 02, ….
    """

    vertices: Indices
    of_cell: Indices

    @classmethod
    def of(cls, cells: Indices) -> "Edges":
        """The edges of cells of shape (cell, corner)."""
        ends = _ends(cells)
        _, first, numbers = np.unique(row_keys(list(ends)), True, True)
        return cls(ends[:, first].T, numbers.reshape(-1, len(cells)))

    def __len__(self) -> int:
        return len(self.vertices)

    def around(self, facets: Indices) -> Indices:
        """The edges (facet, pair) of facets that are given by their vertices."""
        keys = row_keys(list(np.concatenate([self.vertices.T, _ends(facets)], axis=1)))
        numbers = np.searchsorted(keys[: len(self)], keys[len(self) :])
        return numbers.reshape(len(_pairs(facets)), len(facets)).T


def bubbles(places: Floats) -> Floats:
    """4 λᵢλⱼ for each pair of corners, as (…, pair), at barycentric places (…, corner)."""
    first, second = np.transpose(list(combinations(range(places.shape[-1]), 2)))
    values: Floats = 4 * places[..., first] * places[..., second]
    return values


def _pairs(simplices: Indices) -> Indices:
    return np.array(list(combinations(range(simplices.shape[1]), 2)))


def _ends(simplices: Indices) -> Indices:
    """The lower and the higher vertex of each pair of corners, as (2, pair · simplex)."""
    one, other = simplices.T.astype(np.intp)[_pairs(simplices).T].reshape(2, -1)
    return np.array([np.minimum(one, other), np.maximum(one, other)])
