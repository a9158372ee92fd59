"""Under ``mpiexec``, the ranks must know the backend before anything is read or printed."""

import os
import tomllib
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from pkac.store.document import backend_of
from pkac.support.errors import InputError
from pkac.support.plugins import load_ranks

# Where the launchers of Open MPI, MPICH and SLURM give a process its rank.
_RANK_VARIABLES = ("PMIX_RANK", "PMI_RANK")


def on_rank_zero(words: list[str], command: Callable[[], int]) -> int:
    """The command's exit status. Ranks other than 0 only work for it, and end with 0."""
    try:
        if load_ranks(backend := _backend(words)) is None:
            return command()
    except InputError:  # The command says what is missing, and once is enough.
        is_first = all(os.environ.get(name, "0") == "0" for name in _RANK_VARIABLES)
        return command() if is_first else 0
    from pkac.run.ranks import led

    return led(backend, command, "nothing") or 0


def _backend(words: list[str]) -> object:
    """That of the flag, or else of the case file or the store. A sweep has its own processes."""
    if words[0] == "sweep":
        return None
    split = [each for word in words for each in word.split("=", 1)]
    if named := [value for flag, value in pairwise(split) if flag == "--backend"]:
        return named[-1]
    for word in words[1:]:
        with suppress(OSError, ValueError):
            if word.lower().endswith(".toml") and Path(word).is_file():
                return tomllib.loads(Path(word).read_text("utf-8-sig")).get("backend")
        if words[0] == "resume" and (stored := backend_of(word)):
            return stored
    return None
