"""``pkac export``."""

from pathlib import Path
from typing import Annotated

from pkac.cli import flags
from pkac.cli.flags import RESULTS, flag
from pkac.cli.streams import say_scales

_OUTPUT = flag(
    "-o --output", "FILE", RESULTS, "A .vtu or .xdmf file, or a .pvd file for all stored steps."
)
_STEP = flag("--step", "N", RESULTS, "The iterate of this step, or this time step; -1 is the last.")
_LEVEL = flag("--level", "N", RESULTS, "The best pair on this mesh; 0 is the first.")


def export(
    run: flags.Run,
    output: Annotated[Path, _OUTPUT],
    step: Annotated[int | None, _STEP] = None,
    level: Annotated[int | None, _LEVEL] = None,
) -> None:
    """Write a stored solution, or all steps, for ParaView.

    \b
      pkac export run.zarr -o u.vtu
      pkac export run.zarr -o steps.pvd
    """
    import pkac

    say_scales(pkac.export(run, output, step=step, level=level))
