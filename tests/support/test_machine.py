"""The limits of a process, with cgroups made of plain files."""

import os
import sys

import psutil
import pytest

from pkac.support import machine

MB = 10**6
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")

LAYOUTS = {
    "version 2, the job's limits above its step": (
        "0::/slurm/job_7/step_0",
        {
            "slurm/memory.max": 900 * MB,
            "slurm/job_7/memory.max": 300 * MB,
            "slurm/job_7/cpu.max": "250000 100000",
            "slurm/job_7/step_0/memory.max": "max",
            "slurm/job_7/step_0/cpu.max": "max 100000",
            "slurm/job_8/memory.max": 100 * MB,
        },
    ),
    "version 1": (
        "5:cpuset:/other\n4:memory:/slurm/job_7\n3:cpu,cpuacct:/slurm/job_7",
        {
            "memory/memory.limit_in_bytes": 2**63 - 4096,
            "memory/slurm/job_7/memory.limit_in_bytes": 300 * MB,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us": 150000,
            "cpu,cpuacct/slurm/job_7/cpu.cfs_period_us": 50000,
        },
    ),
    "a container that sees its own group as the root": (
        "0::/docker/abc",
        {"memory.high": 300 * MB, "cpu.max": "300000 100000"},
    ),
}


@pytest.fixture(autouse=True)
def _on_64_cores(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_tightest_of_a_processs_own_cgroups_counts(tmp_path, layout):
    own, files = LAYOUTS[layout]
    for name, content in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert (machine.memory(), machine.cores()) == (300 * MB, 3)


def test_without_cgroups_the_machine_counts():
    assert machine.cores() == 64


@pytest.mark.parametrize(("name", "used"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_what_is_left_under_an_rlimit_counts(monkeypatch, name, used):
    import resource

    limits = {getattr(resource, name): getattr(psutil.Process().memory_info(), used) + 300 * MB}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (limits.get(kind, -1), -1))
    assert machine.memory() == pytest.approx(300 * MB, rel=0.1)
