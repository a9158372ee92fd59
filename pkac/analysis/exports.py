"""Stored runs as files for ParaView."""

from pathlib import Path
from typing import Any

import numpy as np

from pkac.analysis.sources import Stored, opened
from pkac.analysis.states import State, kept_states, state
from pkac.output import write_solution
from pkac.output.series import Frame, is_series, write_series
from pkac.result.evolution import frame_of
from pkac.store.document import PathLike, is_evolution
from pkac.store.evolution import StoredEvolution
from pkac.support.arrays import Floats
from pkac.support.errors import InputError
from pkac.support.paths import local_path

_SCALES = {"u": "log10_u_scale", "flux": "log10_flux_scale", "indicator": "log10_energy_scale"}


def export(
    run: Stored, path: PathLike, *, step: int | None = None, level: int | None = None
) -> dict[str, float]:
    """Write a ``state`` as .vtu or .xdmf, or every stored iterate as a .pvd series.

    Of an evolution, the steps are its time steps.
    Returns the power of ten by which each field is divided: 0, unless it would not fit a double.
    """
    stored = StoredEvolution(run) if is_evolution(run) else opened(run)  # type: ignore[arg-type]
    file = destination(path, (".vtu", ".xdmf", ".pvd"))
    if is_series(file) and (step is not None or level is not None):
        raise InputError("a .pvd series holds all steps; write one step or level as .vtu")
    if isinstance(stored, StoredEvolution):
        if level is not None:
            raise InputError("an evolution has one mesh and no levels; name a time step with step")
        if is_series(file):
            write_series(file, map(frame_of, stored))
        else:
            write_solution(file, *frame_of(stored.state(-1 if step is None else step))[1:-1])
        return dict.fromkeys(_SCALES, 0.0)
    if is_series(file):
        row = stored.row()
        write_series(file, (_frame(each, row) for each in kept_states(stored)))
    else:
        one = state(stored, step, level=level)
        row = dict(one.row)
        write_solution(file, one.mesh, one.u, one.flux, one.indicator, one.contact, one.force)
    return {name: row[scale] for name, scale in _SCALES.items()}


def destination(path: object, suffixes: tuple[str, ...]) -> Path:
    """The path of a file to write, if it has one of these endings."""
    file = local_path(path, "the file to write")
    if file.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {file}: the name must end in {' or '.join(suffixes)}")
    return file


def _frame(iterate: State, last: dict[str, Any]) -> Frame:
    """An iterate in the last step's scales. ParaView offers only the fields of the first frame."""

    @np.errstate(all="ignore")
    def rescaled(values: Floats, name: str) -> Floats:
        decades = iterate.row[_SCALES[name]] - last[_SCALES[name]]
        if decades == 0:
            return values
        sizes: Floats = np.minimum(10 ** (np.log10(abs(values)) + decades), np.finfo(float).max)
        return np.sign(values) * sizes

    terms = iterate.indicator
    return Frame(
        iterate.step,
        iterate.mesh,
        rescaled(iterate.u, "u"),
        rescaled(iterate.flux, "flux"),
        np.full(len(iterate.flux), np.nan) if terms is None else rescaled(terms, "indicator"),
    )
