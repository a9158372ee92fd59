"""The options that do not work with some problems, refused by name."""

from math import inf

from pkac.options import Options
from pkac.problem.problem import Problem
from pkac.support.errors import InputError


def beyond_paper(problem: Problem) -> list[str]:
    """What the problem has that is no weighted p-Laplacian with 1 < p < ∞."""
    ends = [f"p = {problem.p:g}"] if problem.p in (1, inf) else []
    return [*ends, *(name for name in problem.terms.names if name in ("mass", "lower", "upper"))]


def refuse_unfit(problem: Problem, options: Options) -> None:
    """Raise an ``InputError`` for the first option that this problem cannot take."""
    beyond = beyond_paper(problem)
    if options.method != "accelerated" and beyond:
        raise InputError(
            f"the method {options.method} does not take {beyond[0]}; use the default method"
        )
    if options.order == 2 and (unfit := [name for name in beyond if name in ("lower", "upper")]):
        raise InputError(
            f"order 2 does not take {unfit[0]}: a quadratic u may cross an obstacle between its "
            "nodes; use order 1"
        )
    if options.adapt_u is not None and (beyond or options.schedule == "fixed"):
        raise InputError(
            f"adapt_u does not take {(beyond or ['the fixed schedule'])[0]}, with which the "
            "iteration's error in u is not known; adapt refines for the energy"
        )
    if 1 < problem.p < inf:
        if beyond and (options.u_tol or inf) < inf:
            raise InputError(
                f"u_tol does not take {beyond[0]}; a smaller tol makes u more accurate"
            )
        return
    for name, is_given in (
        ("schedule", options.schedule != "adaptive"),
        ("eps", options.eps is not None),
        ("u_tol", (options.u_tol or inf) < inf),
    ):
        if is_given:
            raise InputError(f"{name} has no meaning at {beyond[0]}, where nothing is relaxed")
    if options.estimator == "residual":
        raise InputError(f"the residual estimator does not take {beyond[0]}; use the gap estimator")
    if (
        options.adapt is not None
        and options.estimator in (None, "gap")
        and problem.point_constraint
    ):
        raise InputError(
            f"adapt needs the bracket at {beyond[0]}, but {problem.point_constraint}; "
            "fix a part of the boundary instead"
        )
