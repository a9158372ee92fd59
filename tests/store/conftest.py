import pytest

import pkac
from pkac.store import writer
from tests.store.runs import ADAPTIVE, lshape, plain


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.zarr"


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The result and the store of the small adaptive run."""
    path = tmp_path_factory.mktemp("unbroken") / "run.zarr"
    return pkac.solve(lshape(), store=path, **ADAPTIVE), plain(path)


@pytest.fixture
def eager(monkeypatch):
    """A commit at every step."""
    monkeypatch.setattr(writer, "COMMIT_SECONDS", 0.0)
