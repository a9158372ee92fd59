"""The distance between iterates in which the energy measures errors."""

from functools import lru_cache
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pkac.analysis.sources import Stored, opened
from pkac.analysis.states import State, gradient, kept_states, magnitude, state
from pkac.problem.terms import Terms
from pkac.store.layout import level_group
from pkac.store.reader import Run
from pkac.support.arrays import Floats, Indices, inner, times
from pkac.support.errors import InputError, unknown

if TYPE_CHECKING:
    import xarray

Field = Literal["flux", "gradient"]


def natural_distance(
    run: Stored,
    steps: ArrayLike | None = None,
    *,
    to: int | None = None,
    of: Field = "flux",
) -> "xarray.DataArray":
    """∫ |V(a) − V(b)|² from the iterates a of some steps to b, on the finer of their meshes.

    steps: one or several; by default all that are stored, except that of b.
    to: the step of b; by default b is the result.
    of: the ``flux``, with V(σ) = |σ|^((q−2)/2) σ, or the ``gradient``, with |∇u|^((p−2)/2) ∇u.
        With a coefficient or a slope, these are taken in the problem's metric.

    It is an energy, divided like b's energies by 10 to the attribute ``log10_energy_scale``, and
    infinite where it does not fit a double.
    """
    import xarray

    if of not in get_args(Field):
        raise unknown("field", of, get_args(Field))
    stored = opened(run)
    target = state(stored, to)
    p, decades = float(stored.attrs["problem"]["p"]), target.row["log10_energy_scale"]
    if p in (1, np.inf):
        raise InputError(f"there is no natural distance at p = {p:g}, where u need not be unique")
    if stored.options.order > 1:
        raise InputError("the natural distance is not available for a run of order 2")
    has_metric = stored.attrs["problem"].keys() & {"coefficient", "slope"}

    @lru_cache(maxsize=1)
    def terms(level: int) -> Terms:
        return stored.problem(level).terms if has_metric else Terms()

    def natural(iterate: State) -> Floats:
        return _natural(iterate, terms(iterate.row["mesh_level"]), of, p, decades)

    fixed = natural(target)

    @lru_cache(maxsize=1)
    def ancestors(coarse: int, fine: int) -> Indices | slice:
        return _ancestors(stored, coarse, fine)

    def distance(iterate: State) -> float:
        pairs = [(iterate, natural(iterate)), (target, fixed)]
        (coarse, a), (fine, b) = sorted(pairs, key=lambda pair: pair[0].step)
        with np.errstate(over="ignore", invalid="ignore"):
            difference = a[ancestors(coarse.row["mesh_level"], fine.row["mesh_level"])] - b
            total = float(fine.mesh.volumes @ inner(difference, difference))
        return np.inf if np.isnan(total) else total

    if steps is None:
        # The distance of b's own step is 0 or rounding, which would spoil any fitted rate.
        iterates = (each for each in kept_states(stored) if each.step != target.step)
    else:
        iterates = (state(stored, step) for step in np.ravel(steps).tolist())
    distances = {iterate.step: distance(iterate) for iterate in iterates}
    along_steps = xarray.DataArray(
        np.array(list(distances.values()), dtype=float),
        coords={"step": np.array(list(distances), dtype=int)},
        name="natural_distance",
        attrs={"long_name": f"natural distance of the {of}", "log10_energy_scale": decades},
    )
    return along_steps.squeeze("step") if steps is not None and np.ndim(steps) == 0 else along_steps


@np.errstate(all="ignore")
def _natural(iterate: State, terms: Terms, of: Field, p: float, decades: float) -> Floats:
    """V of a field, over the root of 10^decades. Powers are formed from logarithms."""
    if of == "flux":
        values, scale, exponent = terms.of_flux(iterate.flux), iterate.log10_flux_scale, p / (p - 1)
    else:
        values = terms.of_gradient(gradient(iterate.mesh.points, iterate.mesh.cells, iterate.u))
        scale, exponent = iterate.log10_u_scale, p
    size = magnitude(values)
    length = 10 ** ((exponent * (np.log10(size) + scale) - decades) / 2)
    return times(length, values / np.where(size > 0, size, 1)[:, None, None])


def _ancestors(stored: Run, coarse: int, fine: int) -> Indices | slice:
    """For each cell of the fine level, the cell of the coarse one that holds it."""
    cells: Indices | slice = slice(None)
    for level in range(fine, coarse, -1):
        cells = stored.read(f"{level_group(level)}/parent_cell")[cells]
    return cells
