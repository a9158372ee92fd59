"""From a draft's groups of elements and nodes to the tags and regions of its clean mesh."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from pkac.mesh.cleaning import CleanCells, cell_blocks
from pkac.mesh.draft import LINE, QUADRILATERAL, TRIANGLE, Draft
from pkac.mesh.facets import Facets, have_repeats
from pkac.mesh.labels import Labels, Tag
from pkac.mesh.splitting import HALVES, element_numbers
from pkac.mesh.wording import counted
from pkac.support.arrays import Indices
from pkac.support.errors import InputError
from pkac.support.text import plain_name

_NONE = np.empty(0, dtype=np.int32)
_LOWER = ("point", "edge")


def labels_of(draft: Draft, clean: CleanCells, facets: Facets) -> Labels:
    """Groups of cells become regions. Groups of facets, edges, points and nodes become tags."""
    dim = clean.cells.shape[1] - 1
    regions, region_aliases = _named(draft, dim, _cell_groups(draft, clean))
    tagged, tag_aliases = _named(draft, dim - 1, _facet_groups(draft, clean, facets))
    loose: dict[str, Indices] = defaultdict(lambda: _NONE)
    for lower in reversed(range(dim - 1)):
        groups, aliases = _named(draft, lower, _vertex_groups(draft, clean, lower))
        for name, vertices in groups.items():
            # Each dimension has its own numbers: point 1 is no part of facet group 1.
            clash = name.isdigit() and (name in tagged or name in loose or name in tag_aliases)
            key = f"{_LOWER[lower]}_{name}" if clash else name
            loose[key] = np.union1d(loose[key], vertices)
        tag_aliases = aliases | tag_aliases
    for label, nodes in draft.node_sets.items():
        name, vertices = plain_name(label), clean.vertex_of_point[nodes]
        loose[name] = np.union1d(loose[name], vertices[vertices >= 0])
        if name not in tagged:
            tagged[name] = _between(facets, loose[name], len(clean.points))

    tags, remarks = {}, []
    for name in dict.fromkeys([*tagged, *loose]):
        numbers = tagged.get(name, _NONE)
        corners = facets.vertices[numbers[numbers >= 0]]
        tag = Tag(corners, np.setdiff1d(loose[name], corners).astype(np.int32))
        if len(tag.facets) or len(tag.vertices):
            tags[name] = tag
        if name not in tags or np.any(numbers < 0):
            stray = counted(np.sum(numbers < 0), "facet") if np.any(numbers < 0) else "vertices"
            fault = f"the tag {name!r} lists {stray} that no cell has"
            if draft.strict:
                raise InputError(fault)
            remarks.append(f"{fault}; {'the rest is used' if name in tags else 'it is left out'}")
    tag_aliases = {number: name for number, name in tag_aliases.items() if name in tags}
    return Labels(tags, regions, tag_aliases, region_aliases, remarks=tuple(remarks))


def _cell_groups(draft: Draft, clean: CleanCells) -> Iterator[tuple[int | str, Indices]]:
    blocks = cell_blocks(draft)
    for block, numbers in zip(blocks, element_numbers(blocks), strict=True):
        for label, members in block.groups.items():
            yield label, clean.cells_of(numbers[members])


def _facet_groups(
    draft: Draft, clean: CleanCells, facets: Facets
) -> Iterator[tuple[int | str, Indices]]:
    """Facet numbers. Each element that is no facet of the mesh gets a negative one of its own."""
    dim, strays = clean.cells.shape[1] - 1, 0
    for shape in (LINE,) if dim == 2 else (TRIANGLE, QUADRILATERAL):
        blocks = [block for block in draft.blocks if block.shape == shape and block.groups]
        if not blocks:
            continue
        corners = clean.vertex_of_point[np.concatenate([block.corners for block in blocks])]
        numbers = (_halves if shape == QUADRILATERAL else _found)(facets, corners)
        numbers = numbers.reshape(len(corners), 1 + (shape == QUADRILATERAL))
        own = -1 - strays - np.arange(len(numbers))
        numbers, strays = np.where(numbers < 0, own[:, None], numbers), strays + len(numbers)
        start = 0
        for block in blocks:
            for label, members in block.groups.items():
                yield label, numbers[start + members].ravel()
            start += len(block.nodes)


def _found(facets: Facets, corners: Indices) -> Indices:
    numbers, known = np.full(len(corners), -1), np.all(corners >= 0, axis=1)
    numbers[known] = facets.find(corners[known])
    return numbers


def _halves(facets: Facets, quadrilaterals: Indices) -> Indices:
    """(k, 2): the facets that each was cut into. One with a repeated corner has the same twice."""
    halves = quadrilaterals[:, HALVES].reshape(-1, 3)
    numbers = _found(facets, halves).reshape(-1, 2, 2)
    numbers = np.where(have_repeats(halves).reshape(-1, 2, 2), numbers[:, :, ::-1], numbers)
    chosen: Indices = numbers[np.arange(len(numbers)), (numbers >= 0).sum(axis=2).argmax(axis=1)]
    return chosen


def _vertex_groups(
    draft: Draft, clean: CleanCells, dim: int
) -> Iterator[tuple[int | str, Indices]]:
    for block in draft.blocks:
        if block.shape.dim == dim:
            for label, members in block.groups.items():
                vertices = clean.vertex_of_point[block.corners[members]]
                yield label, vertices[vertices >= 0]


def _named(
    draft: Draft, dim: int, groups: Iterator[tuple[int | str, Indices]]
) -> tuple[dict[str, Indices], dict[str, str]]:
    """The members of each name, and the name that each number stands for.

    Where several numbers share a name, each is also a group of its own.
    """
    parts: Mapping[int | str, list[Indices]] = defaultdict(list)
    for label, members in groups:
        parts[label].append(members)
    numbers = sorted(label for label in parts if isinstance(label, int))
    names: dict[int | str, str] = {
        number: plain_name(draft.names.get((dim, number), "")) or str(number) for number in numbers
    }
    names |= {label: plain_name(label) for label in parts if isinstance(label, str)}
    uses = Counter(names.values())
    merged: dict[str, list[Indices]] = {name: [] for name in names.values()}
    aliases = {}
    for label, name in names.items():
        merged[name] += parts[label]
        if isinstance(label, int) and str(label) not in uses:
            if uses[name] == 1:
                aliases[str(label)] = name
            else:
                merged[str(label)] = parts[label]
    return {name: np.unique(np.concatenate(part)) for name, part in merged.items()}, aliases


def _between(facets: Facets, vertices: Indices, count: int) -> Indices:
    """The facets among these vertices, without those that cut across from boundary to boundary."""
    member, inner = np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
    member[vertices] = True
    inner[facets.vertices[facets.boundary]] = False
    among = np.flatnonzero(member[facets.vertices].all(axis=1))
    meant = (facets.cells[among, 1] < 0) | inner[facets.vertices[among]].any(axis=1)
    return np.compress(meant, among)
