"""Handing arrays to NGSolve, and running it on threads."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import ngsolve
import numpy as np
from netgen import meshing

from pkac.support.arrays import Floats, Indices

# Below this many unknowns, starting threads costs more than they save.
_THREADED_FROM = 20_000


@contextmanager
def threaded(threads: int, size: int) -> Iterator[None]:
    """Let NGSolve use threads, if the job has enough unknowns to share out.

    Left to itself, it starts one for each core in every factorization.
    """
    if ngsolve.GetNumThreads() > 1:  # The caller's own task manager is running.
        yield
        return
    before, count = ngsolve.ngsglobals.numthreads, threads if size >= _THREADED_FROM else 1
    ngsolve.SetNumThreads(count)
    try:
        with ngsolve.TaskManager() if count > 1 else nullcontext():
            yield
    finally:
        ngsolve.SetNumThreads(before)


def bare_mesh(points: Floats, cells: Indices, has_topology: bool = True) -> Any:
    """An ``ngsolve.Mesh`` of these cells, with no boundary elements and no geometry.

    A surface becomes a mesh in 2D. Netgen still keeps z, and measures edges with it.
    has_topology: whether it numbers its edges and faces, which bisection does not need.
    """
    dim = cells.shape[1] - 1
    padded = np.zeros((len(points), 3))
    padded[:, : points.shape[1]] = points
    mesh = meshing.Mesh(dim=dim)
    for table in ("edges", "faces"):
        mesh.EnableTable(table, has_topology)
    mesh.AddPoints(padded)
    region = mesh.AddRegion("domain", dim=dim)
    mesh.AddElements(dim=dim, index=region, data=np.ascontiguousarray(cells, np.int32), base=0)
    return ngsolve.Mesh(mesh)
