"""The claim to a store, in a race and on a file system without locks."""

import errno
import os

import pytest

import pkac
from pkac.store.claim import Claim
from tests.store.runs import lshape

fcntl = pytest.importorskip("fcntl")


def test_a_lock_on_a_file_that_was_just_deleted_is_no_claim(path, monkeypatch):
    holders, flock = [Claim(path)], fcntl.flock

    def after_a_change_of_holder(*arguments):
        monkeypatch.setattr(fcntl, "flock", flock)
        holders.pop().release()
        holders.append(Claim(path))
        flock(*arguments)

    monkeypatch.setattr(fcntl, "flock", after_a_change_of_holder)
    with pytest.raises(pkac.InputError, match="being written by another run"):
        Claim(path)
    holders.pop().release()
    assert not list(path.parent.iterdir())


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_without_locks_a_run_is_stored_with_a_warning(path, monkeypatch, caplog, code):
    def unsupported(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", unsupported)
    energy = pkac.solve(lshape(2), store=path).energy
    assert pkac.load_result(path).energy == energy
    assert f"{path.parent} has no locks" in caplog.text
    assert list(path.parent.iterdir()) == [path]
