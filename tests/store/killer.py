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


def killed(steps, share, job, *arguments, **options):
    """Kill a job after some steps and a share of the time that the last of them took."""
    progress, report = os.pipe()
    if (child := os.fork()) == 0:
        try:
            job(*arguments, callback=lambda _: os.write(report, b"."), **options)
        finally:
            os._exit(0)
    os.close(report)
    for _ in range(steps):
        began = time.perf_counter()
        os.read(progress, 1)
    time.sleep(share * min(time.perf_counter() - began, 0.1))
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
    os.close(progress)


def main(folder, count):
    # With a commit at every step, most moments fall inside one.
    writer.COMMIT_SECONDS = 0.0
    steps = len(list(pkac.iterate(lshape(), **ADAPTIVE)))
    random = np.random.default_rng(0)
    for number in range(count):
        once, twice = (folder / f"{number}-{name}.zarr" for name in ("once", "twice"))
        first = random.integers(1, steps)
        killed(first, random.random(), pkac.solve, lshape(), store=once, **ADAPTIVE)
        shutil.copytree(once, twice)
        killed(random.integers(1, steps - first + 1), random.random(), pkac.resume, twice)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
