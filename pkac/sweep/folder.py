"""A study's folder: the stores, the summary, and the sign that a sweep is going on."""

import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from os.path import lexists
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import uuid4

from pkac.store.claim import Claim
from pkac.store.document import METADATA, PathLike, as_path, summary_at
from pkac.store.document import SUMMARY as SUMMARY
from pkac.store.interrupts import uninterrupted
from pkac.support.errors import InputError
from pkac.sweep.identity import digest_of

if TYPE_CHECKING:
    import xarray

SUPERSEDED, _SCRATCH = "superseded", ".sweep"


class Folder:
    """The folder of one sweep at a time.

    token: a file that exists while this sweep lasts. Runs stop once it is gone, on any machine.
    """

    def __init__(self, claim: Claim) -> None:
        self._claim, self.path = claim, claim.path.absolute().parent
        self.token = self.path / _SCRATCH / f"{uuid4().hex}.token"

    @classmethod
    @contextmanager
    def claimed(cls, given: PathLike) -> Iterator["Folder"]:
        """The folder, made if need be. Runs that a killed sweep left going are told to stop."""
        path = as_path(given)
        if lexists(path) and not path.is_dir():
            raise InputError(f"{path} is not a folder; a study needs one for its stores")
        if (path / METADATA).exists():
            raise InputError(f"{path} is a Zarr store; a study needs a folder for its stores")
        _check_is_ours(path / SUMMARY)
        with ExitStack() as stack:
            claim = Claim(path / SUMMARY)
            stack.callback(claim.release)
            folder = cls(claim)
            stack.callback(folder.stop_runs)
            with claim.writing():
                folder.token.parent.mkdir(exist_ok=True)
                folder.stop_runs()
                folder.token.touch()
            yield folder

    def stop_runs(self) -> None:
        """Have every run in this folder stop after its current step."""
        for token in self.token.parent.glob("*.token"):
            token.unlink(missing_ok=True)

    def arrange(self, stores: Iterable[str]) -> None:
        """Give the earlier stores of these runs their names, and set all others aside."""
        wanted = {digest_of(name): self.path / name for name in stores}
        aside = self.path / SUPERSEDED
        with self._claim.writing():
            for store in [*self.path.glob("*.zarr"), *aside.glob("*.zarr")]:
                digest = digest_of(store.name)
                if digest and not lexists(place := wanted.get(digest, aside / store.name)):
                    place.parent.mkdir(exist_ok=True)
                    store.rename(place)

    def write(self, summary: "xarray.Dataset") -> None:
        """Replace the summary. After a kill there is a whole one or none."""
        new, old = (self.token.with_name(name) for name in ("new.zarr", "old.zarr"))
        with uninterrupted(), self._claim.writing(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
            summary.to_zarr(new, mode="w", zarr_format=3, consolidated=True)
            shutil.rmtree(old, ignore_errors=True)
            if self._claim.folder.exists():
                self._claim.folder.rename(old)
            new.rename(self._claim.folder)
            shutil.rmtree(old, ignore_errors=True)


def _check_is_ours(summary: Path) -> None:
    if lexists(summary) and summary_at(summary) != summary:
        raise InputError(f"{summary} is not the summary of a sweep, so it is never replaced")
