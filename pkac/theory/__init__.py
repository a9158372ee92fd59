"""The paper's formulas, to check its statements on any iterate.

A function u has the shape (vertex, component), and a flux the shape (cell, component, axis).
"""

from pkac.theory.curvature import Curvature
from pkac.theory.energies import (
    dual_energy,
    gradient,
    integrands,
    natural_distance,
    primal_energy,
    residual,
)
from pkac.theory.integrand import Integrand

__all__ = [
    "Curvature",
    "Integrand",
    "dual_energy",
    "gradient",
    "integrands",
    "natural_distance",
    "primal_energy",
    "residual",
]
