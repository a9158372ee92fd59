"""XDMF, as meshio, FEniCS, DOLFINx, OpenGeoSys and ParaView write it.

meshio reads one grid alone, and follows no includes. VTK's wheel has only XDMF 2's reader.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pkac.mesh.draft import Block, Draft, grouped
from pkac.mesh.formats.labelled import label_arrays
from pkac.mesh.formats.numbers import whole
from pkac.mesh.formats.traits import one_part
from pkac.mesh.formats.xdmf_arrays import array, integers
from pkac.mesh.formats.xdmf_cells import Run, points_of, runs_of
from pkac.mesh.formats.xdmf_tree import Node
from pkac.support.arrays import Floats, Indices
from pkac.support.errors import InputError

_NONE = np.empty(0, dtype=np.int64)


@dataclass(eq=False)
class _Grid:
    """The elements of one topology on one geometry, with all that grids say of them.

    start: the row of the geometry's first point. sets: the elements under each name.
    labels: the arrays that label the elements, the likeliest of each grid with True.
    """

    name: str
    start: int
    runs: list[Run]
    labels: list[tuple[str, bool, NDArray[Any]]] = field(default_factory=list)
    sets: dict[str, Indices] = field(default_factory=dict)
    is_part: bool = False

    @property
    def count(self) -> int:
        return int(self.runs[-1][1].max(initial=-1)) + 1 if self.runs else 0

    @property
    def dim(self) -> int:
        return max((block.shape.dim for block, _ in self.runs), default=0)


def read(text: str, path: Path) -> Draft:
    """The draft of a file's text. Further grids on the same points add tags and regions."""
    top, model = Node.top(text, path), _Model()
    for node in _grids(top, 0):
        model.add(node)
    grids = list(model.grids.values())
    if not grids:
        raise InputError("it has no grid with a geometry and a topology")
    dim = max(grid.dim for grid in grids)
    if len({len(each) > 0 for each in model.points}) > 1:
        raise InputError(f"its grid {grids[0].name!r:.60} has no geometry")
    if [grid.is_part for grid in grids if grid.dim == dim] == [True]:
        raise one_part("name the file that gathers all parts")
    width = max(each.shape[1] for each in model.points)
    points = [np.pad(each, ((0, 0), (0, width - each.shape[1]))) for each in model.points]
    shared = _shared_numbers(grids)
    blocks = [block for grid in grids for block in _blocks(grid, shared, max(dim, 2))]
    missing = [f"it includes {each!r:.80}, which it does not define" for each in top.dangling]
    remarks = tuple(dict.fromkeys(model.remarks + missing * any(map(len, points))))
    return Draft(np.concatenate(points), blocks, _names(top), model.node_sets, remarks)


def _grids(parent: Node, depth: int) -> Iterator[Node]:
    """All grids, but only the first of a time series."""
    if depth > 50:
        raise InputError("its grids lie within themselves")
    for child in parent.children("Xdmf", "Domain", "Grid"):
        if child.element.tag == "Grid":
            yield child
        if child.kind != "subset":
            yield from _grids(child, depth + 1)
        if parent.get("CollectionType") == "temporal":
            return


class _Model:
    def __init__(self) -> None:
        self.points: list[Floats] = []
        self.grids: dict[tuple[int, object], _Grid] = {}
        self.node_sets: dict[int | str, Indices] = {}
        self.remarks: list[str] = []
        self._geometries: dict[object, int] = {}
        self._last: Node | None = None

    def add(self, node: Node) -> None:
        """A grid without a geometry lies on that of the one before, or on another file's."""
        if node.kind == "subset":
            self.remarks.append(f"left out the grid {node.name!r}, which is a Subset")
            return
        topology, offered = next(node.children("Topology"), None), list(node.children("Geometry"))
        # DOLFINx points at the geometries of all grids, and means that of the mesh before.
        if offered and not (self._last and any(g.element is self._last.element for g in offered)):
            self._last = offered[0]
        if topology is None:
            return
        index = self._geometry(self._last)
        start, size = sum(map(len, self.points[:index])), len(self.points[index])
        if (index, topology.element) not in self.grids:
            runs = runs_of(topology)
            for block, _ in runs if self._last else ():
                _among(block.nodes, size, "an element uses a vertex")
            self.grids[index, topology.element] = _Grid(node.name, start, runs)
        grid = self.grids[index, topology.element]
        grid.is_part |= node.element.find(".//Map") is not None
        self._add_attributes(node, grid)
        for each in node.children("Set"):
            self._add_set(each, grid, size)

    def _geometry(self, geometry: Node | None) -> int:
        key = geometry.element if geometry else None
        if key not in self._geometries:
            own = points_of(geometry) if geometry else np.empty((0, 2))
            same = (n for n, other in enumerate(self.points) if np.array_equal(own, other))
            index = self._geometries[key] = next(same, len(self.points))
            self.points += [own] * (index == len(self.points))
        return self._geometries[key]

    def _add_attributes(self, node: Node, grid: _Grid) -> None:
        arrays = {}
        for attribute in node.children("Attribute"):
            center, name = attribute.get("Center"), attribute.name
            if center not in ("cell", "face", "edge") or attribute.get("ItemType"):
                continue
            try:
                values = array(next(attribute.children("DataItem"), attribute))
            except InputError as error:
                self.remarks.append(f"the array {name!r} gives no tags or regions: {error}")
                continue
            if center == "cell" and values.size == grid.count:
                arrays[name] = values.ravel()
            elif label_arrays({name: values}):
                fault = f"it has {values.size} values for {grid.count} cells"
                fault = fault if center == "cell" else f"the file does not number its {center}s"
                self.remarks.append(f"the array {name!r} gives no tags or regions: {fault}")
        grid.is_part |= bool(np.any(arrays.get("vtkGhostType", _NONE) % 2 == 1))
        for index, name in enumerate(label_arrays(arrays)):
            grid.labels.append((name, index == 0, arrays[name]))

    def _add_set(self, each: Node, grid: _Grid, size: int) -> None:
        kind, item = each.kind or "node", next(each.children("DataItem"), None)
        name = each.name or f"set_{len(grid.sets) + len(self.node_sets) + 1}"
        if each.get("Ghost", default="0") != "0":
            grid.is_part = True
        elif item is None or kind not in ("node", "cell"):
            self.remarks.append(f"left out the set {name!r}: only those of nodes or cells are read")
        elif kind == "cell":
            rows = _among(whole(array(item), "Set"), grid.count, f"the set {name!r} has a cell")
            grid.sets[name] = np.union1d(grid.sets.get(name, _NONE), rows)
        else:
            rows = _among(whole(array(item), "Set"), size, f"the set {name!r} has a vertex")
            self.node_sets[name] = np.union1d(self.node_sets.get(name, _NONE), rows + grid.start)


def _among(rows: Indices, count: int, fault: str) -> Indices:
    if np.any((rows < 0) | (rows >= count)):
        raise InputError(f"{fault} that is not among the {count}")
    return rows


def _shared_numbers(grids: list[_Grid]) -> set[tuple[int, int | str]]:
    """The dimensions and numbers that arrays of different names use."""
    users = defaultdict(set)
    for grid in grids:
        for name, first, values in grid.labels:
            for number in grouped(values) if first else ():
                users[grid.dim, number].add(name)
    return {key for key, names in users.items() if len(names) > 1}


def _blocks(grid: _Grid, shared: set[tuple[int, int | str]], top: int) -> Iterator[Block]:
    """A number that two arrays use goes by the array's name: ``inlet_1``, or ``inlet`` if alone."""
    members: dict[int | str, Indices] = {}
    members.update(grid.sets.items())
    for name, first, values in grid.labels:
        found = grouped(values)
        for number, rows in found.items():
            key = number if first and (grid.dim, number) not in shared else f"{name}_{number}"
            key = name if first and key != number and len(found) == 1 else key
            members[key] = np.union1d(members[key], rows) if key in members else rows
    if grid.name and not members and not grid.labels and grid.dim < top:
        members[grid.name] = np.arange(grid.count)
    # All runs are looked up at once, since a mixed topology may have very many.
    sources = np.concatenate([_NONE, *(own for _, own in grid.runs)])
    starts = np.cumsum([0, *(len(own) for _, own in grid.runs)])
    groups: list[dict[int | str, Indices]] = [{} for _ in grid.runs]
    for key, rows in members.items():
        rows = rows if len(sources) == grid.count else np.flatnonzero(np.isin(sources, rows))
        cuts = np.searchsorted(rows, starts)
        for index in np.flatnonzero(np.diff(cuts)):
            groups[index][key] = rows[cuts[index] : cuts[index + 1]] - starts[index]
    for (block, _), own in zip(grid.runs, groups, strict=True):
        yield replace(block, nodes=block.nodes + grid.start, groups=own)


def _names(top: Node) -> dict[tuple[int, int], str]:
    """The names of Gmsh's groups, which meshio keeps as XML inside a text."""
    return {
        (sum(integers(entry.get("dim", ""))), sum(integers(entry.text or ""))): entry.get("key", "")
        for information in top.element.iter("Information")
        if re.match(r"\s*<main>", text := information.text or "")
        for entry in Node.top(text, top.path).element[0]
    }
