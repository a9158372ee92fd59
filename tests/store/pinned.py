"""Write the test store of the present format version: ``python -m tests.store.pinned``.

Do so once, when the version is released. A later change of the format gets a new version.
"""

from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

import pkac
from pkac.store.document import FORMAT_VERSION

FOLDER = Path(__file__).parent


def write(archive):
    """Two meshes, cut off in the pointwise phase, where the checkpoint has all its parts."""
    mesh = pkac.domain("square", grid=3)
    f = pkac.PerCell(mesh.points[mesh.cells].mean(axis=1)[:, 0] > 0.5)
    problem = pkac.Problem(mesh, 20, f, {"left": "y", "bottom": 0}, {"top": -0.1})
    options = {"adapt": 0.2, "u_tol": 1e-7, "threads": 1}
    last = len(list(pkac.iterate(problem, **options))) - 1
    with TemporaryDirectory() as folder:
        path = Path(folder) / "run.zarr"
        steps = pkac.iterate(problem, store=path, **options)
        next(step for step in steps if step.step == last - 1)
        steps.close()
        with ZipFile(archive, "x", ZIP_DEFLATED) as packed:
            for file in sorted(file for file in path.rglob("*") if file.is_file()):
                packed.write(file, file.relative_to(path))


if __name__ == "__main__":
    write(FOLDER / f"version{FORMAT_VERSION}.zarr.zip")
