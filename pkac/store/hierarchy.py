"""Writing a Zarr hierarchy that changes only at a commit.

Readers trust the root's consolidated metadata alone, so renaming a new root document into place is
the commit. Until then nothing that the old one shows may change: an array either grows beyond its
committed shape, or is written anew under the other of Zarr's two namings for chunks.
Every chunk and its folder are flushed to the disk before the root document that shows them.

The zarr library offers no such order of writes, and takes milliseconds for each array, so the
files are written here. They are always read through the library.
"""

import json
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd
from numpy.typing import NDArray

from pkac.store.disk import begin_flush, flush
from pkac.store.document import METADATA, Node
from pkac.support.columns import Columns

_BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
_ZSTD = {"level": 1, "checksum": True}
_PREFIXES = {"default": "c.", "v2": ""}
_FILL_VALUES = {"f": "NaN", "i": 0, "u": 0, "b": False, "O": ""}


@dataclass(frozen=True, eq=False)
class Variable:
    """An array with the names of its axes. Text has the dtype ``object``."""

    dims: tuple[str, ...]
    values: NDArray[Any]
    long_name: str
    attrs: Mapping[str, Any] = field(default_factory=dict)


class Hierarchy:
    """The groups and arrays under a folder, each chunked along its first axis only."""

    def __init__(self, folder: Path, committed: Mapping[str, Node]) -> None:
        self.folder, self.nodes = folder, dict(committed)
        self._committed = committed
        # A writer that was killed may have left stale documents and spare files anywhere.
        self._changed, self._untidy = set(committed), set(committed)
        self._unflushed: set[Path] = set()

    def group(self, name: str, attrs: Mapping[str, Any] | None = None) -> None:
        """Begin a group, in place of any of that name and all within it."""
        self.drop(name)
        self._add(name, {"zarr_format": 3, "node_type": "group", "attributes": dict(attrs or {})})

    def drop(self, name: str) -> None:
        """Remove an array or a group."""
        for each in [each for each in self.nodes if f"{each}/".startswith(f"{name}/")]:
            del self.nodes[each]
        self._changed.add(_parent(name))
        self._untidy.add(_parent(name))

    def put(self, name: str, variable: Variable, *, compressed: bool) -> None:
        """Write a whole array, in place of any of that name."""
        self.create(name, variable, max(len(variable.values), 1), compressed=compressed)
        self.resize(name, len(variable.values))
        if variable.values.size:
            self.write(name, 0, variable.values)

    def create(self, name: str, like: Variable, chunk_rows: int, *, compressed: bool) -> None:
        """Begin an array without rows, in place of any of that name."""
        dtype, row = like.values.dtype, like.values.shape[1:]
        codecs: list[Node] = [_BYTES]
        if dtype.kind == "O":
            codecs = [{"name": "vlen-utf8", "configuration": {}}]
        if row:
            # Fields lie in Fortran order. Turning them would take longer than writing them.
            leading = [0] if like.dims[0] in ("step", "time") else []
            order = [*leading, *reversed(range(len(leading), len(like.dims)))]
            codecs.insert(0, {"name": "transpose", "configuration": {"order": order}})
        if compressed:
            codecs.append({"name": "zstd", "configuration": _ZSTD})
        taken = self._committed.get(name, {}).get("chunk_key_encoding", {}).get("name")
        naming = "v2" if taken == "default" else "default"
        chunk_shape = [chunk_rows, *(max(length, 1) for length in row)]
        node = {
            "zarr_format": 3,
            "node_type": "array",
            "shape": [0, *row],
            "data_type": "string" if dtype.kind == "O" else dtype.name,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk_shape}},
            "chunk_key_encoding": {"name": naming, "configuration": {"separator": "."}},
            "fill_value": _FILL_VALUES[dtype.kind],
            "codecs": codecs,
            "dimension_names": list(like.dims),
            "attributes": {"long_name": like.long_name, **like.attrs},
        }
        self._add(name, node)

    def resize(self, name: str, rows: int) -> None:
        """Set the number of rows that the next commit shows."""
        node = self.nodes[name]
        self.nodes[name] = {**node, "shape": [rows, *node["shape"][1:]]}
        self._changed |= {name, _parent(name)}

    def write(self, name: str, index: int, chunk: NDArray[Any] | Columns) -> None:
        """Write one whole chunk. Rows that are committed must keep their values."""
        node = self.nodes[name]
        file = self.folder / name / chunk_file(node, index)
        may_hold_committed_rows = file.exists()
        _replace(file, _encoded(node, chunk), flushed=may_hold_committed_rows)
        self._unflushed.add(file.parent)
        if not may_hold_committed_rows:
            begin_flush(file)
            self._unflushed.add(file)

    def commit(self, attrs: Mapping[str, Any]) -> None:
        """Show all that was written, at once. Then bring the nodes' own documents up to date."""
        root = {"zarr_format": 3, "node_type": "group", "attributes": dict(attrs)}
        for path in self._unflushed:
            flush(path)
        self._describe("", root, self.nodes)
        flush(self.folder)
        self._committed = dict(self.nodes)
        for name in self._changed & self.nodes.keys():
            members = self._members(name)
            is_leaf = all("shape" in node for node in members.values())
            self._describe(name, self.nodes[name], members if is_leaf else {})
        for name in self._untidy & self.nodes.keys():
            self._tidy(name)
        self._changed, self._untidy, self._unflushed = set(), set(), set()

    def _add(self, name: str, node: Node) -> None:
        (self.folder / name).mkdir(exist_ok=True)
        self.nodes[name] = node
        self._changed |= {name, _parent(name)}
        self._untidy.add(name)
        self._unflushed.add(self.folder / _parent(name))

    def _members(self, name: str) -> dict[str, Node]:
        if "shape" in self.nodes[name]:
            return {}
        return {
            each.rpartition("/")[2]: node
            for each, node in self.nodes.items()
            if _parent(each) == name
        }

    def _describe(self, name: str, node: Node, members: Mapping[str, Node]) -> None:
        if members:
            # Zarr expects the members of one group next to each other.
            order = sorted(members, key=lambda each: (each.count("/"), _parent(each)))
            listed = {each: members[each] for each in order}
            consolidated = {"kind": "inline", "must_understand": False, "metadata": listed}
            node = {**node, "consolidated_metadata": consolidated}
        # Readers go by the root's document alone, so the others need not wait for the disk.
        text = json.dumps(node, allow_nan=False)
        _replace(self.folder / name / METADATA, [text.encode()], flushed=not name)

    def _tidy(self, name: str) -> None:
        """Delete from a node's folder whatever the commit does not show."""
        node = self.nodes[name]
        if "shape" in node and not is_own(node):
            return
        keep = {METADATA, *(chunk_files(node) if "shape" in node else self._members(name))}
        for entry in (self.folder / name).iterdir():
            if entry.name in keep:
                continue
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            else:
                entry.unlink()


def is_own(node: Node) -> bool:
    """Whether an array lies as it is written here, and not as in a copy that Zarr made."""
    separator = node["chunk_key_encoding"].get("configuration", {}).get("separator")
    row = node["chunk_grid"]["configuration"]["chunk_shape"][1:]
    return bool(separator == "." and row == [max(length, 1) for length in node["shape"][1:]])


def is_plain_field(node: Node) -> bool:
    """Whether an array of three axes is one file of doubles in Fortran order."""
    return (
        is_own(node)
        and (node["data_type"], axis_order(node)) == ("float64", [2, 1, 0])
        and node["shape"][0] == chunk_rows(node)
        and node["codecs"][-1] == _BYTES
    )


def chunk_rows(node: Node) -> int:
    """The rows in each chunk of an array."""
    return int(node["chunk_grid"]["configuration"]["chunk_shape"][0])


def axis_order(node: Node) -> list[int]:
    """The order of an array's axes within a chunk's file. It is its own inverse."""
    first = node["codecs"][0]
    return list(first["configuration"]["order"]) if first["name"] == "transpose" else [0]


def chunk_file(node: Node, index: int) -> str:
    """The name of the file of a chunk."""
    prefix = _PREFIXES[node["chunk_key_encoding"]["name"]]
    return f"{prefix}{index}{'.0' * (len(node['shape']) - 1)}"


def chunk_files(node: Node, rows: slice = slice(None)) -> Iterable[str]:
    """The names of the files that hold rows of an array."""
    start, stop, _ = rows.indices(node["shape"][0] if all(node["shape"]) else 0)
    size = chunk_rows(node)
    return (chunk_file(node, index) for index in range(start // size, -(-stop // size)))


def _parent(name: str) -> str:
    return name.rpartition("/")[0]


def _encoded(node: Node, chunk: NDArray[Any] | Columns) -> Iterable[Any]:
    """The pieces of a chunk's file. A field on several ranks comes one column at a time."""
    stored = chunk.dtype.newbyteorder("<")
    if isinstance(chunk, Columns) and node["codecs"][-1] == _BYTES:
        return (np.ascontiguousarray(column, stored) for column in chunk.columns())
    if chunk.dtype.kind == "O":
        data = VLenUTF8().encode(chunk)
    else:
        data = np.ascontiguousarray(np.asarray(chunk).transpose(axis_order(node)), stored)
    return [Zstd(**_ZSTD).encode(data) if node["codecs"][-1]["name"] == "zstd" else data]


def _replace(file: Path, pieces: Iterable[Any], *, flushed: bool) -> None:
    """Write a file so that it is never seen in part; if ``flushed``, not even after a power cut."""
    partial = file.with_name(f"{file.name}.partial")
    with partial.open("wb") as stream:
        stream.writelines(pieces)
    if flushed:
        flush(partial)
    partial.replace(file)
