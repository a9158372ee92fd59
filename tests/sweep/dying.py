"""Loaded into Dask workers: the first to store step 100 of a run with p = 40 is killed."""

import os
import signal
from pathlib import Path

from pkac.store.writer import Writer


def dask_setup(worker):
    append, died = Writer.append, Path("died")

    def dying(writer, step):
        is_chosen = step.problem.p == 40
        assert not (is_chosen and died.exists() and step.step < 100), "the run was begun anew"
        if is_chosen and step.step == 100 and not died.exists():
            writer._due = 0
            append(writer, step)
            died.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        append(writer, step)

    Writer.append = dying
