"""What this machine can hold."""

import os
from pathlib import Path

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# By dimension and bracket: bytes per vertex, and more for each pair of components. They are fitted
# to the peaks of runs with the default linear solver, with a quarter added.
_BYTES = {
    (2, False): (1_900, 700),
    (2, True): (3_600, 1_900),
    (3, False): (6_600, 1_400),
    (3, True): (13_800, 5_700),
}


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def memory() -> int:
    """The bytes of memory of the machine, or of the container if it has less."""
    import psutil

    total = int(psutil.virtual_memory().total)
    for name in _CGROUP_LIMITS:
        try:
            total = min(total, int(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return total


def bytes_per_vertex(dim: int, components: int = 1, bracket: bool = False) -> int:
    """An estimate of a solve's peak memory. A bracket adds a Crouzeix–Raviart system."""
    base, per_coupling = _BYTES[dim, bracket]
    return base + per_coupling * components**2


def vertex_capacity(dim: int, components: int = 1, bracket: bool = False) -> int:
    """The number of vertices that a solve can take within 80 % of the memory."""
    return int(0.8 * memory()) // bytes_per_vertex(dim, components, bracket)
