"""``pkac solve``."""

from typing import Annotated

import typer

from pkac.cli import flags
from pkac.cli.flags import METHOD, PROBLEM, RESULTS, Text, Texts, flag

_CONSTANTS = "Constants of the method"
_F = flag(
    "-f --f",
    "[REGION:]EXPR",
    PROBLEM,
    'The source (0), in x, y and z; a vector as "[1, x*y]". Repeatable, for regions.',
)
_DIRICHLET = flag(
    "--dirichlet",
    "[TAG:]EXPR",
    PROBLEM,
    "Values of u (0 on the whole boundary). Repeatable; with tags, the rest is natural. "
    'The word free leaves a component free, as in "wall:[0, free]".',
)
_NEUMANN = flag("--neumann", "TAG:EXPR", PROBLEM, "The outward flux. Repeatable.")


def solve(
    context: typer.Context,
    source: flags.Source,
    p: Annotated[
        Text, flag("-p --p", "P", PROBLEM, "The exponent: 1, 1.05 to 10000, or inf.")
    ] = None,
    f: Annotated[Texts, _F] = None,
    dirichlet: Annotated[Texts, _DIRICHLET] = None,
    neumann: Annotated[Texts, _NEUMANN] = None,
    components: Annotated[
        Text, flag("--components", "M", PROBLEM, "Components of u, if no datum is a vector.")
    ] = None,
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
    bracket: flags.Bracket = False,
    max_steps: flags.MaxSteps = None,
    max_vertices: flags.MaxVertices = None,
    output: flags.Output = None,
    at: flags.At = None,
    store: Annotated[Text, flag("--store", "RUN.zarr", RESULTS, "Record the history.")] = None,
    keep: Annotated[
        Text, flag("--keep", "WHICH", RESULTS, "Iterates to store: all (default), levels or last.")
    ] = None,
    overwrite: Annotated[
        bool, flag("--overwrite", None, RESULTS, "Replace an earlier run's store.")
    ] = False,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    order: flags.Order = None,
    method: Annotated[
        Text, flag("--method", "NAME", METHOD, "accelerated (default) or kacanov, the paper's.")
    ] = None,
    schedule: Annotated[
        Text, flag("--schedule", "NAME", METHOD, "For eps: adaptive (default), algebraic or fixed.")
    ] = None,
    eps: Annotated[
        tuple[str, str] | None, flag("--eps", "LO HI", METHOD, "The first relaxation interval.")
    ] = None,
    estimator: Annotated[
        Text, flag("--estimator", "NAME", METHOD, "What drives refinement: gap or residual.")
    ] = None,
    backend: flags.Backend = None,
    linear_solver: flags.LinearSolver = None,
    threads: flags.Threads = None,
    raise_factor: Annotated[
        Text, flag("--raise-factor", "X", _CONSTANTS, "Factor on the upper end of eps.")
    ] = None,
    lower_factor: Annotated[
        Text, flag("--lower-factor", "X", _CONSTANTS, "Factor on the lower end of eps.")
    ] = None,
    rho: Annotated[Text, flag("--rho", "X", _CONSTANTS, "Weight of the residual (1e-3).")] = None,
    theta: Annotated[Text, flag("--theta", "X", _CONSTANTS, "Share to mark (0.5).")] = None,
    alpha: Annotated[Text, flag("--alpha", "X", _CONSTANTS, "Algebraic rate, lower end.")] = None,
    beta: Annotated[Text, flag("--beta", "X", _CONSTANTS, "Algebraic rate, upper end.")] = None,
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
