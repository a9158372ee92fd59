"""Gmsh's formats 4.0 and 4.1, in which elements have the groups of their entity."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pkac.mesh.draft import Block
from pkac.mesh.formats.gmsh_stream import PARAMETRIC, UNSPLIT, File, Stream, element_type
from pkac.mesh.formats.traits import one_part
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError


class _Entity(NamedTuple):
    groups: list[int]
    partitions: list[int]


# An entity's dimension and number.
_Key = tuple[int, int]


def nodes(file: File) -> Iterator[tuple[Indices, Floats]]:
    """Numbers and coordinates."""
    for stream, (dim, _), parametric, count in _blocks(file, "$Nodes"):
        if file.version == "4.1":
            numbers, width = stream.sizes(count), 3 + min(max(dim, 0), 3) * bool(parametric)
            yield numbers, stream.reals(count * width).reshape(count, width)[:, :3]
        elif parametric:
            raise InputError(PARAMETRIC)
        else:
            yield stream.nodes(count)


def elements(file: File) -> tuple[list[Block], int]:
    """Blocks whose nodes are the file's numbers, and the dimension of the geometry."""
    entities, partitions = _entities(file)
    blocks, filled = [], set()
    for stream, key, code, count in _blocks(file, "$Elements"):
        shape, width = element_type(code)
        take = stream.ints if file.version == "4.0" else stream.sizes
        rows = take(count * (1 + width)).reshape(count, 1 + width)
        groups = entities[key].groups if key in entities else []
        if count:
            blocks.append(Block(shape, rows[:, 1:], dict.fromkeys(groups, np.arange(count))))
            filled.add(key)
    if partitions > 1 and filled:
        _refuse_a_part(entities, filled)
    return blocks, max((dim for dim, _ in entities), default=0)


def _refuse_a_part(entities: dict[_Key, _Entity], filled: set[_Key]) -> None:
    """One partition is the whole mesh only if the others lie outside all physical groups."""
    top = max(dim for dim, _ in filled)
    pieces = {key: each for key, each in entities.items() if key[0] == top and each.partitions}
    present = {number for key in filled & pieces.keys() for number in pieces[key].partitions}
    others = [each for each in pieces.values() if present.isdisjoint(each.partitions)]
    physical = any(each.groups for each in pieces.values())
    unsaved = physical and others and not any(each.groups for each in others)
    if len(present) == 1 and not unsaved:
        raise one_part(UNSPLIT)


def _blocks(file: File, section: str) -> Iterator[tuple[Stream, _Key, int, int]]:
    """The stream behind the head of each block, with its entity, a code and its length."""
    for content in file.contents(section):
        stream = file.stream(content, section)
        for _ in range(stream.sizes(2 if file.version == "4.0" else 4)[0]):
            dim, entity, code = stream.ints(3).tolist()
            key = (entity, dim) if file.version == "4.0" else (dim, entity)
            yield stream, key, code, stream.size()
        stream.finish()


def _entities(file: File) -> tuple[dict[_Key, _Entity], int]:
    """All entities, and the number of partitions."""
    entities, partitions = {}, 1
    for section, parted in (("$Entities", False), ("$PartitionedEntities", True)):
        for content in file.sections.get(section, ()):
            stream = file.stream(content, section)
            if parted:
                partitions = stream.size()
                stream.ints(2 * stream.size())
            for dim, count in enumerate(stream.sizes(4)):
                for _ in range(count):
                    entity, parent_dim, owners = int(stream.ints(1)[0]), dim, []
                    if parted:
                        parent_dim = stream.ints(2)[0]
                        owners = stream.ints(stream.size()).tolist()
                    stream.reals(6 if dim or file.version == "4.0" else 3)
                    groups = np.abs(stream.ints(stream.size())).tolist()
                    # A cut between partitions lists the groups of what it cuts through.
                    entities[dim, entity] = _Entity(groups if parent_dim == dim else [], owners)
                    if dim:
                        stream.ints(stream.size())
    return entities, partitions
