"""Writing files so that a failure leaves what was there before."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pkac.support.errors import InputError


def check_writable(path: Path) -> None:
    """Refuse a path at which ``replacing`` could not put a file. Nothing is left behind."""
    with _drafts(path) as folder:
        (folder / path.name).touch()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of ``path`` once it is complete.

    Files written beside the draft move along with it, and arrive first.
    """
    with _drafts(path) as folder:
        draft = folder / path.name
        yield draft
        for file in sorted(folder.iterdir(), key=lambda file: file == draft):
            file.replace(path.with_name(file.name))


@contextmanager
def _drafts(path: Path) -> Iterator[Path]:
    """A folder for drafts, on the file system of ``path``."""
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        with TemporaryDirectory(prefix=".pkac-", dir=path.parent) as folder:
            yield Path(folder)
    except OSError as error:
        cause = error.strerror or str(error)
        raise InputError(f"cannot write {path}: {cause[:1].lower()}{cause[1:]}") from error
