"""What an estimator is."""

from typing import Protocol

from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.support.arrays import Floats


class Estimator(Protocol):
    """An indicator of the discretisation error. Give your own as ``estimator=``."""

    def estimate(self, problem: DiscreteProblem, iterate: Iterate) -> Floats:
        """η²_T ≥ 0 for each cell, as an energy in the units of the problem and the iterate.

        Its sum over (1/q) ∫|σ|^q is the error that ``adapt`` limits.
        """
