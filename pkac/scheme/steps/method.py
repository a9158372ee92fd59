"""What a method is."""

from typing import Any, NamedTuple, Protocol

from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.scheme.discrete.reaction import NO_DUALS, Duals
from pkac.support.arrays import Floats


class Method(Protocol):
    """A step of an iteration. Give your own as ``method=``."""

    def step(self, problem: DiscreteProblem, iterate: Iterate) -> tuple[Any, ...]:
        """The next ``(u, flux)``, in the shapes and the units of the iterate's."""


class Update(NamedTuple):
    """A step's u and flux, ∇u if it is known, and what else the next ``Iterate`` holds."""

    u: Floats
    flux: Floats
    gradient: Floats | None = None
    length: float = 1.0
    duals: Duals = NO_DUALS
    ball: Floats | None = None
    height: Floats | None = None
