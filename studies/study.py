"""What the studies share: their command line, runs that are made once, and fitted slopes."""

import argparse
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image

import pkac

Row = dict[str, Any]
# Tables by their titles.
Findings = dict[str, list[Row]]
Size = TypeVar("Size")

# The paper's scheme solves each linear system exactly, and multigrid would not.
PAPER: dict[str, Any] = {"method": "kacanov", "linear_solver": "direct"}
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


@dataclass(frozen=True)
class Study(Generic[Size]):
    """``compute`` fills a folder with stores. ``measure`` and ``draw`` see nothing but those."""

    name: str
    quick: Size
    full: Size
    compute: Callable[[Path, Size], None]
    measure: Callable[[Path], Findings]
    draw: Callable[[Path], Figure]

    def run(self, out: Path, quick: bool) -> Findings:
        """Compute the stores that are missing under ``out``, and draw the figure beside them."""
        folder = out / f"{self.name}{'-quick' * quick}"
        folder.mkdir(parents=True, exist_ok=True)
        self.compute(folder, self.quick if quick else self.full)
        picture = folder.with_suffix(".png")
        self.draw(folder).savefig(picture, dpi=90)
        with Image.open(picture) as image:  # A palette makes the file a third as large.
            small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        small.save(picture, optimize=True)
        return self.measure(folder)

    def main(self, description: str | None, arguments: list[str] | None = None) -> None:
        """Run the study as a command, and print its tables."""
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--quick", action="store_true", help="small meshes: a few seconds")
        parser.add_argument(
            "-o",
            "--out",
            type=Path,
            default=Path(__file__).parent / "out",
            help="the folder for the stores and the figure (studies/out)",
        )
        given = parser.parse_args(arguments)
        for title, rows in self.run(given.out, given.quick).items():
            print(f"\n{title}\n\n| {' | '.join(rows[0])} |\n|{'---|' * len(rows[0])}")
            for row in rows:
                print(f"| {' | '.join(map(_spelled, row.values()))} |")


def record(
    store: Path,
    mesh: pkac.Mesh,
    p: float,
    f: Any,
    *,
    dirichlet: Any = None,
    until: Callable[[pkac.Step], bool] | None = None,
    **options: Any,
) -> Path:
    """Solve into a store, unless it is there. One thread makes the run repeatable.

    until: ends the run by a rule of the study's own. Without one, the run must converge or reach
        a limit that the options set.
    """
    if store.exists():
        return store
    expected = ["converged"]
    expected += ["step_limit"] * ("max_steps" in options)
    expected += ["vertex_limit"] * ("max_vertices" in options)
    problem = pkac.Problem(mesh, p, f, dirichlet)
    with completed(store) as draft:
        for step in pkac.iterate(problem, store=draft, keep="last", threads=1, **options):
            if until is not None and until(step):
                break
            if step.status is not None and (until is not None or step.status not in expected):
                raise RuntimeError(f"{store} ended early, with the status {step.status}")
    return store


@contextmanager
def completed(store: Path) -> Iterator[Path]:
    """A path to write to, which takes the store's name only if the block ends well."""
    print(f"computing {store}", file=sys.stderr, flush=True)
    draft = store.with_suffix(".partial")
    shutil.rmtree(draft, ignore_errors=True)
    yield draft
    draft.rename(store)


def named(folder: Path, *parts: object) -> Path:
    """The store for these parameters."""
    return folder / f"{'_'.join(map(str, parts))}.zarr"


def stores(folder: Path, *parts: object) -> dict[int, Path]:
    """The stores whose names go on from these parameters with one whole number, in its order."""
    found = folder.glob(named(folder, *parts, "*").name)
    numbered = {path.stem.rpartition("_")[2]: path for path in found}
    return {int(number): numbered[number] for number in sorted(numbered, key=int)}


def slope(x: ArrayLike, y: ArrayLike) -> float:
    """The exponent r of the power law y ≈ C xʳ, by least squares."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def slope_from(run: Path, of: str, vertices: int) -> float:
    """The slope of a variable against the vertices, over the meshes that have at least so many."""
    count = int((pkac.analysis.history(run, "levels").vertices >= vertices).sum())
    return pkac.analysis.convergence_rate(run, of, "vertices", last=count).value


def panels(rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row."""
    figure = Figure(figsize=(4.6 * columns, 3.7 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for ax in axes:
        ax.set_prop_cycle(color=COLOURS)
    return figure, axes


def guide(ax: Axes, x: ArrayLike, first: float, exponent: float, label: str) -> None:
    """A power law to compare with, over the range of x."""
    ends = np.array([np.min(x), np.max(x)])
    ax.plot(ends, first * (ends / ends[0]) ** exponent, "k:", linewidth=1, label=label)


def finish(ax: Axes, title: str, xlabel: str, ylabel: str = "", legend: bool = True) -> None:
    """Label a graph."""
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)
    ax.grid(color="#dddddd", linewidth=0.5)
    ax.tick_params(which="minor", labelbottom=False, labelleft=False)
    if legend:
        ax.legend(fontsize="small", edgecolor="none")


def _spelled(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)
