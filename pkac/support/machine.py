"""What this process may use of the machine.

Dask's functions for this read the memory of the root cgroup, which is not that of a batch job.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import ceil
from pathlib import Path

_OWN_CGROUPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_MEMORY_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")
# By dimension and bracket: bytes per vertex, and more for each pair of components. They are fitted
# to the peaks of runs with the default linear solver, with a quarter added.
_BYTES = {
    (2, False): (1_900, 700),
    (2, True): (3_600, 1_900),
    (3, False): (6_600, 1_400),
    (3, True): (13_800, 5_700),
}
# How many times as much quadratic elements take.
_QUADRATIC = {2: 8, 3: 12}
# The memory of a solve that several machines share, while it lasts.
_pooled: list[int] = []


def cores() -> int:
    """The number of cores that this process may use, by its affinity and its CPU quotas."""
    if hasattr(os, "sched_getaffinity"):
        counts = [len(os.sched_getaffinity(0))]
    else:
        counts = [os.cpu_count() or 1]
    for group in _cgroups("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            match _limits(group, *files):
                case [quota, period]:
                    counts.append(ceil(quota / period))
    return min(counts)


def memory() -> int:
    """The bytes that this process may use: the least of the machine, its cgroups and rlimits."""
    import psutil

    limits = [int(psutil.virtual_memory().total)]
    for group in _cgroups("memory"):
        limits += [limit for name in _MEMORY_FILES for limit in _limits(group, name)]
    if sys.platform == "linux":
        import resource

        # Libraries take about a gigabyte of address space, so only what is left of it counts.
        used = psutil.Process().memory_info()
        taken = {
            resource.RLIMIT_AS: used.vms,
            resource.RLIMIT_DATA: used.data,
            resource.RLIMIT_RSS: 0,
        }
        for kind, size in taken.items():
            if (limit := resource.getrlimit(kind)[0]) > 0:
                limits.append(max(limit - size, 0))
    return min(limits)


@contextmanager
def pooled(size: int) -> Iterator[None]:
    """Let a solve count on so many bytes, in place of those of this process."""
    _pooled.append(size)
    try:
        yield
    finally:
        _pooled.pop()


def solve_memory() -> int:
    """The bytes that a solve may use."""
    return _pooled[-1] if _pooled else memory()


def bytes_per_vertex(dim: int, components: int = 1, bracket: bool = False, order: int = 1) -> int:
    """An estimate of a solve's peak memory. A bracket adds a Crouzeix–Raviart system."""
    base, per_coupling = _BYTES[dim, bracket]
    return (base + per_coupling * components**2) * (1 if order == 1 else _QUADRATIC[dim])


def vertex_capacity(dim: int, components: int = 1, bracket: bool = False, order: int = 1) -> int:
    """The number of vertices that a solve can take within 80 % of the memory."""
    return int(0.8 * solve_memory()) // bytes_per_vertex(dim, components, bracket, order)


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of all above it, in version 1 and 2."""
    with suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(name.lstrip("/"))
                yield from (_CGROUPS / controllers / each for each in (group, *group.parents))


def _limits(group: Path, *files: str) -> list[int]:
    """The numbers in some files of a cgroup. There are none if it sets no such limit."""
    with suppress(OSError, ValueError):
        numbers = [int(word) for name in files for word in (group / name).read_text().split()]
        if all(number > 0 for number in numbers):
            return numbers
    return []
