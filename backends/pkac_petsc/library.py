"""Starting MPI and PETSc, and giving PETSc defaults that ``PETSC_OPTIONS`` overrides."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import petsc4py
from mpi4py import MPI
from mpi4py.util import pkl5

from pkac.support.errors import InputError

# PETSc's own handler would take SIGTERM for a crash.
petsc4py.init(["pkac", "-no_signal_handler"])
from petsc4py import PETSc  # noqa: E402

__all__ = ["MPI", "PETSc", "defaults", "pkl5", "require_indices"]


@contextmanager
def defaults(values: Mapping[str, object]) -> Iterator[None]:
    """Add options that the user has not set, for a while, so that they reach no other solver."""
    options = PETSc.Options()
    added = [name for name in values if not options.hasName(name)]
    for name in added:
        options[name] = values[name]
    try:
        yield
    finally:
        for name in added:
            del options[name]


def require_indices(count: int, what: str) -> None:
    """Refuse more of something than this build of PETSc can number."""
    if count > (most := np.iinfo(PETSc.IntType).max):
        raise InputError(
            f"the mesh has {count:,} {what}, and this PETSc can number {most:,}; "
            "use a coarser mesh, or a PETSc built with 64-bit indices"
        )
