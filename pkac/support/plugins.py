"""Finding the packages that bind a finite element library, by entry point."""

from functools import cache
from importlib.metadata import entry_points
from typing import Any

from pkac.support.errors import InputError, unknown

_INSTALL_HINTS = {
    "skfem": "install pkac with its extra: pip install '.[skfem]'",
    "petsc": "PETSc has no wheel, so install pkac into a conda-forge environment: "
    "micromamba create -n pkac -c conda-forge python=3.12 petsc4py mpi4py",
    "ngsolve": "a minimal Linux needs the system package libquadmath0",
    "netgen": "a minimal Linux needs the system package libquadmath0",
}


def backend_names() -> list[str]:
    """The names of the registered backends, whether or not their libraries are installed."""
    return sorted(_names("pkac.backends"))


def load_backend(name: str) -> Any:
    """The function that makes a backend's discretizations."""
    return _load("pkac.backends", "backend", name)


def load_ranks(backend: object) -> Any:
    """The ``Ranks`` of a backend, if it has them and this process is one of several; else None."""
    if not isinstance(backend, str) or backend not in _names("pkac.ranks"):
        return None
    ranks = _load("pkac.ranks", "backend", backend)
    return ranks if ranks.size > 1 else None


def load_mesher() -> Any:
    """The module that meshes the built-in domains and converts Netgen's objects and files."""
    return _load("pkac.meshers", "mesher", "netgen")


@cache
def _names(group: str) -> set[str]:
    return entry_points(group=group).names


@cache
def _load(group: str, kind: str, name: str) -> Any:
    points = entry_points(group=group)
    if name not in points.names:
        raise unknown(kind, name, sorted(points.names))
    try:
        return points[name].load()
    except (ImportError, OSError) as error:
        hint = f"; {_INSTALL_HINTS[name]}" if name in _INSTALL_HINTS else ""
        raise InputError(f"the {kind} {name!r} cannot be loaded ({error}){hint}") from error
