"""The immutable records that the orchestrator emits, in the user's units."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, Literal, get_args, get_origin

from pkac.mesh.mesh import Mesh
from pkac.options import Options
from pkac.problem.problem import Problem
from pkac.support.arrays import Floats, Indices, Mask

Action = Literal["lower_eps", "raise_eps", "refine", "iterate", "stop"]
Status = Literal[
    "converged", "step_limit", "vertex_limit", "precision_limit", "memory_limit", "interrupted"
]
Scalar = bool | int | float | str | None
# All that a run needs to go on from a step, on that step's mesh. Floats may be infinite or NaN.
Checkpoint = Mapping[str, Floats | Scalar]


@dataclass(frozen=True, eq=False)
class Solution:
    """The best pair on the current mesh so far: the one that the bounds and the gap belong to.

    u: (vertex, component). flux: (cell, component, axis), repaired to be feasible.
    bracket_flux: the feasible Crouzeix–Raviart flux behind the step's continuous bounds, if any.
    w: (vertex, component), the dual variable of a mass term.
    force: (vertex,), the obstacles' force λ, positive from the lower, negative from the upper.
    contact: (vertex,), where u touches an obstacle.
    bracket_w, bracket_force: (facet, component) and (facet,), those of ``bracket_flux``.

    At free nodes ∫ flux:∇φᵢ + ∫ m w φᵢ = ℓ(φᵢ) + λᵢ. u and w are scaled like the step's own u,
    fluxes and forces like its flux.
    """

    u: Floats
    flux: Floats
    bracket_flux: Floats | None
    w: Floats | None = None
    force: Floats | None = None
    contact: Mask | None = None
    bracket_w: Floats | None = None
    bracket_force: Floats | None = None


@dataclass(frozen=True, eq=False)
class Step:
    """One step of a run: its row of the history, its iterate, and the best solution so far.

    Numbers that were not computed are NaN. Where values would not fit a double they are given
    divided by a power of ten, whose exponent is 0 otherwise: ``log10_u_scale`` for u,
    ``log10_flux_scale`` for the flux, and ``log10_energy_scale`` for energies, bounds and
    indicators. ε is a flux for p ≥ 2 and a slope, scaled like u, for p < 2.

    u: (vertex, component). flux: (cell, component, axis).
    eta2_cell: (cell,), the terms of ``eta2_mesh``, where that was computed.
    parent_cell: (cell,), each cell's parent on the mesh before; None on the first mesh.
    status: None until the last step, whose action is ``stop``.
    u_settled: None unless the pointwise phase has come to an end.
    """

    step: int
    action: Action
    mesh_level: Annotated[int, "number of the mesh"]
    dofs: Annotated[int, "number of unknowns"]
    vertices: Annotated[int, "number of vertices"]
    eps_lower: Annotated[float, "lower end of the relaxation interval"]
    eps_upper: Annotated[float, "upper end of the relaxation interval"]
    dual_energy: Annotated[float, "dual energy of the flux"]
    dual_energy_relaxed: Annotated[float, "relaxed dual energy of the flux"]
    primal_energy_relaxed: Annotated[float, "relaxed primal energy of the iterate"]
    energy: Annotated[float, "energy of the best u so far on this mesh"]
    gap: Annotated[float, "relative duality gap of the best pair"]
    relaxed_gap: Annotated[float, "relative duality gap of the relaxed problem"]
    residual: Annotated[float, "relative residual of the flux before its repair"]
    eta2_eps_lower: Annotated[float, "indicator of the lower end of the interval"]
    eta2_eps_upper: Annotated[float, "indicator of the upper end of the interval"]
    eta2_iteration: Annotated[float, "indicator of the iteration"]
    eta2_mesh: Annotated[float, "indicator of the mesh"]
    mesh_error: Annotated[float, "relative discretisation error, as compared with adapt"]
    u_error: Annotated[
        float, "estimated largest error of u over its range, as compared with adapt_u"
    ]
    discrete_lower: Annotated[float, "lower bound of the minimal energy on this mesh"]
    discrete_upper: Annotated[float, "upper bound of the minimal energy on this mesh"]
    continuous_lower: Annotated[float, "lower bound of the exact energy"]
    continuous_upper: Annotated[float, "upper bound of the exact energy"]
    descent: Annotated[bool, "whether the relaxed energy must be no higher than a step before"]
    linear_solves: Annotated[int, "linear solves so far"]
    seconds: Annotated[float, "seconds so far"]
    linear_seconds: Annotated[float, "seconds so far inside the linear solver"]
    log10_u_scale: Annotated[float, "power of ten by which u was divided"]
    log10_flux_scale: Annotated[float, "power of ten by which the flux was divided"]
    log10_energy_scale: Annotated[float, "power of ten by which the energies were divided"]

    u: Floats = field(repr=False)
    flux: Floats = field(repr=False)
    eta2_cell: Floats | None = field(repr=False)
    solution: Solution = field(repr=False)
    problem: Problem = field(repr=False)
    options: Options = field(repr=False)
    parent_cell: Indices | None = field(repr=False)
    checkpoint: Checkpoint = field(repr=False)
    status: Status | None
    u_settled: bool | None
    remarks: tuple[str, ...]

    @property
    def mesh(self) -> Mesh:
        """The mesh of this step."""
        return self.problem.mesh


# The numeric variables of the history, with their types and long names.
COLUMNS: Mapping[str, tuple[Any, str]] = {
    column.name: get_args(column.type)
    for column in fields(Step)
    if get_origin(column.type) is Annotated
}
