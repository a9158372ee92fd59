"""What there is to say about a stored evolution: rows, a table, and pictures."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from pkac.analysis.table import spelled, stated, stated_datum
from pkac.options import Options
from pkac.problem.problem import KINDS
from pkac.report.facts import Pairs, number
from pkac.result.evolution import Evolution
from pkac.result.summary import summary_rows
from pkac.run.evolution import OPTIONS
from pkac.store.document import reading
from pkac.store.evolution import StoredEvolution
from pkac.store.layout import UNFINISHED

# The heading of each column of the listing, its variable, and its digits if it is not a count.
_COLUMNS = (
    ("energy", "energy", 10),
    ("max |u|", "u_max", 7),
    ("change", "change", 2),
    ("error bound", "error_bound", 2),
    ("gap", "gap", 2),
    ("steps", "steps", 0),
)
_PICTURED_TIMES = 6


def outcome(evolution: Evolution) -> Pairs:
    """The summary that ``pkac evolve`` printed."""
    is_open = _stored(evolution).attrs["status"] == UNFINISHED
    for label, text in summary_rows(evolution.to_dict()):
        yield (
            label,
            "unfinished: still running, or killed" if is_open and label == "status" else text,
        )


def setting(evolution: Evolution) -> Pairs:
    """The data, and the options that are not defaults."""
    stored = _stored(evolution)
    with reading(stored.path):
        data, defaults = stated(stored.attrs["problem"]), Options.of({}, evolution.p)
        if name := evolution.mesh.labels.name:
            yield "domain", name
        yield "initial", "; ".join(map(stated_datum, stored.attrs["initial"]))
        yield from ((kind, data[kind]) for kind in KINDS if data.get(kind))
        chosen = [
            f"{name} = {spelled(value)}"
            for name in OPTIONS
            if (value := getattr(stored.options, name)) != getattr(defaults, name)
        ]
        yield "options", ", ".join(chosen) or "the defaults"
        yield "versions", ", ".join(" ".join(each) for each in stored.attrs["versions"].items())


def listing(evolution: Evolution, most: int | None = None) -> list[list[str]]:
    """Headings, and then a line for each time, or for at most so many, evenly spread."""
    columns = _stored(evolution).columns
    lines = [["time step", "time", *(heading for heading, _, _ in _COLUMNS)]]
    for row in _spread(evolution, most):
        values = ((columns[name].item(row), digits) for _, name, digits in _COLUMNS)
        texts = (number(value, 0, digits) if digits else f"{value:,}" for value, digits in values)
        lines.append([f"{row:,}", f"{columns['time'][row]:.9g}", *texts])
    return lines


def time_pictures(evolution: Evolution, cut: str | None) -> Iterator[Any]:
    """u at some times, in one range of colours, and the last flux."""
    from pkac import plots
    from pkac.plots.cuts import section_of
    from pkac.plots.section import AXES
    from pkac.report.pictures import picture

    mesh, states = (
        evolution.mesh,
        [evolution.states[k] for k in _spread(evolution, _PICTURED_TIMES)],
    )
    if mesh.dim == 3:  # One slice for all times.
        axis, at = section_of(mesh, cut, max(states, key=lambda each: each.u_max).u).plane or (2, 0)
        cut = f"{AXES[axis]} = {at:.15g}"
    is_scalar, place = evolution.u.shape[1] == 1, f", at {cut}" if cut else ""
    low = min(each.u.min() for each in states) if is_scalar else 0.0
    high = max(each.u.max() if is_scalar else each.u_max for each in states)
    limits: Any = {"vmin": low, "vmax": high} if high - low > 1e-12 * abs(high) else {}
    for state in states:
        hatched = "; the contact set is hatched" * bool(np.any(state.contact))
        words = (
            f"{'u' if is_scalar else 'The length of u'} at t = {state.time:.6g}{place}{hatched}."
        )
        yield picture(partial(plots.solution, state, cut=cut, **limits), words, is_field=True)
    if evolution.last.time_step:
        words = f"The size of the flux σ at t = {evolution.time:.6g}{place}."
        yield picture(partial(plots.flux, evolution, cut=cut), words, is_field=True)


def history_pictures(evolution: Evolution) -> Iterator[Any]:
    """The history against the time."""
    from pkac import plots
    from pkac.report.pictures import picture

    captions = {
        "energy": "The energy J of u. It falls, as long as the data does not change.",
        "integral": "The integral of u.",
        "u_max": "The largest size of u.",
        "error_bound": "A bound of the L² distance from exactly solved time steps on this mesh.",
        "gap": "The relative duality gap of each time step.",
        "steps": "The steps of the scheme in each time step.",
    }
    for name, caption in captions.items():
        plot = partial(plots.evolution, evolution, of=name)
        yield picture(plot, caption, points=evolution.last.time_step)


def _stored(evolution: Evolution) -> StoredEvolution:
    assert isinstance(evolution.states, StoredEvolution)
    return evolution.states


def _spread(evolution: Evolution, most: int | None) -> list[int]:
    count = len(evolution.states)
    return [round(each) for each in np.linspace(0, count - 1, min(most or count, count)).tolist()]
