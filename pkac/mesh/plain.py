"""A draft of a mesh from a user's plain arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pkac.mesh import draft
from pkac.mesh.conditions import Condition
from pkac.mesh.draft import VERTEX, Block, Draft, Groups
from pkac.mesh.labels import Tag
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError
from pkac.support.text import plain_name

# Shapes by their corners: of cells, for each number of coordinates; of facets, for each dimension.
_CELLS = {
    2: {3: draft.TRIANGLE, 4: draft.QUADRILATERAL},
    3: {
        3: draft.TRIANGLE,
        4: draft.TETRAHEDRON,
        5: draft.PYRAMID,
        6: draft.PRISM,
        8: draft.HEXAHEDRON,
    },
}
_FACETS = {2: {2: draft.LINE}, 3: {3: draft.TRIANGLE, 4: draft.QUADRILATERAL}}


def draft_of_arrays(
    points: Any, cells: Any, tags: Mapping[str, Any], regions: Mapping[str, Any]
) -> Draft:
    """The draft of what ``Mesh`` takes, with each array's type, shape and range checked."""
    points = real_array(points, "the points")
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise _misshapen("points", "(vertex, 2) or (vertex, 3)", points.shape, (2, 3))
    shapes = _CELLS[points.shape[1]]
    parts = _by_width(cells, "the cells", len(points))
    for nodes, _ in parts:
        if nodes.ndim != 2 or nodes.shape[1] not in shapes:
            wanted = "(cell, 3) or (cell, 4)" + (", or 5, 6 or 8 corners" * (points.shape[1] == 3))
            raise _misshapen("cells", wanted, nodes.shape, (3, 4))
    dim, *others = {shapes[nodes.shape[1]].dim for nodes, _ in parts}
    if others:
        raise InputError(
            "the cells mix triangles with solids; give faces as tags, or cut the quadrilaterals "
            "of a surface into triangles"
        )
    count = sum(len(nodes) for nodes, _ in parts)
    members: Groups = {
        name: subset(given, f"the region {name!r}", count, "cells")
        for name, given in regions.items()
    }
    for name, numbers in members.items():
        if numbers.ndim != 1:
            raise InputError(f"the region {name!r} must list cells, not have {numbers.ndim} axes")
    blocks = []
    for nodes, places in parts:
        groups = {name: np.flatnonzero(np.isin(places, rows)) for name, rows in members.items()}
        blocks.append(Block(shapes[nodes.shape[1]], nodes, groups, places))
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
        what = f"the tag {name!r}"
        if _is_mixed(given):
            arrays = [numbers for numbers, _ in _by_width(given, what, len(points))]
        else:
            arrays = [subset(given, what, len(points), "vertices")]
        for numbers in arrays:
            if numbers.ndim == 1:
                node_sets[name] = numbers
            elif numbers.ndim == 2 and (shape := _FACETS[dim].get(numbers.shape[1])):
                blocks.append(Block(shape, numbers, {name: np.arange(len(numbers))}))
            else:
                wanted = " or ".join(f"(k, {corners})" for corners in _FACETS[dim])
                raise InputError(
                    f"{what} needs facets {wanted} or vertices (k,), not {numbers.shape}"
                )
    return Draft(points, blocks, node_sets=node_sets, strict=True)


def apart(what: str, given: object) -> tuple[dict[str, Any], dict[str, Condition]]:
    """The arrays and the conditions among the values of a mapping."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"the {what} must be a dictionary with their names as keys")
    arrays: dict[str, Any] = {}
    conditions: dict[str, Condition] = {}
    for name, value in (given or {}).items():
        is_condition = isinstance(value, str) or callable(value)
        (conditions if is_condition else arrays)[plain_name(name)] = value
    return arrays, conditions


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


def _is_mixed(given: Any) -> bool:
    """Whether this is a list of arrays of elements, or of single elements of different widths."""
    if not isinstance(given, list | tuple) or not given:
        return False
    try:
        widths = {len(entry) for entry in given}
        return len(widths) > 1 or hasattr(given[0][0], "__len__")
    except (TypeError, LookupError):
        return False


def _by_width(given: Any, what: str, count: int) -> list[tuple[Indices, Indices]]:
    """Arrays of elements with equally many corners, each with its elements' places in the list."""
    if not _is_mixed(given):
        nodes = _numbers(given, what, count, "vertices")
        return [(nodes, np.arange(len(np.atleast_1d(nodes))))]
    if any(len(entry) and hasattr(entry[0], "__len__") for entry in given[:8]):
        arrays = [_numbers(entry, what, count, "vertices") for entry in given if len(entry)]
        ends = np.cumsum([len(array) for array in arrays])
        return list(zip(arrays, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))
    widths = np.array([len(entry) for entry in given])
    places = [np.flatnonzero(widths == width) for width in np.unique(widths)]
    return [
        (_numbers([given[at] for at in rows], what, count, "vertices"), rows) for rows in places
    ]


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
