"""Values at the nodes that ranks share, joined by PETSc's scatters."""

from typing import Any

import numpy as np

from pkac.support.arrays import Floats, Indices
from pkac_petsc.library import MPI, PETSc


class Halo:
    """A ``pkac.support.ranks.Halo``. The values meet in a vector, at the places ``numbers``."""

    def __init__(self, comm: Any, numbers: Indices, counts: bool, own: int | None = None) -> None:
        """own: the length of this rank's piece of the vector, if it matters."""
        self.comm, self.numbers, self.counts = comm, numbers, counts
        size = comm.allreduce(int(numbers.max(initial=-1)) + 1, MPI.MAX)
        self._joined = PETSc.Vec().createMPI((own, size), comm=comm)
        self._local = PETSc.Vec().createSeq(len(numbers), comm=MPI.COMM_SELF)
        places = PETSc.IS().createGeneral(numbers.astype(PETSc.IntType), comm=MPI.COMM_SELF)
        self._scatter = PETSc.Scatter().create(self._local, None, self._joined, places)

    def sum(self, values: Floats) -> Floats:
        return self._join(values, PETSc.InsertMode.ADD_VALUES, 0.0)

    def max(self, values: Floats) -> Floats:
        return self._join(values, PETSc.InsertMode.MAX_VALUES, -np.inf)

    def _join(self, values: Floats, mode: int, neutral: float) -> Floats:
        joined = np.empty(values.shape, order="F")
        for column in np.ndindex(values.shape[1:]):
            self._local.array_w[:] = values[:, *column] if self.counts else neutral
            self._joined.array_w[:] = neutral
            self._scatter.scatter(self._local, self._joined, mode)
            self._scatter.scatter(self._joined, self._local, mode=PETSc.ScatterMode.REVERSE)
            joined[:, *column] = self._local.array_r
        return joined


class Layout(Halo):
    """The halo of a space's nodes, numbered as PETSc's rows are: rank after rank.

    owned: (node,), true on one of the ranks that share a node.
    """

    def __init__(self, comm: Any, numbers: Indices, counts: bool) -> None:
        given = Halo(comm, numbers, counts)
        self.owned = given.max(np.full(len(numbers), float(comm.rank))) == comm.rank
        own = int(self.owned.sum())
        places = comm.scan(own) - own + np.cumsum(self.owned) - 1.0
        super().__init__(comm, given.max(np.where(self.owned, places, -1)).astype(int), counts, own)

    def any(self, mask: Any) -> bool:
        """Whether a mask is true somewhere on some rank."""
        return bool(self.comm.allreduce(bool(mask.any()), MPI.LOR))
