"""What a run carries from one step to the next, and what it chooses to do after each."""

from dataclasses import dataclass, field, replace
from math import inf, nan

from pkac.records.step import Action, Status
from pkac.scheme.bounds.bracket import Bracket
from pkac.scheme.bounds.certificate import Certificate
from pkac.scheme.bounds.indicators import Indicators
from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.sides import Interval
from pkac.scheme.units.scale import Scaled
from pkac.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Coarser:
    """The settled u of the mesh before, on this mesh and in the user's units.

    is_wide: whether cells were refined all over, and not only at the largest kinks.
    """

    u: Floats
    is_wide: bool


@dataclass(frozen=True, eq=False)
class MeshState:
    """What is known of the current mesh's error.

    wanted_gap: the gap at which an estimate is worth its cost.
    full_at: the largest vertex limit that is known to leave no room.
    inherited: the bracket's flux from the mesh before, until this one has a bracket.
    """

    wanted_gap: float = 1e-2
    bracket: Bracket | None = None
    full_at: int = 0
    coarser: Coarser | None = None
    inherited: Scaled | None = None


@dataclass(frozen=True, eq=False)
class Round:
    """A few steps at one ε₋, while u settles.

    anchor: u when the round began. steps: of this round.
    change: of u in the last step, over the range of u. failures: steps in a row not accepted.
    contrast, contrast_before: how loosely the loads hang, now and at the ε₋ before.
    exponent: what stands for p below ε₋. moved_before: how far u moved when it was half as large.
    """

    anchor: Floats
    steps: int = 0
    steps_at_eps: int = 0
    change: float = inf
    failures: int = 0
    contrast: float = 0.0
    contrast_before: float = 1.0
    exponent: int = 2
    moved_before: float = inf


@dataclass(frozen=True, eq=False)
class State:
    """A run just after a step: the iterate, its indicators, and the best bounds on its space.

    gap: the one to stop on, which is the relaxed gap for a fixed ε.
    record, idle: the last gap that was clear progress, and the steps since; infinite after a step
        that broke down.
    descent: whether the relaxed energy must be no higher than a step before.

    The names of the fields, nested ones too, are the keys of a stored checkpoint. Renaming one, or
    adding one without a default, needs a migration in ``checkpoint``.
    """

    iterate: Iterate
    indicators: Indicators
    certificate: Certificate
    gap: float
    record: float = inf
    idle: float = 0
    descent: bool = False
    settling: Round | None = None
    mesh: MeshState = field(default_factory=MeshState)
    step: int = 0
    mesh_level: int = 0
    linear_solves: int = 0
    linear_seconds: float = 0.0
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Choice:
    """What follows a step.

    status: why the run ends. u_settled: how the settling of u ended, if it has.
    u_distance: how far u may then be from the minimiser on this mesh, over its range.
    u_error: the same for the exact solution, if ``adapt_u`` asks for it.
    eps, settling: the interval and the round of the next step, while u settles.
    """

    action: Action
    status: Status | None = None
    u_settled: bool | None = None
    remarks: tuple[str, ...] = ()
    u_distance: float = inf
    u_error: float = nan
    eps: Interval | None = None
    settling: Round | None = None

    def remarking(self, *remarks: str) -> "Choice":
        """This choice with more remarks before its own."""
        return replace(self, remarks=(*remarks, *self.remarks))
