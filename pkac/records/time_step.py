"""The immutable record of one time of an evolution, in the user's units."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, ClassVar, get_args, get_origin

from pkac.mesh.mesh import Mesh
from pkac.support.arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class TimeStep:
    """One time of an evolution: its row of the history, and its fields.

    Number 0 holds the initial values. What only a solve can give is NaN there.

    u: (vertex, component). flux: (cell, component, axis), divided by 10^log10_flux_scale.
    contact, force: (vertex,), as in a ``Result``.
    end: the time at which the evolution is to end.
    proof: what a store needs beyond these, so that the step can be verified.
    changes: the sampled data that depends on the time.
    """

    time: Annotated[float, "time"]
    time_step: Annotated[int, "number of the time step"]
    energy: Annotated[float, "energy J of u, for the data of this time"]
    integral: Annotated[Floats, "integral of u"]
    u_max: Annotated[float, "largest size of u"]
    change: Annotated[float, "L2 norm of the change of u in this time step"]
    error_bound: Annotated[float, "bound of the L2 distance from exactly solved time steps"]
    gap: Annotated[float, "relative duality gap of this time step"]
    tol: Annotated[float, "largest gap that this time step was allowed"]
    steps: Annotated[int, "steps of the scheme within this time step"]
    linear_solves: Annotated[int, "linear solves so far"]
    seconds: Annotated[float, "seconds so far"]
    log10_flux_scale: Annotated[float, "power of ten by which flux and force were divided"]

    mesh: Mesh = field(repr=False)
    u: Floats = field(repr=False)
    flux: Floats = field(repr=False)
    end: float = field(repr=False)
    contact: Mask | None = field(default=None, repr=False)
    force: Floats | None = field(default=None, repr=False)
    proof: Mapping[str, Any] = field(default_factory=dict, repr=False)
    changes: Mapping[str, Floats] = field(default_factory=dict, repr=False)

    log10_u_scale: ClassVar[float] = 0.0


# The variables of an evolution's history, with their long names.
TIME_COLUMNS: Mapping[str, str] = {
    column.name: get_args(column.type)[1]
    for column in fields(TimeStep)
    if get_origin(column.type) is Annotated
}
# The numbers of a proof, which are those of the last ``Step`` of the time step's solve.
PROVEN = (
    "energy",
    "discrete_lower",
    "discrete_upper",
    "gap",
    "log10_u_scale",
    "log10_energy_scale",
)
