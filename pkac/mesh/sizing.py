"""Refusing a mesh size that is no length, or beyond the machine, before any meshing."""

from math import inf
from numbers import Real

from pkac.support import machine
from pkac.support.errors import InputError

# Vertices per sizeᵈ of a fine Netgen mesh.
_DENSITY = {2: 1.2, 3: 0.7}


def checked_size(size: object) -> float:
    """A mesh size as a positive float."""
    if isinstance(size, bool) or not isinstance(size, Real) or not 0 < float(size) < inf:
        raise InputError(f"the mesh size must be a positive number, not {size!r}")
    return float(size)


def expected_vertices(dim: int, measure: float, size: float) -> float:
    """About how many vertices Netgen puts into a domain of this measure."""
    return _DENSITY[dim] * min(measure ** (1 / dim) / size, 1e100) ** dim


def require_room(dim: int, vertices: float, request: str) -> None:
    """Refuse a mesh that a solve could not hold in memory."""
    capacity = machine.vertex_capacity(dim)
    if vertices > capacity:
        needed = vertices / 1e9 * machine.bytes_per_vertex(dim)
        raise InputError(
            f"{request} gives about {vertices:.2g} vertices, and a solve would need "
            f"{needed:.3g} GB; the {machine.solve_memory() / 1e9:.3g} GB that it may use "
            f"hold about {capacity:.2g} vertices"
        )
