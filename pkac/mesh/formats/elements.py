"""From a file's list of elements of mixed kinds to blocks."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pkac.mesh import draft
from pkac.mesh.draft import Block, Groups, Shape, unsupported
from pkac.support.arrays import Indices
from pkac.support.errors import InputError


class Elements(NamedTuple):
    """Each element's kind, as the file numbers it, and its start and length among the nodes."""

    kinds: Indices
    starts: Indices
    lengths: Indices
    nodes: Indices

    @classmethod
    def of(cls, kinds: Sequence[int], rows: Sequence[Sequence[int]]) -> "Elements":
        """The elements with these kinds and these lists of nodes."""
        lengths = np.array([len(row) for row in rows], dtype=np.int64)
        nodes = np.array([node for row in rows for node in row], dtype=np.int64)
        return cls(np.array(kinds, dtype=np.int64), np.cumsum(lengths) - lengths, lengths, nodes)

    def blocks(self, shape_of: Callable[[int, int], Shape], groups: Groups) -> list[Block]:
        """The blocks, which keep the order of the elements of each dimension.

        shape_of: the shape for a kind and a number of nodes.
        groups: the places in this list of each group's elements.
        """
        if np.any((self.lengths < 0) | (self.starts + self.lengths > len(self.nodes))):
            raise InputError("it is truncated or damaged: an element lacks nodes")
        span = self.lengths.max(initial=0) + 1
        _, first, sort = np.unique(
            self.kinds * span + self.lengths, return_index=True, return_inverse=True
        )
        shapes = [shape_of(int(self.kinds[at]), int(self.lengths[at])) for at in first]
        if any(self.lengths[at] < shape.corners for at, shape in zip(first, shapes, strict=True)):
            raise InputError("it is truncated or damaged: an element lacks nodes")
        order = np.argsort(np.array([shape.dim for shape in shapes])[sort], kind="stable")
        edges = np.append(np.flatnonzero(np.diff(sort[order], prepend=-1)), len(order))
        runs = [order[start:end] for start, end in pairwise(edges)]
        run_of, row_of = np.empty((2, len(order)), dtype=np.int64)
        run_of[order] = np.repeat(np.arange(len(runs)), np.diff(edges))
        row_of[order] = np.arange(len(order)) - edges[run_of[order]]
        own: list[dict[int | str, Indices]] = [{} for _ in runs]
        for label, members in groups.items():
            for run, rows in draft.grouped(run_of[members] + 1).items():
                own[int(run) - 1][label] = row_of[members[rows]]
        return [
            Block(shapes[sort[run[0]]], self._rows(run), found)
            for run, found in zip(runs, own, strict=True)
        ]

    def _rows(self, run: Indices) -> Indices:
        return self.nodes[self.starts[run, None] + np.arange(self.lengths[run[0]])]


def polygon(_kind: int, corners: int) -> Shape:
    """The shape of a face that a format gives by its corners alone."""
    if corners > 4:
        raise unsupported(f"polygons of {corners} corners")
    return (draft.VERTEX, draft.VERTEX, draft.LINE, draft.TRIANGLE, draft.QUADRILATERAL)[corners]
