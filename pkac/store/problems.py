"""A problem as attributes and variables, and back: its data as stated, and as sampled."""

from collections.abc import Iterator, Mapping
from math import inf
from typing import Any

import numpy as np

from pkac.expression import Expression
from pkac.mesh.mesh import Mesh
from pkac.problem.datum import Datum, Function, PerCell, PerFacet, PerVertex
from pkac.problem.pieces import Pieces
from pkac.problem.problem import KINDS, Problem
from pkac.problem.sampling import DiscreteData
from pkac.problem.terms import TERMS, Terms
from pkac.store.hierarchy import Variable
from pkac.store.meshes import Read
from pkac.support.arrays import Floats

_ARRAYS: dict[type[PerCell | PerVertex | PerFacet], str] = {
    PerCell: "cell",
    PerVertex: "vertex",
    PerFacet: "facet",
}

SAMPLED = {
    "source": (("cell", "corner", "component"), "linear fit of f, at the corners of each cell"),
    "neumann_facets": (("neumann_facet",), "numbers of the facets with a Neumann load"),
    "neumann": (
        ("neumann_facet", "facet_corner", "component"),
        "linear fit of the Neumann load, at the corners of each loaded facet",
    ),
    "fixed": (("vertex", "component"), "whether u is prescribed"),
    "dirichlet": (("vertex", "component"), "prescribed value of u, or 0"),
    "fixed_facets": (("facet", "component"), "whether u is prescribed on the whole facet"),
    "load_error": (("cell",), "integral of the error in the fits of the loads"),
    "dirichlet_error": (("cell",), "integral of the error in the interpolated Dirichlet data"),
}
TERM_ARRAYS = {
    "metric": (("cell", "axis", "other_axis"), "slope times coefficient^(-1/p)"),
    "mass": (("cell",), "mean of the mass m on each cell"),
    "lower": (("vertex",), "lower obstacle, or -inf"),
    "upper": (("vertex",), "upper obstacle, or inf"),
    "error": (("cell",), "relative variation of metric and mass"),
    "obstacle_error": (("cell",), "largest distance of an obstacle from its interpolant"),
}


class Absent:
    """Stands for a user's callable, of which a store has only the name and the sampled values."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, points: Floats) -> Floats:
        """Nothing can be sampled anew."""
        raise LookupError("a store holds no Python code")


def stated_data(problem: Problem) -> Iterator[tuple[str, int, str | None, Datum]]:
    """Each datum with its kind, its number within the kind, and its tag or region."""
    for kind in KINDS:
        for number, (where, datum) in enumerate(getattr(problem, kind).items()):
            yield kind, number, where, datum


def problem_attrs(problem: Problem) -> dict[str, Any]:
    """What holds on every mesh."""
    data: dict[str, list[Any]] = {kind: [] for kind in KINDS if kind not in TERMS}
    for kind, number, where, datum in stated_data(problem):
        data.setdefault(kind, []).append({"on": where, **described(datum, f"{kind}_{number}")})
    p = "inf" if problem.p == inf else problem.p
    return {"p": p, "dim": problem.mesh.dim, "components": problem.components, **data}


def data_attrs(problem: Problem) -> dict[str, Any]:
    """What is to be said of the data on one mesh."""
    attrs: dict[str, Any] = {
        "inexact": list(problem.data.inexact),
        "problem_remarks": list(problem.remarks),
    }
    if problem.order > 1:
        attrs["order"] = problem.order
    terms = problem.terms
    if terms.names or terms.inexact:
        attrs["terms"], attrs["terms_inexact"] = list(terms.names), list(terms.inexact)
        attrs["term_arrays"] = [name for name in TERM_ARRAYS if getattr(terms, name) is not None]
    if problem.memory is not None:
        attrs["witnesses"] = list(problem.memory)
    return attrs


def data_variables(problem: Problem) -> dict[str, Variable]:
    """The sampled data, and the arrays that the user gave."""
    variables = {
        name: Variable(dims, getattr(problem.data, name), long_name)
        for name, (dims, long_name) in SAMPLED.items()
    }
    if (bulges := problem.data.bulges) is not None:
        long_name = "prescribed value in the middle of each edge, less the mean of its ends"
        variables["bulges"] = Variable(("edge", "component"), bulges, long_name)
    for name, (dims, long_name) in TERM_ARRAYS.items():
        if (values := getattr(problem.terms, name)) is not None:
            variables[name] = Variable(dims[: values.ndim], values, long_name)
    for kind, number, _, datum in stated_data(problem):
        if not isinstance(datum, Expression | Function):
            name, per = f"{kind}_{number}", _ARRAYS[type(datum)]
            dims = f"{name}_facet" if per == "facet" else per, f"{name}_component"
            long_name = f"{kind} as it was given, per {per}"
            variables[name] = Variable(dims, datum.values, long_name)
    for name, points in (problem.memory or {}).items():
        long_name = f"points at which coarser meshes saw features of {name}"
        variables[f"{name}_witnesses"] = Variable((f"{name}_witness", "axis"), points, long_name)
    return variables


def problem_from(
    stated: Mapping[str, Any], attrs: Mapping[str, Any], mesh: Mesh, read: Read
) -> Problem:
    """The problem that was solved on a mesh. Nothing is sampled, so it needs no callable."""
    problem = Problem.__new__(Problem)
    problem.mesh, problem.p = mesh, float(stated["p"])
    problem.remarks = tuple(attrs["problem_remarks"])
    for kind in KINDS:
        entries = stated.get(kind, ()) if kind in TERMS else stated[kind]
        setattr(problem, kind, {entry["on"]: _datum(entry, read) for entry in entries})
    problem.terms = Terms(
        **{name: read(name) for name in attrs.get("term_arrays", ())},
        names=tuple(attrs.get("terms", ())),
        inexact=tuple(attrs.get("terms_inexact", ())),
    )
    arrays: dict[str, Any] = {name: np.asfortranarray(read(name)) for name in SAMPLED}
    if "order" in attrs:
        arrays["bulges"] = np.asfortranarray(read("bulges"))
    problem.data = DiscreteData(**arrays, inexact=tuple(attrs["inexact"]))
    problem.memory = None
    if "witnesses" in attrs:
        problem.memory = {name: read(f"{name}_witnesses") for name in attrs["witnesses"]}
    problem.seen = problem.memory or {}
    problem.pieces = Pieces.of(mesh, problem.data.fixed, problem.terms)
    return problem


def described(datum: Datum, variable: str) -> dict[str, str]:
    """A formula's text, a function's name, or the variable that holds an array."""
    if isinstance(datum, Expression):
        return {"expression": datum.text}
    if isinstance(datum, Function):
        return {"function": str(getattr(datum.call, "__name__", type(datum.call).__name__))}
    return {f"per_{_ARRAYS[type(datum)]}": variable}


def _datum(entry: Mapping[str, str], read: Read) -> Datum:
    if "expression" in entry:
        return Expression(entry["expression"])
    if "function" in entry:
        return Function(Absent(entry["function"]))
    return next(
        kind(read(entry[f"per_{per}"])) for kind, per in _ARRAYS.items() if f"per_{per}" in entry
    )
