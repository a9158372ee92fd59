"""``pkac resume``."""

import typer

from pkac.cli import flags


def resume(
    context: typer.Context,
    run: flags.Run,
    tol: flags.Tol = None,
    u_tol: flags.UTol = None,
    adapt: flags.Adapt = None,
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
    from pkac.case import Delivery, checked_options
    from pkac.cli.outcome import conclude

    keys = flags.given(context)
    options, delivery = checked_options(keys), Delivery.among(keys)
    delivery.check_output(store=run)
    if delivery.at:
        delivery.check_points(api.load_result(run).mesh)
    return conclude(lambda callback: api.resume(run, callback=callback, **options), delivery, run)
