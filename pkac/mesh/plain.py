"""A draft of a mesh from a user's plain arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pkac.mesh.draft import LINE, SHAPE_BY_NODES, TRIANGLE, VERTEX, Block, Draft, Groups
from pkac.mesh.labels import Tag
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError


def draft_of_arrays(
    points: Any, cells: Any, tags: Mapping[str, Any], regions: Mapping[str, Any]
) -> Draft:
    """The draft of what ``Mesh`` takes, with each array's type, shape and range checked."""
    points = real_array(points, "the points")
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise _misshapen("points", "(vertex, 2) or (vertex, 3)", points.shape, (2, 3))
    cells = _numbers(cells, "the cells", len(points), "vertices")
    if cells.ndim != 2 or cells.shape[1] not in (3, 4):
        raise _misshapen("cells", "(cell, 3) or (cell, 4)", cells.shape, (3, 4))
    dim = min(points.shape[1], cells.shape[1] - 1)
    members: Groups = {
        name: subset(given, f"the region {name!r}", len(cells), "cells")
        for name, given in regions.items()
    }
    for name, numbers in members.items():
        if numbers.ndim != 1:
            raise InputError(f"the region {name!r} must list cells, not have {numbers.ndim} axes")
    blocks = [Block(SHAPE_BY_NODES[dim, cells.shape[1]], cells, members)]
    node_sets: dict[int | str, Indices] = {}
    for name, given in tags.items():
        if isinstance(given, Tag):
            if len(given.vertices):
                lone = subset(given.vertices, f"the tag {name!r}", len(points), "vertices")
                if len(given.facets) == 0:
                    blocks.append(Block(VERTEX, lone[:, None], {name: np.arange(len(lone))}))
                    continue
                node_sets[name] = lone
            given = given.facets
        numbers = subset(given, f"the tag {name!r}", len(points), "vertices")
        if numbers.ndim == 1:
            node_sets[name] = numbers
        elif numbers.shape[1:] == (dim,):
            shape = LINE if dim == 2 else TRIANGLE
            blocks.append(Block(shape, numbers, {name: np.arange(len(numbers))}))
        else:
            raise InputError(
                f"the tag {name!r} needs facets (k, {dim}) or vertices (k,), not {numbers.shape}"
            )
    return Draft(points, blocks, node_sets=node_sets, strict=True)


def real_array(values: Any, what: str) -> Floats:
    """A user's numbers as an array of doubles."""
    try:
        if values is None or np.iscomplexobj(values):
            raise TypeError
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a rectangular array of real numbers") from None


def subset(given: Any, what: str, count: int, kind: str, *, may_be_empty: bool = False) -> Indices:
    """Numbers below ``count``, from a list, a set or a mask."""
    given = sorted(given) if isinstance(given, set | frozenset) else given
    array = np.atleast_1d(real_array(given, what))
    if np.asarray(given).dtype == bool:
        if array.shape != (count,):
            raise InputError(f"the mask of {what} needs the shape ({count},), not {array.shape}")
        array = np.flatnonzero(array).astype(float)
    if array.size == 0 and not may_be_empty:
        raise InputError(f"{what} is empty")
    return _numbers(array, what, count, kind)


def _numbers(given: Any, what: str, count: int, kind: str) -> Indices:
    array = real_array(given, what)
    wrong = ~((array >= 0) & (array < count) & (array == np.floor(array)))
    if wrong.any():
        raise InputError(
            f"the number {array[wrong][0]:.12g} in {what} is none of the {count} {kind}, "
            "which are counted from 0"
        )
    return array.astype(np.int32)


def _misshapen(
    what: str, wanted: str, shape: tuple[int, ...], widths: tuple[int, int]
) -> InputError:
    hint = "; transpose them" if len(shape) == 2 and shape[0] in widths else ""
    return InputError(f"the {what} need the shape {wanted}, not {shape}{hint}")
