"""Pictures of runs. Each function draws on given or new Matplotlib axes, and returns them."""

from pkac.plots.fields import flux, mesh, solution
from pkac.plots.progress import bounds, convergence
from pkac.plots.scheme import indicators, relaxation
from pkac.plots.solid import body
from pkac.plots.times import evolution

__all__ = [
    "body",
    "bounds",
    "convergence",
    "evolution",
    "flux",
    "indicators",
    "mesh",
    "relaxation",
    "solution",
]
