"""Several runs side by side: their labels, and those that differ in the mesh alone as one."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from pkac.analysis.table import Runs, Table, keyed, labels
from pkac.mesh.mesh import Mesh
from pkac.mesh.simplices import centres
from pkac.result.result import Result
from pkac.store.sweeps import Member, described, member_labels, members
from pkac.support.errors import InputError

_MESH_KEYS = ("mesh", "size", "grid")
# These change how long a converged run took, and not what it found.
_EFFORT_KEYS = ("threads", "max_steps", "max_vertices")
# Meshes of one curved domain differ by up to these shares of its measure and of its diameter.
_MEASURE_SHARE, _CENTRE_SHARE, _BOX_SHARE = 0.12, 0.02, 0.05


@dataclass(frozen=True, eq=False)
class Entry:
    """table: None for a sweep's run that has no store. member: what a sweep says of the run."""

    label: str
    table: Table | None
    member: Member


@dataclass(frozen=True, eq=False)
class Family:
    """Runs as if they were one, whose steps are their last ones from the coarsest mesh on."""

    label: str
    table: Table
    entries: list[Entry]


def entries(runs: Runs) -> list[Entry]:
    """The runs with their labels. A sweep's folder or summary stands for all of its runs."""
    keys, listed = keyed(runs)
    found: list[Any]
    tables: list[Any]
    paths = [run for run in listed if isinstance(run, str | PathLike)]
    if keys is None and len(paths) == len(listed):
        found, tables = map(list, zip(*map(_read, members(paths)), strict=True))
    else:
        found, tables = [Member(None)] * len(listed), [Table.of(run) for run in listed]
    if any(member.summary for member in found):
        keys = member_labels(found)
    names = keys or labels([table for table in tables if table])
    return [Entry(*each) for each in zip(map(str, names), tables, found, strict=True)]


def _read(member: Member) -> tuple[Member, Table | None]:
    """A store that a sweep has lost does not hide its others."""
    try:
        return member, None if member.path is None else Table.of(member.path)
    except InputError as error:
        if member.summary is None:
            raise
        return replace(member, status="unreadable", reason=str(error)), None


def stored(found: Sequence[Entry]) -> list[tuple[str, Table]]:
    """The labels and the tables of the runs that have a store."""
    pairs = [(entry.label, entry.table) for entry in found if entry.table]
    if not pairs:
        raise InputError(f"no run of the sweep in {found[0].member.summary} has a store")
    return pairs


def mesh_families(found: Sequence[Entry]) -> list[Family]:
    """Each set of converged runs that differ only in their one mesh."""
    groups: dict[Hashable, list[tuple[Entry, Table]]] = defaultdict(list)
    for entry in found:
        table = entry.table
        if table and table.status == "converged" and table.columns["mesh_level"][-1] == 0:
            groups[_all_but_the_mesh(entry, table)].append((entry, table))
    families = [
        family
        for group in groups.values()
        for family in (_by_domain(group) if len(group) > 1 else ())
        if len({table.columns["dofs"][-1] for _, table in family}) > 1
    ]
    names = _family_labels([family[0][0] for family in families])
    return [
        Family(name, _as_one([table for _, table in family]), [entry for entry, _ in family])
        for name, family in zip(names, families, strict=True)
    ]


def joined(found: Sequence[Entry], families: Sequence[Family]) -> list[tuple[str, Table]]:
    """The labels and the tables of the runs, with each family in place of its runs."""
    taken = {entry for family in families for entry in family.entries}
    alone = [(entry.label, entry.table) for entry in found if entry.table and entry not in taken]
    return [(each.label or "joined" * bool(alone), each.table) for each in families] + alone


def _all_but_the_mesh(entry: Entry, table: Table) -> Hashable:
    if entry.member.summary is not None:
        return entry.member.summary, described(_without(entry.member.parameters, _MESH_KEYS))
    if not table.is_spelled_out:
        return entry
    return described(_without(table.parameters, _MESH_KEYS + _EFFORT_KEYS))


def _without(parameters: Any, keys: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if name not in keys}


def _by_domain(group: list[tuple[Entry, Table]]) -> Iterator[list[tuple[Entry, Table]]]:
    """The runs whose meshes cover the same domain, as far as its size and place can tell."""
    ordered = sorted(group, key=lambda pair: -pair[1].columns["dofs"][-1])
    left = [(pair, _Outline.of(_mesh(pair[1]))) for pair in ordered]
    while left:
        finest = left[0][1]
        yield [pair for pair, outline in left if finest.matches(outline)]
        left = [(pair, outline) for pair, outline in left if not finest.matches(outline)]


def _mesh(table: Table) -> Mesh:
    return table.source.mesh if isinstance(table.source, Result) else table.source.mesh()


@dataclass(frozen=True, eq=False)
class _Outline:
    measure: float
    centre: Any
    box: Any

    @classmethod
    def of(cls, mesh: Mesh) -> "_Outline":
        centre = np.average(centres(mesh.points, mesh.cells), axis=0, weights=mesh.volumes)
        return cls(mesh.measure, centre, np.array([mesh.points.min(0), mesh.points.max(0)]))

    def matches(self, other: "_Outline") -> bool:
        diameter = np.linalg.norm(self.box[1] - self.box[0])
        return bool(
            self.box.shape == other.box.shape
            and abs(self.measure - other.measure) <= _MEASURE_SHARE * self.measure
            and abs(self.centre - other.centre).max() <= _CENTRE_SHARE * diameter
            and abs(self.box - other.box).max() <= _BOX_SHARE * diameter
        )


def _as_one(tables: list[Table]) -> Table:
    by_size = {int(table.columns["dofs"][-1]): table for table in tables}
    ordered = [by_size[size] for size in sorted(by_size)]
    finest, numbers = ordered[-1], np.arange(len(ordered))
    last = {name: np.array([one.columns[name][-1] for one in ordered]) for name in finest.columns}
    return replace(finest, columns=last | {"step": numbers, "mesh_level": numbers})


def _family_labels(finest: list[Entry]) -> list[str]:
    """The parameters that a sweep's family shares, and its finest mesh if that is not enough."""
    found = [entry.member for entry in finest]
    if all(member.summary for member in found):
        for keys in (_MESH_KEYS, ("size", "grid")):
            shared = [replace(one, parameters=_without(one.parameters, keys)) for one in found]
            if len(set(names := member_labels(shared))) == len(finest):
                return names
    return [""] if len(finest) == 1 else [entry.label for entry in finest]
