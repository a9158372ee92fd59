"""What this machine can hold."""

import os
from pathlib import Path

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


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
    scalar = 2_500 if dim == 2 else 9_000
    return int(scalar * components**1.5 * (3 if bracket else 1))


def vertex_capacity(dim: int, components: int = 1, bracket: bool = False) -> int:
    """The number of vertices that a solve can take within 80 % of the memory."""
    return int(0.8 * memory()) // bytes_per_vertex(dim, components, bracket)
