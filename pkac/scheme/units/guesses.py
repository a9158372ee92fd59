"""The units of a solution, as far as they are known before a step."""

import numpy as np

from pkac.discretization import Discretization
from pkac.discretization.sums import integral
from pkac.scheme.units.data import NodalData
from pkac.scheme.units.logs import log
from pkac.scheme.units.scale import Scale
from pkac.support.arrays import Floats, inner, norm


def trivial_scale(space: Discretization, data: NodalData, p: float, diameter: float) -> Scale:
    """Those of u = g. Loads on fixed vertices do not move u, but the estimators see them."""
    if data.lift:
        slope = space.max(norm(space.gradient(data.lift.values)))
        return Scale.of_slope(data.lift.log_size + log(slope), p)
    return Scale.of_flux(data.log_size + log(diameter) if data.log_size else 0.0, p)


def rough_scale(space: Discretization, data: NodalData, p: float, diameter: float) -> Scale:
    """From the sizes of the data and of the domain alone."""
    section = space.sum(space.weights) / diameter
    of_load = Scale.of_flux(data.load.log_size - log(section), p)
    return max(of_load, Scale.of_slope(data.lift.log_size - log(diameter), p))


def fitted_scale(
    space: Discretization, data: NodalData, p: float, u: Floats, flux: Floats
) -> tuple[float, Scale | None]:
    """The sign and the units in which u best meets g, or else the flux best meets the load."""
    if data.lift:
        match, size = space.sum(data.lift.values * u), space.sum(data.prescribed * u * u)
        scale = Scale.of_slope(data.lift.log_size + log(abs(match)) - log(size), p)
    else:
        match = space.sum(data.load.values * u)
        size = integral(space, inner(flux, space.gradient(u)))
        scale = Scale.of_flux(data.load.log_size + log(abs(match)) - log(size), p)
    return np.sign(match), scale if np.isfinite(scale.log_flux) else None
