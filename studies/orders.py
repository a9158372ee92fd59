"""Linear beside quadratic elements on the adaptive L-shape: what each reaches, at what cost."""

from dataclasses import dataclass
from pathlib import Path
from time import process_time

import numpy as np
from matplotlib.figure import Figure

import pkac
from studies.study import COLOURS, Findings, Row, Study, finish, named, panels, record, slope

SAMPLES = 20_000


@dataclass(frozen=True)
class Size:
    """The values of ``adapt`` for each order. The last of order 2 gives the reference for u.

    skipped: pairs of p and ``adapt`` that would take minutes.
    race: the order and ``adapt`` of further runs at p = 100, from the default mesh.
    """

    exponents: tuple[float, ...]
    widths: dict[int, tuple[float, ...]]
    race: tuple[tuple[int, float], ...] = ()
    skipped: tuple[tuple[float, float], ...] = ()


def compute(folder: Path, size: Size) -> None:
    coarse = pkac.domain("lshape", 0.25)
    for order in size.widths:  # The first solve of each kind loads libraries.
        pkac.solve(pkac.Problem(coarse, 3, 2), order=order, bracket=True, linear_solver="amg")
    for p in size.exponents:
        for order, widths in size.widths.items():
            for adapt in widths:
                if (p, adapt) not in size.skipped:
                    _timed(named(folder, "widths", p, order, adapt), coarse, p, order, adapt)
    for order, adapt in size.race:
        _timed(named(folder, "race", order, adapt), pkac.domain("lshape"), 100, order, adapt)


def _timed(store: Path, mesh: pkac.Mesh, p: float, order: int, adapt: float) -> None:
    """A store has wall times. The CPU time, which other jobs change less, is kept beside it."""
    if not store.exists():
        start, seconds = process_time(), store.with_suffix(".seconds")
        record(store, mesh, p, 2, order=order, adapt=adapt)
        seconds.write_text(str(process_time() - start))


def _runs(folder: Path, kind: str) -> list[tuple[Row, pkac.Result]]:
    """Each with its row, by p, order and falling width."""
    found = []
    for store in folder.glob(f"{kind}_*.zarr"):
        result = pkac.load_result(store)
        assert result.guaranteed
        row = {
            "p": f"{result.problem.p:g}",
            "order": result.problem.order,
            "adapt": float(store.stem.rpartition("_")[2]),
            "vertices": len(result.mesh.points),
            "unknowns": int(result.history.dofs[-1]),
            "width": float(result.history.mesh_error[-1]),
            "CPU seconds": float(store.with_suffix(".seconds").read_text()),
        }
        found.append((row, result))
    return sorted(found, key=lambda run: (run[1].problem.p, run[0]["order"], -run[0]["adapt"]))


def widths(folder: Path) -> list[Row]:
    """With the root mean square of the error of u at random points, over the largest u."""
    points = np.random.default_rng(0).uniform(-1, 1, (SAMPLES, 2))
    points = points[pkac.domain("lshape", grid=1).locate(points)[0] >= 0]
    runs = [(row, result.at(points)) for row, result in _runs(folder, "widths")]
    references = {row["p"]: u for row, u in runs}
    for row, u in runs:
        best = references[row["p"]]
        row["error of u"] = np.nan if u is best else np.sqrt(np.mean((u - best) ** 2)) / best.max()
    return [row for row, _ in runs]


def _lines(rows: list[Row]) -> dict[tuple[str, int], dict[str, np.ndarray]]:
    """The columns of each p and order."""
    keys = dict.fromkeys((row["p"], row["order"]) for row in rows)
    return {
        key: {
            name: np.array([row[name] for row in rows if (row["p"], row["order"]) == key])
            for name in rows[0]
        }
        for key in keys
    }


def measure(folder: Path) -> Findings:
    rows, slopes = widths(folder), []
    for (p, order), line in _lines(rows).items():
        slopes.append({"p": p, "order": order})
        for name in ("width", "error of u"):
            known = ~np.isnan(line[name])
            slopes[-1][name] = slope(line["unknowns"][known], line[name][known])
    found = {"Orders: runs": rows, "Orders: slopes against the unknowns": slopes}
    race = [row for row, _ in _runs(folder, "race")]
    return found | ({"Orders: from the default mesh": race} if race else {})


def draw(folder: Path) -> Figure:
    figure, axes = panels(2, 2)
    lines = _lines(widths(folder))
    colours = dict(zip(dict.fromkeys(p for p, _ in lines), COLOURS, strict=False))
    graphs = [(y, x) for y in ("width", "error of u") for x in ("unknowns", "CPU seconds")]
    for ax, (y, x) in zip(axes, graphs, strict=True):
        for (p, order), line in lines.items():
            style, label = ("o-", f"p = {p}") if order == 2 else ("x--", None)
            ax.loglog(line[x], line[y], style, color=colours[p], label=label, markersize=4)
        finish(ax, f"Relative {y}: order 1 dashed, 2 solid", x, legend=ax is axes[0])
    return figure


QUICK = Size((10,), {1: (2e-2, 4e-3), 2: (4e-3, 4e-4, 6e-5)})
FULL = Size(
    (1.5, 3, 10, 100, 1000),
    {1: (1e-2, 3e-3, 1e-3, 3e-4), 2: (1e-2, 1e-3, 1e-4, 1e-5)},
    ((1, 1e-4), (2, 1e-4), (2, 1e-6)),
    ((1000, 1e-5),),
)
STUDY = Study("orders", QUICK, FULL, compute, measure, draw)

if __name__ == "__main__":
    STUDY.main(__doc__)
