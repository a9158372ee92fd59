"""Finding the packages that bind a finite element library, by entry point."""

from functools import cache
from importlib.metadata import entry_points
from typing import Any

from pkac.support.errors import InputError, unknown

_INSTALL_HINTS = {
    "skfem": "install pkac with its extra: pip install '.[skfem]'",
    "ngsolve": "a minimal Linux needs the system package libquadmath0",
    "netgen": "a minimal Linux needs the system package libquadmath0",
}


def backend_names() -> list[str]:
    """The names of the registered backends, whether or not their libraries are installed."""
    return sorted(entry_points(group="pkac.backends").names)


def load_backend(name: str) -> Any:
    """The function that makes a backend's discretizations."""
    return _load("pkac.backends", "backend", name)


def load_mesher() -> Any:
    """The module that meshes the built-in domains and converts Netgen's objects and files."""
    return _load("pkac.meshers", "mesher", "netgen")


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
