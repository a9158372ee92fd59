"""The root document of a run: its attributes, and the list of all that is committed."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

from pkac.support.errors import InputError
from pkac.support.paths import local_path

FORMAT, FORMAT_VERSION = "pkac run", 2
SWEEP_FORMAT, SWEEP_VERSION = "pkac sweep", 1
EVOLUTION_FORMAT, EVOLUTION_VERSION = "pkac evolution", 1
METADATA, SUMMARY = "zarr.json", "summary.zarr"

PathLike: TypeAlias = str | os.PathLike[str]
Keep: TypeAlias = Literal["all", "levels", "last"]
# The Zarr metadata of an array or a group.
Node: TypeAlias = dict[str, Any]

# Zarr has codecs that unpickle, so only those that hold plain numbers and text are let in.
_CODECS = {"blosc", "bytes", "crc32c", "gzip", "transpose", "vlen-utf8", "zstd"}
_NAME = re.compile(r"\w[\w.-]*(/\w[\w.-]*)*")


class Damaged(InputError):
    """A run that cannot be read."""

    @classmethod
    def at(cls, path: Path, reason: str) -> "Damaged":
        """The error for a path."""
        return cls(f"{path} is damaged: {reason}")


@dataclass(frozen=True)
class Document:
    """attrs: those of the run. nodes: the metadata of each group and array, by its path."""

    attrs: dict[str, Any]
    nodes: dict[str, Node]

    @classmethod
    def read(cls, path: Path) -> "Document":
        """The last commit of the run at this path, if this version of pkac can read it."""
        return cls.of(path, root_of(path), FORMAT_VERSION)

    @classmethod
    def of_evolution(cls, path: Path) -> "Document":
        """The same for an evolution."""
        return cls.of(path, root_of(path, EVOLUTION_FORMAT), EVOLUTION_VERSION)

    @classmethod
    def of(cls, path: Path, root: Node, newest: int) -> "Document":
        """The document of a root's metadata, if it is plain and its version at most ``newest``."""
        version = root["attributes"].get("format_version")
        if not isinstance(version, int):
            raise Damaged.at(path, "it has no format version")
        if version > newest:
            raise InputError(
                f"{path} has format version {version}, but this pkac reads only up to "
                f"{newest}; upgrade pkac"
            )
        if root.get("consolidated_metadata") is None:
            raise Damaged.at(
                path,
                "it has no consolidated metadata; "
                "if it is a copy, call zarr.consolidate_metadata on it",
            )
        try:
            nodes = root["consolidated_metadata"]["metadata"]
            foreign = [name for name, node in nodes.items() if not _is_plain(name, node)]
        except (AttributeError, KeyError, TypeError):
            raise Damaged.at(path, "its consolidated metadata is malformed") from None
        if foreign:
            raise Damaged.at(path, f"{foreign[0]!r} has a name or an encoding that runs never have")
        return cls(root["attributes"], nodes)


def as_path(given: object) -> Path:
    """The path of a store, as a user gives it."""
    return local_path(given, "a store")


def backend_of(given: object) -> object:
    """The backend of the run at a path; None if there is no such run."""
    with suppress(InputError, KeyError, TypeError):
        return root_of(as_path(given))["attributes"]["options"]["backend"]
    return None


def root_of(path: Path, kind: str = FORMAT) -> Node:
    """The root metadata of a run, or of an evolution, of any version."""
    if summary_at(path):
        raise InputError(f"{path} is a sweep and not a pkac run; name the store of one of its runs")
    found = _format_of(root := metadata_of(path))
    if found == EVOLUTION_FORMAT != kind:
        raise InputError(f"{path} is an evolution in time, and this needs the run of one solve")
    if found != kind:
        raise InputError(f"{path} is not a {kind}")
    return dict(root)


def is_evolution(given: object) -> bool:
    """Whether this is the path of a store that ``evolve`` wrote."""
    with suppress(InputError):
        return _format_of(metadata_of(as_path(given))) == EVOLUTION_FORMAT
    return False


def summary_at(path: Path) -> Path | None:
    """The summary of the sweep whose folder or summary this is, if it is either."""
    for place in (path, path / SUMMARY):
        with suppress(InputError):
            return place if _format_of(metadata_of(place)) == SWEEP_FORMAT else None
    return None


def metadata_of(path: Path) -> Any:
    """The content of a Zarr store's root document."""
    try:
        return json.loads((path / METADATA).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        reason = "is not a pkac run" if path.exists() else "does not exist"
        raise InputError(f"{path} {reason}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not a pkac run: its {METADATA} is not JSON") from None


def _format_of(root: object) -> object:
    match root:
        case {"zarr_format": 3, "attributes": {"format": name}}:
            return name
    return None


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """A block in which whatever a damaged store provokes becomes one message."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise Damaged.at(path, f"{error!r:.200}") from error


def _is_plain(name: str, node: Node) -> bool:
    codecs = {codec["name"] for codec in node.get("codecs", [])}
    nested = (node.get("consolidated_metadata") or {}).get("metadata")
    return (
        bool(_NAME.fullmatch(name))
        and node["zarr_format"] == 3
        and codecs <= _CODECS
        and not nested
    )
