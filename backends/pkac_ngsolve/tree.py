"""Fluxes with a given divergence, by routing each load along a shortest path to a fixed node."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from pkac.support.arrays import Floats, Mask
from pkac_ngsolve.basis import Basis


class Tree:
    """A breadth-first spanning forest of the nodes, rooted at the fixed ones.

    In a cell T with the nodes i and j, the flux F (xᵢ − xⱼ)/|T| puts the load F on i, −F on j, and
    none elsewhere. So a load is met exactly when each node sends its parent the load of its whole
    subtree. That takes no linear solve, and is as exact after an iterative one as after Cholesky.
    """

    def __init__(self, basis: Basis, fixed: Mask) -> None:
        size, count = basis.size, basis.nodes.shape[1]
        before = _predecessors(basis, fixed)
        self._free = np.flatnonzero(~fixed)
        self._cells = before[self._free] - size
        parents = before[before[self._free]]
        corners = basis.nodes[:, self._cells]
        own, above = ((corners == nodes).argmax(axis=0) for nodes in (self._free, parents))
        self._routes = basis.offsets(self._cells, above, own).T / basis.mesh.volumes[self._cells]
        self._count = count
        # Ancestors 1, 2, 4, … generations up; ``size`` stands for "none".
        ancestor = np.full(size + 1, size)
        ancestor[self._free] = parents
        self._ancestors = []
        while ancestor.min() < size:
            self._ancestors.append(ancestor)
            ancestor = ancestor[ancestor]

    def flux(self, load: Floats) -> Floats:
        """The flux (axis, cell) whose load is the given one (node,) at all free nodes."""
        subtree = np.append(load, 0.0)
        for ancestor in self._ancestors:
            subtree += np.bincount(ancestor, subtree, minlength=len(subtree))
        flows = subtree[self._free] * self._routes
        return np.stack([np.bincount(self._cells, flow, minlength=self._count) for flow in flows])


def _predecessors(basis: Basis, fixed: Mask) -> np.ndarray:
    """Of a search over nodes, then cells, from one more vertex joined to the fixed nodes."""
    corners, count = basis.nodes.shape
    roots = np.flatnonzero(fixed)
    neighbours = np.concatenate([basis.nodes.T.ravel(), roots]).astype(np.int32)
    starts = np.concatenate(
        [np.zeros(basis.size), corners * np.arange(count + 1), [len(neighbours)]]
    ).astype(np.int32)
    total = basis.size + count + 1
    graph = csr_array((np.ones(len(neighbours)), neighbours, starts), shape=(total, total))
    before: np.ndarray = breadth_first_order(graph, total - 1, directed=False)[1]
    return before.astype(np.intp)
