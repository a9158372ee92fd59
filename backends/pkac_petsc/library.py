"""Starting MPI and PETSc, and giving PETSc defaults that ``PETSC_OPTIONS`` overrides."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import petsc4py
from mpi4py import MPI
from mpi4py.util import pkl5

# PETSc's own handler would take SIGTERM for a crash.
petsc4py.init(["pkac", "-no_signal_handler"])
from petsc4py import PETSc  # noqa: E402

__all__ = ["MPI", "PETSc", "defaults", "pkl5"]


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
