"""Reading the arrays that a store's root document shows."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.storage import LocalStore, StorePath

from pkac.store import meshes
from pkac.store.document import METADATA, Damaged, Document, reading
from pkac.store.hierarchy import chunk_file, chunk_files, chunk_rows, is_own, is_plain_field


class Commit:
    """The arrays of one commit. Held ones were read ahead, since a live run replaces them."""

    _document: Document

    def __init__(self, path: Path, mapped: bool = False) -> None:
        self.path, self._is_mapped = path, mapped
        self._store = LocalStore(path, read_only=True)
        self._held: dict[str, NDArray[Any]] = {}

    def read(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        """Rows of the array at this path within the store."""
        if name in self._held:
            return self._held[name][rows]
        if name not in self._document.nodes:
            raise Damaged.at(self.path, f"it has no {name}")
        node = self._document.nodes[name]
        with reading(self.path):
            # Zarr would take a lost chunk for a blank one. Its own copies leave blank ones out.
            for file in chunk_files(node, rows) if is_own(node) else [METADATA]:
                if not (self.path / name / file).is_file():
                    raise Damaged.at(self.path, f"{name}/{file} is missing")
            if self._is_mapped and is_plain_field(node):
                shape, file = tuple(node["shape"]), chunk_file(node, 0)
                return np.asarray(np.memmap(self.path / name / file, "<f8", "r", 0, shape, "F"))[
                    rows
                ]
            values = np.asarray(zarr.Array.from_dict(StorePath(self._store, name), node)[rows])
            # xarray may have written truth values as bytes.
            return values.astype(bool) if node["attributes"].get("dtype") == "bool" else values

    def rows(self, name: str) -> Iterator[NDArray[Any]]:
        """The rows of an array, read a chunk at a time."""
        node = self._document.nodes[name]
        for start in range(0, node["shape"][0], chunk_rows(node)):
            yield from self.read(name, slice(start, start + chunk_rows(node)))

    def _names(self, group: str) -> list[str]:
        paths = (name.rpartition("/") for name in self._document.nodes)
        return [name for parent, _, name in paths if parent == group]

    def _parts(self, group: str) -> tuple[dict[str, Any], meshes.Read, list[str]]:
        attrs = self._document.nodes[group]["attributes"]
        return attrs, lambda name: self.read(f"{group}/{name}"), self._names(group)
