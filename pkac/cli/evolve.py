"""``pkac evolve``."""

from typing import Annotated

import typer

from pkac.cli import flags
from pkac.cli.flags import ACCURACY, RESULTS, Text, Texts, flag

_TIME = "Time"
_INITIAL = flag("--initial", "[REGION:]EXPR", _TIME, "u at t = 0 (0). Repeatable, for regions.")
_OUTPUT = flag(
    "-o --output", "FILE", RESULTS, "Write the last time as .vtu or .xdmf, or all times as .pvd."
)
_MAX_STEPS = flag("--max-steps", "N", ACCURACY, "Stop short if a time step needs more (3000).")
# Flags of solve that are read only to be refused with a reason.
_Refused = Annotated[Text, typer.Option(hidden=True)]


def evolve(
    context: typer.Context,
    source: flags.Source,
    initial: Annotated[Texts, _INITIAL] = None,
    time: Annotated[Text, flag("--time", "T", _TIME, "The time at which to end.")] = None,
    time_steps: Annotated[
        Text, flag("--time-steps", "N", _TIME, "The number of equal implicit Euler steps.")
    ] = None,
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
    max_steps: Annotated[Text, _MAX_STEPS] = None,
    output: Annotated[Text, _OUTPUT] = None,
    at: flags.At = None,
    store: flags.Store = None,
    overwrite: flags.Overwrite = False,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    backend: flags.Backend = None,
    linear_solver: flags.LinearSolver = None,
    threads: flags.Threads = None,
    adapt: _Refused = None,
    adapt_u: _Refused = None,
    bracket: Annotated[bool, typer.Option("--bracket", hidden=True)] = False,
    order: _Refused = None,
    method: _Refused = None,
    schedule: _Refused = None,
    estimator: _Refused = None,
    u_tol: _Refused = None,
) -> int:
    """Solve du/dt - div(|grad u|^(p-2) grad u) = f in time.

    Each implicit Euler step is a solve with bounds. Formulas may use t. The exit status is that
    of pkac solve.

    \b
      pkac evolve square -p 4 --initial "x*(1-x)*y*(1-y)" --time 10 --time-steps 50 -o u.pvd
      pkac evolve sandpile.toml --store pile.zarr
    """
    from pkac.cli.outcome import conclude
    from pkac.output.series import is_series

    case = flags.case_of(source, flags.given(context))
    if case.store is None and not (case.output and is_series(case.output)):
        case = case.model_copy(update={"keep": "last"})
    return conclude(lambda callback: case.evolve(callback=callback, write=False), case, case.store)
