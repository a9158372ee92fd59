"""Starting several ranks on one machine, however few cores it has."""

import os
import shlex
import subprocess
import sys
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

from tests.cli.running import Outcome

MPIEXEC = Path(sys.executable).with_name("mpiexec")
needs_mpi = pytest.mark.skipif(
    not (find_spec("petsc4py") and MPIEXEC.exists()),
    reason="petsc4py and mpiexec come from conda-forge; see docs/ranks.md",
)
_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,sm",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
# A job that takes longer is taken to hang.
SECONDS = float(os.environ.get("PKAC_TEST_PATIENCE", "120"))


@contextmanager
def started(ranks, *arguments, cwd=None, **variables):
    """``mpiexec`` with Python on each rank. No process of it outlives the block."""
    path = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    command = [MPIEXEC, "--oversubscribe", "--bind-to", "none", "-n", ranks, sys.executable]
    with psutil.Popen(
        [*map(str, command), *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=cwd,
        env=os.environ | _SETTINGS | {"PYTHONPATH": os.pathsep.join(path)} | variables,
    ) as job:
        try:
            yield job
        finally:
            if job.poll() is None:
                for process in [*job.children(recursive=True), job]:
                    with suppress(psutil.NoSuchProcess):
                        process.kill()


def ended(job):
    out, err = job.communicate(timeout=SECONDS)
    return Outcome(job.returncode, out, err)


def python(ranks, *arguments, **settings):
    with started(ranks, *arguments, **settings) as job:
        return ended(job)


def command(ranks, line, **settings):
    return python(ranks, "-m", "pkac", *shlex.split(line), **settings)
