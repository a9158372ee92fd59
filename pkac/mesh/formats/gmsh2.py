"""Gmsh's format 2, in which each element carries its own tags."""

from collections.abc import Iterator

import numpy as np

from pkac.mesh.draft import Block, Shape, grouped
from pkac.mesh.formats.gmsh_stream import PARAMETRIC, UNSPLIT, File, Stream, element_type
from pkac.mesh.formats.numbers import Lines, cut_short, leading_rows
from pkac.mesh.formats.traits import one_part
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

# Elements of one shape: their nodes, and their first four tags behind the count of all, or zeros.
# The tags are the physical group, the entity, a count of partitions, and the owner among those.
_Run = tuple[Shape, Indices, Indices]


def nodes(file: File) -> Iterator[tuple[Indices, Floats]]:
    """Numbers and coordinates."""
    if "$ParametricNodes" in file.sections:
        raise InputError(PARAMETRIC)
    for content in file.contents("$Nodes"):
        count, rest = _counted(content, "$Nodes")
        stream = file.stream(rest, "$Nodes")
        yield stream.nodes(count)
        stream.finish()


def elements(file: File, labels: Indices) -> list[Block]:
    """Blocks whose nodes are the file's numbers, which are the ``labels``."""
    runs = [
        run
        for content in file.contents("$Elements")
        for run in (_binary(content, file.order) if file.order else _text(content))
    ]
    if runs:
        dim = max(shape.dim for shape, _, _ in runs)
        _refuse_a_part(np.concatenate([tags for s, _, tags in runs if s.dim == dim]), labels)
    return [
        Block(shape, rows, {key: at for key, at in grouped(np.abs(tags[:, 1])).items() if key})
        for shape, rows, tags in runs
    ]


def _refuse_a_part(tags: Indices, labels: Indices) -> None:
    """The file has no count of partitions. The first of several shows by ghosts or absent nodes."""
    count, _, _, partitions, owners = tags.T
    alone = np.all((count == 3 + partitions) & (owners == owners[0]) & (owners > 0))
    if alone and (owners[0] > 1 or partitions.max() > 1 or labels.max(initial=0) > len(labels)):
        raise one_part(UNSPLIT)


def _text(content: bytes) -> Iterator[_Run]:
    """Each line is a number, a type, a count of tags, the tags, and the nodes."""
    lines = Lines.counted(content.decode("latin1"), "$Elements")
    codes = lines.column(1)
    for code in dict.fromkeys(codes[np.flatnonzero(np.diff(codes, prepend=-1))].tolist()):
        (shape, width), chosen = element_type(code), lines[np.flatnonzero(codes == code)]
        count = chosen.column(2)
        if np.any(chosen.lengths != 3 + count + width):
            raise cut_short("$Elements")
        tags = np.zeros((len(chosen), 5), dtype=np.int64)
        for place in range(min(count.max(), 4) + 1):
            tags[:, place] = chosen.column(2 + np.minimum(place, count)) * (place <= count)
        yield shape, chosen.columns(3 + count, width), tags


def _binary(content: bytes, order: str) -> Iterator[_Run]:
    """Runs of elements, each behind a type, a length and a count of tags."""
    remaining, content = _counted(content, "$Elements")
    values = np.frombuffer(content, f"{order}i4", len(content) // 4)
    while remaining > 0:
        if len(values) < 3 or values[1] < 1 or values[2] < 0:
            raise cut_short("$Elements")
        code, length, count = values[:3].tolist()
        shape, width = element_type(code)
        # Gmsh gives each element a run of its own, so take all runs that start alike.
        runs = leading_rows(values, 3, 3 + length * (1 + count + width), "$Elements")
        rows = runs[:, 3:].reshape(-1, 1 + count + width).astype(np.int64)
        tags = np.zeros((len(rows), 5), dtype=np.int64)
        tags[:, : 1 + count] = rows[:, : min(1 + count, 5)]
        tags[:, 0] = count
        yield shape, rows[:, 1 + count :], tags
        values, remaining = values[runs.size :], remaining - len(rows)
    if remaining or len(values):
        raise cut_short("$Elements")


def _counted(content: bytes, section: str) -> tuple[int, bytes]:
    """The count on a section's first line, which is always text, and what follows."""
    first, _, rest = content.lstrip().partition(b"\n")
    return Stream(first, section, None, 8).size(), rest
