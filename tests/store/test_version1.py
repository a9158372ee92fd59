"""A store that an early pkac wrote. Every later one must read it.

``python -m tests.store.test_version1`` made it. Once a release has users it is never made again: a
change of the format gets a new version, and a store of its own.
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pytest

import pkac
from tests.store.runs import plain

ARCHIVE = Path(__file__).with_name("version1.zarr.zip")


def make():
    """Two meshes, cut off in the pointwise phase, where the checkpoint has all its parts."""
    mesh = pkac.domain("square", grid=3)
    f = pkac.PerCell(mesh.points[mesh.cells].mean(axis=1)[:, 0] > 0.5)
    problem = pkac.Problem(mesh, 20, f, {"left": "y", "bottom": 0}, {"top": -0.1})
    with TemporaryDirectory() as folder:
        path = Path(folder) / "run.zarr"
        steps = pkac.iterate(problem, adapt=0.2, u_tol=1e-7, threads=1, store=path)
        next(step for step in steps if "settling.steps" in step.checkpoint and step.status is None)
        steps.close()
        with ZipFile(ARCHIVE, "w", ZIP_DEFLATED) as archive:
            for file in sorted(file for file in path.rglob("*") if file.is_file()):
                archive.write(file, file.relative_to(path))


def test_it_opens_verifies_and_resumes(path):
    shutil.unpack_archive(ARCHIVE, path)
    tree = pkac.open_run(path)
    assert (tree.attrs["format_version"], tree.attrs["status"]) == (1, "interrupted")
    assert list(plain(path)["levels"].children) == ["0000", "0001"]
    steps = pkac.verify(path).steps
    stored = pkac.load_result(path)
    assert list(stored.mesh.tags) == ["left", "right", "bottom", "top"]

    result, fresh = pkac.resume(path), pkac.solve(stored.problem)
    assert pkac.verify(path).steps > steps
    assert result.u_settled
    assert result.energy == pytest.approx(fresh.energy, rel=1e-7)
    np.testing.assert_allclose(result.u, fresh.u, atol=2e-3)
    assert len(pkac.resume(path, adapt=0.15).mesh.points) > len(stored.mesh.points)


if __name__ == "__main__":
    make()
