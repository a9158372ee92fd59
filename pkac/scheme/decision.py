"""What follows a step."""

from dataclasses import dataclass

from pkac.discretization import Discretization
from pkac.mesh.refinement import Refinement
from pkac.records.step import Action, Status
from pkac.scheme.adaptation import MeshState
from pkac.scheme.estimate import Estimate
from pkac.scheme.pointwise import Verdict


@dataclass(frozen=True, eq=False)
class Decision:
    """The action, with what was learnt in choosing it.

    finer: the next mesh, for ``refine``. verdict: that of the pointwise phase, once it has begun.
    """

    action: Action
    estimate: Estimate | None
    mesh: MeshState
    status: Status | None = None
    finer: tuple[Discretization, Refinement] | None = None
    verdict: Verdict | None = None
