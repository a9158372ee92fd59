"""Studying runs after the fact. Each function reads only the arrays that it needs.

A run is the path of a store or the tree from ``open_run``. Where the history or the solution is
enough, it may be a ``Result``.
"""

from pkac.analysis.distance import natural_distance
from pkac.analysis.histories import history, join
from pkac.analysis.rates import Fit, contraction_factor, convergence_rate
from pkac.analysis.states import State, state

__all__ = [
    "Fit",
    "State",
    "contraction_factor",
    "convergence_rate",
    "history",
    "join",
    "natural_distance",
    "state",
]
