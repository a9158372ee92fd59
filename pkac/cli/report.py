"""``pkac report``."""

from pathlib import Path
from typing import Annotated

import typer

from pkac.cli.flags import RESULTS, flag

_RUNS = typer.Argument(metavar="RUN.zarr...", help="A store, or several to compare.")


def report(
    runs: Annotated[list[Path], _RUNS],
    output: Annotated[Path, flag("-o --output", "FILE.html", RESULTS, "The page to write.")],
) -> None:
    """Write one HTML page with pictures of stored runs.

    The page needs no other file and no network.

    \b
      pkac report run.zarr -o run.html
      pkac report p10.zarr p100.zarr -o both.html
    """
    import pkac

    pkac.write_report(runs, output)
