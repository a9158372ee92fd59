"""``pkac resume``."""

from typing import Annotated

import typer

from pkac.cli import flags

_TIME = flags.flag("--time", "T", "Time", "A later end for an evolution, in the same time steps.")


def resume(
    context: typer.Context,
    run: flags.Run,
    time: Annotated[flags.Text, _TIME] = None,
    tol: flags.Tol = None,
    u_tol: flags.UTol = None,
    adapt: flags.Adapt = None,
    adapt_u: flags.AdaptU = None,
    bracket: flags.Bracket = False,
    max_steps: flags.MaxSteps = None,
    max_vertices: flags.MaxVertices = None,
    output: flags.Output = None,
    at: flags.At = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    backend: flags.Backend = None,
    linear_solver: flags.LinearSolver = None,
    threads: flags.Threads = None,
) -> int:
    """Go on with a stored run, or take a finished one further.

    What no flag changes keeps its stored value, in place of the default in brackets.
    """
    from pkac import api
    from pkac.case import Delivery, checked_options, values
    from pkac.case.checking import naming
    from pkac.cli.outcome import conclude
    from pkac.store.document import is_evolution

    keys = flags.given(context)
    options, delivery = checked_options(keys), Delivery.among(keys)
    if time is not None:
        with naming("time"):
            options["time"] = values.number(time)
    delivery.check_output(in_time=is_evolution(run), store=run)
    if delivery.at:
        delivery.check_points(api.load_result(run).mesh)
    return conclude(lambda callback: api.resume(run, callback=callback, **options), delivery, run)
