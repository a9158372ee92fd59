"""Fluxes with a given divergence, where the way to a fixed node leads through other ranks."""

from typing import NamedTuple

import numpy as np

from pkac.discretization.operator import Operator
from pkac.discretization.tree import Tree
from pkac.support.arrays import Floats, Mask
from pkac_petsc.halo import Layout


class _Round(NamedTuple):
    """A rank's trees, rooted where earlier rounds came, and the nodes whose loads it takes."""

    tree: Tree | None
    roots: Mask
    taken: Mask


class Forest:
    """Trees that grow in rounds, on each rank from all nodes that some rank has reached.

    Loads go the other way: what one round's trees bring to their roots, the round before takes on.
    """

    def __init__(self, operator: Operator, layout: Layout, fixed: Mask) -> None:
        self._layout, rank, reached = layout, layout.comm.rank, fixed
        self._rounds: list[_Round] = []
        while layout.any(~reached):
            tree, claims = None, np.full(len(fixed), -1.0)
            if layout.counts and reached.any() and not reached.all():
                tree = Tree(operator, reached)
                claims[tree.reached] = rank
            claims = layout.max(claims)
            if not layout.any(claims >= 0):
                break
            self._rounds.append(_Round(tree, reached, claims == rank))
            reached = reached | (claims >= 0)

    def route(self, load: Floats, flux: Floats) -> None:
        """As ``Tree.route``."""
        for tree, roots, taken in reversed(self._rounds):
            brought = np.zeros_like(load)
            if tree is not None:
                brought[roots] = tree.route(np.where(taken, load, 0.0), flux)[roots]
            load = load + self._layout.sum(brought)
