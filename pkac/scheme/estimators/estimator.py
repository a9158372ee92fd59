"""What an estimator is."""

from typing import Protocol

import numpy as np

from pkac.scheme.discrete.iterate import Iterate
from pkac.scheme.discrete.problem import DiscreteProblem
from pkac.support.arrays import Floats


class Estimator(Protocol):
    """An indicator of the discretisation error. Give your own as ``estimator=``."""

    def estimate(self, problem: DiscreteProblem, iterate: Iterate) -> Floats:
        """η²_T ≥ 0 for each cell, as an energy in the units of the problem and the iterate.

        Its sum over (1/q) ∫|σ|^q is the error that ``adapt`` limits.
        """


class Unknown:
    """No estimate, for the two ends of p: the paper's estimator needs a smooth integrand."""

    def estimate(self, problem: DiscreteProblem, iterate: Iterate) -> Floats:
        return np.full(len(problem.mesh.cells), np.nan)
