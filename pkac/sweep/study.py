"""A study: a case with a list of values for some keys, and the runs that it stands for."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import inf, prod
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pkac.case import KEYS, TABLES, Case, read_case, values
from pkac.case.case import TIME_KEYS
from pkac.case.checking import naming
from pkac.store.sweeps import described
from pkac.support.errors import InputError, unknown
from pkac.sweep.identity import Names

MAX_RUNS = 10_000
# What stands for a value in the summary's coordinates.
Label = bool | int | float | str

_REFUSED = {
    "store": "each run gets a store in the study's folder",
    "overwrite": "delete a store to have its run done again",
    "output": "pkac export writes the file of any run",
    **dict.fromkeys(TIME_KEYS, "a sweep does not step in time; run pkac evolve for each case"),
    "json": "give it as the flag --json",
    "quiet": "give it as the flag --quiet",
}


@dataclass(frozen=True)
class Axis:
    """The values of one key, or of one entry of the key's table."""

    key: str
    entry: str | None
    values: tuple[Any, ...]

    @property
    def name(self) -> str:
        """Its dimension in the summary. Zarr would take a slash for a group."""
        if self.entry is None:
            return self.key
        return f"{self.key}.{self.entry}".replace("/", "_").replace("\\", "_")

    @property
    def labels(self) -> list[Label]:
        """The values if they are all numbers or all truth values, and else their texts."""
        plain = [json.loads(json.dumps(value, default=_plain)) for value in self.values]
        if self.key == "p":
            plain = [inf if value == "inf" else value for value in plain]
        kinds = {type(value) for value in plain}
        if kinds == {bool} or (kinds <= {int, float} and np.array(plain).dtype != object):
            return plain
        return [v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in plain]


@dataclass(frozen=True)
class Job:
    """One run. If it is refused before it starts, it has a reason in place of a case and a store.

    store: the name within the study's folder. Runs with the same case share one.
    """

    parameters: dict[str, Label]
    case: Case | None = None
    store: str = ""
    reason: str = ""


@dataclass(frozen=True)
class Study:
    """jobs: one for each combination of the axes' values, with the last axis changing fastest."""

    axes: tuple[Axis, ...]
    jobs: tuple[Job, ...]

    @classmethod
    def of(cls, source: str | PathLike[str] | Mapping[str, Any]) -> "Study":
        """The study of a TOML file or of its table. It is refused if none of its runs can start."""
        if isinstance(source, Mapping):
            return cls._of_table(source, Path.cwd())
        if not isinstance(source, str | PathLike):
            raise InputError(f"a study is a TOML file's path or a dictionary, not {source!r:.60}")
        path = values.path(source)
        table = read_case(path)
        with naming(path):
            return cls._of_table(table, path.absolute().parent)

    @classmethod
    def _of_table(cls, table: Mapping[str, Any], folder: Path) -> "Study":
        shared = dict(table)
        axes = _axes(shared.pop("sweep", None))
        for key in (*shared, *(axis.key for axis in axes)):
            if key in _REFUSED:
                raise InputError(f"a study has no key {key}: {_REFUSED[key]}")
        if {axis.key for axis in axes} & {"size", "grid"}:
            shared |= {"size": None, "grid": None}
        jobs = tuple(_jobs(shared, axes, folder))
        if all(job.case is None for job in jobs):
            raise InputError(jobs[0].reason)
        return cls(axes, jobs)


def _axes(table: object) -> tuple[Axis, ...]:
    if not isinstance(table, Mapping) or not table:
        raise InputError("a study needs a [sweep] table with lists of values, as in p = [5, 20]")
    axes = []
    for key, given in table.items():
        if key not in KEYS:
            raise unknown("key in [sweep]", key, (key for key in KEYS if key not in _REFUSED))
        if key == "at":
            raise InputError("at lists the points for every run, so it goes above [sweep]")
        entries = given if key in TABLES and isinstance(given, Mapping) and given else {None: given}
        axes += [_axis(key, entry, listed) for entry, listed in entries.items()]
    if (count := prod(len(axis.values) for axis in axes)) > MAX_RUNS:
        raise InputError(f"the study has {count:,} runs; the most is {MAX_RUNS:,}")
    return tuple(axes)


def _axis(key: str, entry: str | None, listed: object) -> Axis:
    is_list = isinstance(listed, Iterable) and not isinstance(listed, str | Mapping)
    axis = Axis(key, entry, tuple(listed) if is_list else ())  # type: ignore[arg-type]
    if not axis.values:
        raise InputError(
            f"{axis.name} in [sweep] needs a list of values, not {listed!r:.60}; "
            "what is the same for all runs goes above [sweep]"
        )
    seen = set()
    for label in axis.labels:
        if label in seen:
            raise InputError(f"[sweep] lists {described({axis.name: label})} twice")
        seen.add(label)
    return axis


def _jobs(shared: dict[str, Any], axes: tuple[Axis, ...], folder: Path) -> Iterator[Job]:
    names = Names()
    for chosen in product(*(zip(axis.values, axis.labels, strict=True) for axis in axes)):
        parameters = {axis.name: label for axis, (_, label) in zip(axes, chosen, strict=True)}
        keys = dict(shared)
        try:
            for axis, (value, _) in zip(axes, chosen, strict=True):
                keys[axis.key] = _with_value(keys.get(axis.key), axis, value)
            case = Case.of(keys, folder)
            yield Job(parameters, case, names.store(case, parameters))
        except InputError as error:
            yield Job(parameters, reason=str(error))


def _with_value(before: object, axis: Axis, value: object) -> object:
    """The key's value for one run. An entry of a table leaves the table's other entries."""
    if axis.entry is None:
        return value
    with naming(axis.key):
        return ({} if before is None else values.formulas(before, axis.key)) | {axis.entry: value}


def _plain(value: Any) -> object:
    """What JSON lacks, such as NumPy's types, as a list, a number or text."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return float(value) if isinstance(value, Real) else str(value)
