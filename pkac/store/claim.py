"""The sole right to write a run."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pkac.store.document import FORMAT, PathLike, as_path, root_of
from pkac.store.lock import Lock
from pkac.support.errors import InputError


class Claim:
    """A lock beside the store, which the system lifts when its process ends in any way."""

    def __init__(self, path: Path) -> None:
        self.path, self.folder = path, Path(os.path.realpath(path))
        self._staging = self.folder.parent / f".{self.folder.name}.new"
        self._lock = Lock(self.folder.parent / f".{self.folder.name}.lock")
        with self.writing():
            if not self._lock.acquire():
                raise InputError(f"{path} is being written by another run")
        self._is_taken = os.path.lexists(self.folder)

    @classmethod
    def existing(cls, path: PathLike, kind: str = FORMAT) -> "Claim":
        """The claim to a run."""
        root_of(as_path(path), kind)
        return cls(as_path(path))

    @classmethod
    def new(cls, path: PathLike, overwrite: bool, kind: str = FORMAT) -> "Claim":
        """The claim to a path that is free, or holds a run of this kind which may be replaced."""
        if overwrite not in (True, False):
            raise InputError(f"overwrite must be true or false, not {overwrite!r}")
        claim = cls(as_path(path))
        try:
            if claim._is_taken:
                _check_replaceable(claim.path, overwrite, kind)
        except InputError:
            claim.release()
            raise
        return claim

    def workplace(self) -> Path:
        """The folder to write in. A new store lies aside until ``publish``."""
        if self._is_taken:
            return self.folder
        shutil.rmtree(self._staging, ignore_errors=True)
        self._staging.mkdir()
        return self._staging

    def publish(self, workplace: Path) -> Path:
        """Move a new store to its path, now that it can be opened."""
        return workplace if workplace == self.folder else workplace.rename(self.folder)

    @contextmanager
    def writing(self, advice: str = "") -> Iterator[None]:
        """Turn a full disk, or any other failure to write, into a message."""
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot write {self.path}: {error.strerror or error}{advice}"
            ) from error

    def release(self) -> None:
        """Leave nothing beside the store."""
        if self._lock.is_held:
            shutil.rmtree(self._staging, ignore_errors=True)
            self._lock.release()


def _check_replaceable(path: Path, overwrite: bool, kind: str) -> None:
    try:
        root_of(path, kind)
    except InputError:
        raise InputError(
            f"{path} exists and is not a {kind}, so it is never replaced; choose another path"
        ) from None
    if not overwrite:
        raise InputError(
            f"{path} already holds a run; resume it, or replace it with --overwrite "
            "(overwrite=True in Python)"
        )
