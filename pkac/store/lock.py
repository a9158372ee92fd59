"""A lock whose file is gone once it is released, which the usual libraries do not make safe."""

import errno
import os
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from time import sleep

from pkac.support.log import LOG

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_UNSUPPORTED = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL}
_PAUSE_SECONDS = 0.05


class Lock:
    """The system lifts it when its process ends. As a context, it waits for its turn.

    On a file system without locks everyone gets it, with a warning.
    """

    def __init__(self, file: Path) -> None:
        self._file = file
        self._descriptor: int | None = None

    @property
    def is_held(self) -> bool:
        """Whether it was acquired, and not yet released."""
        return self._descriptor is not None

    def acquire(self) -> bool:
        """Take the lock, unless another holds it."""
        self._file.parent.mkdir(parents=True, exist_ok=True)
        flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0)
        while not self.is_held:
            with ExitStack() as unless_held:
                descriptor = os.open(self._file, flags, 0o666)
                unless_held.callback(os.close, descriptor)
                if not self._locked(descriptor):
                    return False
                # The holder before may have deleted this file since it was opened here.
                with suppress(FileNotFoundError):
                    if os.path.samestat(os.fstat(descriptor), self._file.stat()):
                        self._descriptor = descriptor
                        unless_held.pop_all()
        return True

    def release(self) -> None:
        """Delete the file while it is still locked, or on Windows once nobody has it open."""
        if (descriptor := self._descriptor) is None:
            return
        self._descriptor = None
        with ExitStack() as stack, suppress(OSError):
            if sys.platform == "win32":
                os.close(descriptor)
            else:
                stack.callback(os.close, descriptor)
            self._file.unlink()

    def __enter__(self) -> None:
        while not self.acquire():
            sleep(_PAUSE_SECONDS)

    def __exit__(self, *_: object) -> None:
        self.release()

    def _locked(self, descriptor: int) -> bool:
        try:
            if sys.platform == "win32":
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            else:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return False
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
            LOG.warning(
                "the file system of %s has no locks, so nothing keeps two runs from writing the "
                "same store",
                self._file.parent,
            )
        return True
