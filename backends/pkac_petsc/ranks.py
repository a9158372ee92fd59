"""The ranks of an MPI job."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from typing import Any, TypeVar

import numpy as np

from pkac.support.arrays import Floats, Indices
from pkac.support.errors import explained
from pkac_petsc.halo import Halo
from pkac_petsc.library import MPI, PETSc, defaults, pkl5, require_indices

_T = TypeVar("_T")
# After an error, the seconds in which the other ranks may turn out to have one too.
_GRACE = 3.0


class World:
    """A ``pkac.support.ranks.Ranks``, on communicators of its own."""

    def __init__(self) -> None:
        self.comm, self._failures = MPI.COMM_WORLD.Dup(), MPI.COMM_WORLD.Dup()
        self.rank, self.size = self.comm.rank, self.comm.size
        self._objects = pkl5.Intracomm(self.comm)  # It has no limit of 2 GB on a message.

    def broadcast(self, value: _T) -> _T:
        _wait(self.comm.Ibarrier())
        told: _T = self._objects.bcast(value)
        return value if self.rank == 0 else told

    def gather(self, value: _T) -> list[_T]:
        return self._objects.gather(value) or []

    def deal(self, make: Callable[[int], _T]) -> _T:
        if self.rank > 0:
            value: _T = self._objects.recv(source=0)
            return value
        for rank in range(1, self.size):
            self._objects.send(make(rank), rank)
        return make(0)

    def sum(self, values: Floats) -> Floats:
        sums = np.array(values, dtype=float, order="C")
        self.comm.Allreduce(MPI.IN_PLACE, sums)
        return sums

    def partition(self, graph: Any) -> Indices:
        count = graph.shape[0]
        if count < 4 * self.size:  # Partitioners complain of so few.
            return np.asarray(np.arange(count) * self.size // count)
        require_indices(graph.nnz, "ends of edges")
        indices = (each.astype(PETSc.IntType) for each in (graph.indptr, graph.indices))
        csr = *indices, np.ones(graph.nnz)
        matrix = PETSc.Mat().createAIJWithArrays(graph.shape, csr, comm=MPI.COMM_SELF)
        partitioner, homes = PETSc.MatPartitioning().create(MPI.COMM_SELF), PETSc.IS()
        partitioner.setAdjacency(matrix)
        with defaults({"mat_partitioning_type": "parmetis", "mat_partitioning_nparts": self.size}):
            partitioner.setFromOptions()
        partitioner.apply(homes)
        return np.array(homes.indices)

    def halo(self, numbers: Indices, counts: bool) -> Halo:
        return Halo(self.comm, numbers, counts)

    @contextmanager
    def together(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            # Of several ranks that fail, the lowest runs out of patience first.
            if not _wait(self._failures.Ibarrier(), _GRACE * (1 + self.rank / self.size)):
                message, is_fault = explained(error)
                print(f"{message} (on rank {self.rank})", file=sys.stderr, flush=True)
                self.comm.Abort(70 if is_fault else 2)
            raise


def _wait(request: Any, seconds: float = inf) -> bool:
    """Whether a request ends in time. A long wait leaves the core to the rank that is awaited."""
    start = time.monotonic()
    while not request.Test():
        if (waited := time.monotonic() - start) > seconds:
            return False
        if waited > 1e-3:
            time.sleep(min(waited / 50, 0.01))
    return True


WORLD = World()
