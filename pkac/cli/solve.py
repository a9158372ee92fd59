"""``pkac solve``."""

from typing import Annotated

import typer

from pkac.cli import flags
from pkac.cli.flags import METHOD, RESULTS, Text, flag

_CONSTANTS = "Constants of the method"
_EPS = flag(
    "--eps",
    "LO HI",
    METHOD,
    "The first relaxation interval, of the flux for p >= 2 and else of the slope (from the mean "
    "of the first flux to inf; 1 1 with kacanov or algebraic; 1e-6 1e6 with fixed).",
)
_ESTIMATOR = flag(
    "--estimator",
    "NAME",
    METHOD,
    "What --adapt limits: gap, the width of the bounds of the exact energy, or residual, the "
    "paper's estimate (gap; residual with kacanov).",
)


def solve(
    context: typer.Context,
    source: flags.Source,
    p: flags.P = None,
    f: flags.F = None,
    dirichlet: flags.Dirichlet = None,
    neumann: flags.Neumann = None,
    components: flags.Components = None,
    coefficient: flags.Coefficient = None,
    slope: flags.Slope = None,
    mass: flags.Mass = None,
    lower: flags.Lower = None,
    upper: flags.Upper = None,
    size: flags.Size = None,
    grid: flags.Grid = None,
    facets: flags.Facets = None,
    merge: flags.Merge = False,
    tag: flags.Tag = None,
    interface: flags.Interface = None,
    region: flags.Region = None,
    tol: flags.Tol = None,
    u_tol: flags.UTol = None,
    adapt: flags.Adapt = None,
    adapt_u: flags.AdaptU = None,
    bracket: flags.Bracket = False,
    max_steps: flags.MaxSteps = None,
    max_vertices: flags.MaxVertices = None,
    output: flags.Output = None,
    at: flags.At = None,
    store: flags.Store = None,
    keep: Annotated[
        Text,
        flag(
            "--keep",
            "WHICH",
            RESULTS,
            "Iterates to store: all, last, or levels: each mesh's last (all).",
        ),
    ] = None,
    overwrite: flags.Overwrite = False,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    order: flags.Order = None,
    method: Annotated[
        Text,
        flag("--method", "NAME", METHOD, "accelerated, or kacanov, the paper's (accelerated)."),
    ] = None,
    schedule: Annotated[
        Text,
        flag(
            "--schedule", "NAME", METHOD, "How eps moves: adaptive, algebraic or fixed (adaptive)."
        ),
    ] = None,
    eps: Annotated[tuple[str, str] | None, _EPS] = None,
    estimator: Annotated[Text, _ESTIMATOR] = None,
    backend: flags.Backend = None,
    linear_solver: flags.LinearSolver = None,
    threads: flags.Threads = None,
    raise_factor: Annotated[
        Text, flag("--raise-factor", "X", _CONSTANTS, "Factor on eps HI (10; kacanov: 1.25).")
    ] = None,
    lower_factor: Annotated[
        Text, flag("--lower-factor", "X", _CONSTANTS, "Factor on eps LO (0.1; kacanov: 0.8).")
    ] = None,
    rho: Annotated[
        Text, flag("--rho", "X", _CONSTANTS, "Weight of the residual estimator (1e-3).")
    ] = None,
    theta: Annotated[
        Text,
        flag(
            "--theta",
            "X",
            _CONSTANTS,
            "Share of the estimate that marked cells hold (0.5; 0.92 at order 2).",
        ),
    ] = None,
    alpha: Annotated[
        Text,
        flag(
            "--alpha",
            "X",
            _CONSTANTS,
            "Algebraic schedule: eps LO falls like n^-X (half of 1/(2 - min(p, q)), or what --beta "
            "leaves of that).",
        ),
    ] = None,
    beta: Annotated[
        Text, flag("--beta", "X", _CONSTANTS, "Likewise, eps HI grows like n^X.")
    ] = None,
) -> int:
    """Solve on a built-in domain, a mesh file or a case file.

    Minimises (1/p) |grad u|^p - f u, integrated over the mesh. The exit status is 0 if the run
    converged, 2 for bad input, 3 if it stopped short, 130 after Ctrl-C and 143 after SIGTERM.

    \b
      pkac solve lshape -p 100 -f 2 --adapt 1e-3 -o u.vtu
      pkac solve part.msh -p 50 -f 1 --dirichlet wall:0 --store run.zarr
    """
    from pkac.cli.outcome import conclude

    case = flags.case_of(source, flags.given(context))
    return conclude(lambda callback: case.solve(callback=callback, write=False), case, case.store)
