"""Where the parts of a step lie in a store."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pkac.records.history import ALL_COLUMNS, TEXT_ENCODING, column
from pkac.records.step import Step
from pkac.store.hierarchy import Variable

HISTORY, LEVELS, CHECKPOINT = "history", "levels", "checkpoint"
# The status of a run that is being written, or was killed.
UNFINISHED = "unfinished"
# The statuses of a run whose last step has not come.
CUT_OFF = (UNFINISHED, "interrupted", "memory_limit")

_NODAL, _FIELD = ("vertex", "component"), ("cell", "component", "axis")
# What takes the place of these dimensions with quadratic elements.
_QUADRATIC = {"vertex": "node", "cell": "point", "facet": "corner_of_cell"}
# The fields of a ``Solution`` that only some runs have. Each is stored under its own name.
OPTIONAL = {
    "bracket_flux": (_FIELD, "feasible flux of the second solve, for the continuous lower bound"),
    "w": (_NODAL, "dual variable of the mass term, beside best_flux"),
    "force": (("vertex",), "nodal force of the obstacles, beside best_flux"),
    "contact": (("vertex",), "whether best_u touches an obstacle"),
    "bracket_w": (("facet", "component"), "dual variable of the mass term, beside bracket_flux"),
    "bracket_force": (("facet",), "nodal force of the obstacles, beside bracket_flux"),
}


def level_group(level: int) -> str:
    """The group of a mesh."""
    return f"{LEVELS}/{level:04d}"


def history_variables(columns: Mapping[str, ArrayLike]) -> dict[str, Variable]:
    """The variables of the history, with these rows. Each is named like a field of ``Step``."""
    attrs = {"step": {}, "action": TEXT_ENCODING}
    return {
        name: Variable(
            ("step",),
            column(name, columns.get(name, ())),
            long_name,
            attrs.get(name, {"coordinates": "action"}),
        )
        for name, (_, long_name) in ALL_COLUMNS.items()
    }


def iterate_variables(step: Step) -> dict[str, Variable]:
    """The iterate of a step, as the one row of each variable."""
    terms = step.eta2_cell
    if terms is None:
        terms = np.broadcast_to(np.nan, len(step.mesh.cells))
    return {
        "step": Variable(("step",), np.array([step.step], dtype=np.int64), "number of the step"),
        "u": Variable(_of(step, ("step", *_NODAL)), step.u[None], "iterate u"),
        "flux": Variable(_of(step, ("step", *_FIELD)), step.flux[None], "flux of the iterate"),
        "eta2_cell": Variable(("step", "cell"), terms[None], "each cell's share of eta2_mesh"),
    }


def solution_variables(step: Step) -> dict[str, Variable]:
    """The best pair on the step's mesh."""
    best = step.solution
    variables = {
        "best_u": Variable(_of(step, _NODAL), best.u, "u of the upper bound"),
        "best_flux": Variable(
            _of(step, _FIELD), best.flux, "feasible flux of the discrete lower bound"
        ),
    }
    for name, (dims, long_name) in OPTIONAL.items():
        if (values := getattr(best, name)) is not None:
            variables[name] = Variable(_of(step, dims), values, long_name)
    return variables


def _of(step: Step, dims: tuple[str, ...]) -> tuple[str, ...]:
    """The dimensions of a function or a field, for the order of the step's elements."""
    return dims if step.problem.order == 1 else tuple(_QUADRATIC.get(name, name) for name in dims)
