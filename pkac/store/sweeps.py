"""Reading a sweep's folder: its summary, and the runs that this lists."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pkac.records.history import TEXT_ENCODING
from pkac.store.document import (
    SWEEP_VERSION,
    Damaged,
    Document,
    PathLike,
    as_path,
    metadata_of,
    reading,
    summary_at,
)
from pkac.support.errors import InputError

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True)
class Member:
    """A run that a path stands for. Outside a sweep only ``path`` is known.

    path: its store; None if the run failed or has not begun.
    summary: that of its sweep, which gives the ``parameters``, the ``status`` and the ``reason``.
    """

    path: Path | None
    summary: Path | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    status: str = ""
    reason: str = ""


def open_summary(path: Path) -> "xarray.Dataset":
    """A sweep's summary, with text that xarray can align whichever pkac wrote it."""
    import xarray
    from zarr.storage import LocalStore

    Document.of(path, metadata_of(path), SWEEP_VERSION)
    with reading(path):
        store: Any = LocalStore(path.absolute(), read_only=True)
        summary = xarray.load_dataset(store, engine="zarr", zarr_format=3, consolidated=True)
        texts = {
            name: xarray.Variable(each.dims, each.values.astype(object), each.attrs, TEXT_ENCODING)
            for name, each in summary.coords.items()
            if each.dtype.kind not in "biuf"
        }
        return summary.assign_coords(texts)


def members(paths: Iterable[PathLike]) -> list[Member]:
    """The runs that stores, sweeps' folders and summaries stand for. A sweep's come once each."""
    given, listed = [as_path(path) for path in paths], cache(_listed)
    summaries = {path: summary_at(path) for path in given}
    whole = dict.fromkeys(_real(summary) for summary in summaries.values() if summary)
    found = [member for summary in whole for member in listed(summary)]
    covered = {member.path for member in found}
    for path in given:
        if summaries[path] is None and (real := _real(path)) not in covered:
            own = []
            if len(given) > 1 and (beside := summary_at(real.parent)):
                with suppress(InputError):  # A store does not depend on the summary beside it.
                    own = [member for member in listed(beside) if member.path == real]
            found.append(own[0] if own else Member(path))
    return found


def member_labels(found: list[Member]) -> list[str]:
    """The parameters of each run of a sweep, after the folder's name if there are several."""
    folders = list(dict.fromkeys(member.summary.parent for member in found if member.summary))
    are_distinct = len({folder.name for folder in folders}) == len(folders)

    def label(member: Member) -> str:
        if member.summary is None:
            return str(member.path)
        folder = member.summary.parent
        prefix = f"{folder.name if are_distinct else folder}: " * (len(folders) > 1)
        return prefix + described(member.parameters)

    return [label(member) for member in found]


def described(parameters: Mapping[str, object]) -> str:
    """A run's parameters in a line."""
    return ", ".join(f"{name} = {value}" for name, value in parameters.items())


def _real(path: Path) -> Path:
    """The path with its folder's links followed."""
    return Path(os.path.realpath(path.parent)) / path.name


def _values(labels: Any) -> list[Any]:
    """An axis' values as a study has them: its whole numbers became floats beside the others."""
    return [
        int(each) if isinstance(each, float) and each.is_integer() and abs(each) < 1e15 else each
        for each in labels.tolist()
    ]


def _listed(path: Path) -> list[Member]:
    summary, found = open_summary(path), []
    with reading(path):
        axes = {str(dim): _values(summary[dim].values) for dim in summary["status"].dims}
        texts = [summary[name].values for name in ("store", "status", "reason")]
        for index in np.ndindex(summary["status"].shape):
            name, status, reason = (str(values[index]) for values in texts)
            if name != Path(name).name:
                raise Damaged.at(path, f"it names the store {name!r}, outside its folder")
            store = path.parent / name
            has_begun = name and (status != "pending" or store.exists())
            parameters = {dim: axes[dim][at] for dim, at in zip(axes, index, strict=True)}
            found.append(Member(store if has_begun else None, path, parameters, status, reason))
    return found
