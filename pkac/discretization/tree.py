"""Fluxes with a given divergence, by routing each load along a shortest path to a fixed node."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from pkac.discretization.elements import Nodes
from pkac.discretization.operator import Operator
from pkac.discretization.table import Table
from pkac.mesh.simplices import edge_vectors
from pkac.support.arrays import Floats, Indices, Mask


class Tree:
    """A breadth-first spanning forest of the nodes, rooted at the fixed ones.

    In a cell with the nodes i and j there is a flux that puts the load 1 on i, −1 on j, and none
    elsewhere; for linear elements it is (xᵢ − xⱼ)/|T|. So a load is met exactly when each node
    sends its parent the load of its whole subtree. That takes no linear solve, and is as exact
    after an iterative one as after Cholesky.

    reached: the free nodes that have a path to a fixed one.
    """

    def __init__(self, operator: Operator, fixed: Mask) -> None:
        nodes, mesh, size = operator.nodes, operator.nodes.mesh, len(operator.nodes)
        before = _predecessors(nodes, fixed)
        self.reached = np.flatnonzero(~fixed & (before[:size] >= 0))
        self._cells = before[self.reached] - size
        parents = before[before[self.reached]]
        local = nodes.of_cell[:, self._cells]
        own, above = ((local == each).argmax(axis=0) for each in (self.reached, parents))
        sources = _sources(operator.table)
        edges = np.array(edge_vectors(mesh.points, mesh.cells[self._cells]))
        routes = np.einsum("nqa,and->dqn", sources[own] - sources[above], edges)
        self._routes = routes / mesh.volumes[self._cells]
        self._sweeps = _sweeps(self.reached, parents, size)

    def route(self, load: Floats, flux: Floats) -> Floats:
        """Add to a flux (axis, point of a cell, cell) one that has this load at all free nodes.

        Returns the load of each node's subtree.
        """
        subtree = load.astype(float)
        for senders, receivers in self._sweeps:
            np.add.at(subtree, receivers, subtree.take(senders))
        flows = subtree[self.reached] * self._routes
        for place in np.ndindex(flows.shape[:2]):
            np.add.at(flux[place], self._cells, flows[place])
        return subtree


def _sweeps(children: Indices, parents: Indices, size: int) -> list[tuple[Indices, Indices]]:
    """Who adds its sum to whose, in turn, until each node has that of its subtree.

    As in a parallel prefix sum, every other generation adds to its parents and drops out. On the
    way back it receives the finished sums of its children.
    """
    ancestor, depth = np.arange(size), np.zeros(size, dtype=np.int32)
    ancestor[children], depth[children] = parents, 1
    above = ancestor
    while (more := depth[above]).any():
        depth, above = depth + more, above[above]
    there, back = list[Indices](), list[Indices]()
    while len(children):
        is_odd = (depth[children] >> len(there)) & 1 == 1
        odd, children = children[is_odd], children[~is_odd]
        there.append(np.array([odd, ancestor[odd]], dtype=np.int32))
        back.append(np.array([children, ancestor[children]], dtype=np.int32))
        ancestor[children] = ancestor[ancestor[children]]
    return [(senders, receivers) for senders, receivers in there + back[::-1]]


def _sources(table: Table) -> Floats:
    """For each node, the smallest flux that loads it by 1, and the cell's first node by −1.

    It is given as (node, point, edge), in units of the edges from the first corner over |T|.
    """
    derivatives = table.derivatives[:, 1:]
    laplacian = np.einsum("q,qka,qla->kl", table.shares, derivatives, derivatives)
    sources = np.einsum("kl,qla->kqa", np.linalg.inv(laplacian), derivatives)
    return np.concatenate([np.zeros_like(sources[:1]), sources])


def _predecessors(nodes: Nodes, fixed: Mask) -> np.ndarray:
    """Of a search over nodes, then cells, from one more vertex joined to the fixed nodes."""
    corners, count = nodes.of_cell.shape
    roots = np.flatnonzero(fixed)
    neighbours = np.concatenate([nodes.of_cell.T.ravel(), roots]).astype(np.int32)
    starts = np.concatenate(
        [np.zeros(len(nodes)), corners * np.arange(count + 1), [len(neighbours)]]
    ).astype(np.int32)
    total = len(nodes) + count + 1
    graph = csr_array((np.ones(len(neighbours)), neighbours, starts), shape=(total, total))
    before: np.ndarray = breadth_first_order(graph, total - 1, directed=False)[1]
    return before.astype(np.intp)
