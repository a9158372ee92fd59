"""From a file's list of elements of mixed kinds to blocks."""

from collections.abc import Callable, Sequence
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
        """One block for each kind, with the places of its elements in this list.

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
        blocks, row_of = [], np.empty_like(sort)
        for index, (at, shape) in enumerate(zip(first, shapes, strict=True)):
            places = np.flatnonzero(sort == index)
            row_of[places] = np.arange(len(places))
            own = {
                label: row_of[members[sort[members] == index]] for label, members in groups.items()
            }
            nodes = self.nodes[self.starts[places, None] + np.arange(self.lengths[at])]
            filled = {label: rows for label, rows in own.items() if len(rows)}
            blocks.append(Block(shape, nodes, filled, places))
        return blocks


def polygon(_kind: int, corners: int) -> Shape:
    """The shape of a face that a format gives by its corners alone."""
    if corners > 4:
        raise unsupported(f"polygons of {corners} corners")
    return (draft.VERTEX, draft.VERTEX, draft.LINE, draft.TRIANGLE, draft.QUADRILATERAL)[corners]
