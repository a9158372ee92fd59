"""What storing every iterate costs: ``python studies/store_cost.py``.

On a large mesh, runs with and without a store alternate, and their times are compared. On a small
mesh, the time of a step at the end of a long run is compared with that at its start.
"""

import argparse
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any
from unittest.mock import patch

import numpy as np

import pkac


def step_times(problem: pkac.Problem, store: Path | None, **options: Any) -> list[float]:
    """The seconds that each step took, with its storing."""
    times = [perf_counter()]
    times += [perf_counter() for _ in pkac.iterate(problem, store=store, **options)]
    return list(np.diff(times))


@contextmanager
def flush_times() -> Iterator[list[float]]:
    """The seconds of each call that sends files to the disk."""
    seconds: list[float] = []

    def timed(call: Any, *arguments: int) -> None:
        began = perf_counter()
        call(*arguments)
        seconds.append(perf_counter() - began)

    with ExitStack() as stack:
        for name in {"fsync", "posix_fadvise"} & set(dir(os)):
            stack.enter_context(patch.object(os, name, partial(timed, getattr(os, name))))
        yield seconds


def size(store: Path) -> str:
    """The files of a store, and their bytes."""
    files = [file for file in store.rglob("*") if file.is_file()]
    return f"{len(files)} files, {sum(file.stat().st_size for file in files) / 1e6:.0f} MB"


def large_mesh(folder: Path, grid: int, repeats: int) -> None:
    """The time with a store over that without, for each method."""
    problem = pkac.Problem(pkac.domain("lshape", grid=grid), p=100, f=2)
    step_times(problem, folder / "warm-up.zarr", max_steps=1)
    for method in ("accelerated", "kacanov"):
        store, runs = folder / f"{method}.zarr", []
        with flush_times() as flushes:
            for _ in range(repeats):
                shutil.rmtree(store, ignore_errors=True)
                runs.append(
                    [step_times(problem, to, method=method, max_steps=20) for to in (None, store)]
                )
        plain, stored = np.sum(runs, axis=2).min(axis=0)
        print(
            f"{method}, {len(problem.mesh.points):,} vertices, {len(runs[0][0])} steps: "
            f"{plain:.2f} s, stored {stored:.2f} s, {stored / plain - 1:+.1%}, "
            f"of which flushing {sum(flushes) / repeats:.2f} s; {size(store)}"
        )


def long_run(folder: Path, steps: int) -> None:
    """The mean time of a step in the first and the last fifth of a run."""
    problem = pkac.Problem(pkac.domain("lshape", grid=8), p=1000, f=2)
    options = {"method": "kacanov", "schedule": "algebraic", "tol": 1e-15}
    step_times(problem, None, max_steps=2, **options)
    for count in (steps // 5, steps):
        store = folder / f"{count}.zarr"
        times = step_times(problem, store, max_steps=count, **options)
        first, last = (1e3 * np.mean(part) for part in np.array_split(times, 5)[::4])
        print(
            f"{len(problem.mesh.points)} vertices, {len(times):,} steps: {first:.2f} ms a step at "
            f"the start, {last:.2f} ms at the end, ratio {last / first:.2f}; {size(store)}"
        )


def main() -> None:
    """Run both parts in a temporary folder."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grid", type=int, default=182, help="of the large L-shape")
    parser.add_argument("--repeats", type=int, default=3, help="of which the fastest counts")
    parser.add_argument("--steps", type=int, default=5000, help="of the long run")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        large_mesh(Path(folder), arguments.grid, arguments.repeats)
        long_run(Path(folder), arguments.steps)


if __name__ == "__main__":
    main()
