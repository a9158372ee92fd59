"""Kill evolutions, and then their resumptions, at random moments: ``killer.py FOLDER COUNT``."""

import shutil
import sys
from pathlib import Path

import numpy as np

import pkac
from pkac.store import evolution_writer, resumption, writer  # noqa: F401
from tests.store.killer import killed

DATA = {"f": "cos(9*t) - x", "lower": "-t", "initial": "x*y", "time": 0.6, "time_steps": 6}
DATA |= {"p": 5, "dirichlet": {"left": 0}, "threads": 1}


def mesh():
    return pkac.domain("square", grid=4)


def main(folder, count):
    # With a commit at every time step, many moments fall inside one.
    writer.COMMIT_SECONDS = 0.0
    pkac.evolve(mesh(), **DATA | {"time_steps": 1})
    random = np.random.default_rng(0)
    for number in range(count):
        once, twice = (folder / f"{number}-{name}.zarr" for name in ("once", "twice"))
        killed(random.integers(2, 4), random.random(), pkac.evolve, mesh(), store=once, **DATA)
        shutil.copytree(once, twice)
        killed(1, random.random(), pkac.resume, twice)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
