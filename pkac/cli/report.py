"""``pkac report``."""

from pathlib import Path
from typing import Annotated

from pkac.cli.flags import RESULTS, Texts, flag
from pkac.cli.show import Runs


def report(
    runs: Runs,
    output: Annotated[Path, flag("-o --output", "FILE.html", RESULTS, "The page to write.")],
    cut: Annotated[
        Texts, flag("--cut", "AXIS[=AT]", RESULTS, "A slice in 3D, such as z=0.5. Repeatable.")
    ] = None,
) -> None:
    """Write one HTML page with pictures of stored runs.

    The page needs no other file and no network.

    \b
      pkac report run.zarr -o run.html
      pkac report p10.zarr p100.zarr -o both.html
      pkac report sweep-folder -o sweep.html
    """
    import pkac

    pkac.write_report(runs, output, cut=cut)
