"""Kill runs, and then their resumptions, at random moments: ``killer.py FOLDER COUNT``.

Each run is a fork of this process, so that the moments fall in its work and not in its imports.
"""

import os
import shutil
import signal
import sys
import time
from pathlib import Path

import numpy as np

import pkac
from pkac.store import reader, resumption, writer  # noqa: F401
from tests.store.runs import ADAPTIVE, lshape


def killed(after, job, *arguments, **options):
    if (child := os.fork()) == 0:
        try:
            job(*arguments, **options)
        finally:
            os._exit(0)
    time.sleep(after)
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)


def main(folder, count):
    # With a commit at every step, most moments fall inside one.
    writer.COMMIT_SECONDS = 0.0
    pkac.solve(lshape(), **ADAPTIVE)
    random = np.random.default_rng(0)
    for number in range(count):
        if number % 5 == 0:  # The machine's load may change.
            began = time.perf_counter()
            pkac.solve(lshape(), store=folder / "whole.zarr", overwrite=True, **ADAPTIVE)
            seconds = time.perf_counter() - began
        once, twice = (folder / f"{number}-{name}.zarr" for name in ("once", "twice"))
        killed(random.uniform(0, seconds), pkac.solve, lshape(), store=once, **ADAPTIVE)
        if once.exists():
            shutil.copytree(once, twice)
            killed(random.uniform(0, seconds), pkac.resume, twice)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
