"""Keeping a solution whose file cannot be written."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import gettempdir, mkdtemp

from pkac.support.errors import InputError


def write_or_rescue(write: Callable[[Path], None], path: Path) -> None:
    """Call ``write``. If that fails, write elsewhere, and raise an error that says where."""
    try:
        write(path)
    except InputError as error:
        raise InputError(f"{error}; {_rescued(write, path.name)}") from error


def _rescued(write: Callable[[Path], None], name: str) -> str:
    # A batch queue deletes a job's temporary folder, so that comes last.
    places: tuple[Callable[[], Path | str], ...] = (Path.cwd, Path.home, gettempdir)
    for place in places:
        with suppress(InputError, OSError, RuntimeError):
            folder = Path(mkdtemp(prefix="pkac-rescued-", dir=str(place())))
            try:
                write(folder / name)
            except BaseException:
                shutil.rmtree(folder, ignore_errors=True)
                raise
            return f"the solution is saved as {folder / name}"
    return "nor can it be saved in the current, the home or the temporary folder"
