"""The units of a solution, as far as they are known before a step."""

from math import inf

import numpy as np

from pkac.discretization import Discretization
from pkac.discretization.sums import integral
from pkac.scheme.units.data import NodalData
from pkac.scheme.units.logs import log
from pkac.scheme.units.scale import Scale
from pkac.support.arrays import Floats, inner, norm

_NONE = Scale(-inf, -inf)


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


def reaction_scale(space: Discretization, data: NodalData, p: float, diameter: float) -> Scale:
    """The same with a mass term or obstacles. A slope that the data forces is underestimated."""
    volume, (lowest, highest) = space.sum(space.weights), data.forced_range
    mass = data.mass.log_size + log(volume) if data.mass else -inf
    load = float(np.logaddexp(data.load.log_size, mass + log(max(-lowest, highest))))
    flux, forced = load + log(diameter / volume), log(highest - lowest) - log(diameter)
    if p >= 2:
        scale = max(Scale.of_flux(flux, p), Scale.of_slope(forced, p) if p < inf else _NONE)
    else:
        # The mass term alone would hold u at the load over the mass.
        free = flux / (p - 1) if p > 1 else inf
        slope = min(free, load - mass - log(diameter) if data.mass else inf)
        scale = Scale.of_slope(max(slope if slope < inf else -inf, forced), p)
    return scale if np.isfinite(scale.log_energy) else Scale()


def kept_scale(
    space: Discretization, data: NodalData, p: float, diameter: float, own: Scale
) -> Scale | None:
    """The units of a guess with this largest flux and slope, unless the data's are far off."""
    scale = Scale.of_flux(own.log_flux, p) if p >= 2 else Scale.of_slope(own.log_slope, p)
    distance = scale / reaction_scale(space, data, p, diameter)
    return scale if max(abs(distance.log_flux), abs(distance.log_slope)) < 40 else None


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
