"""Draws the pictures of the examples into a folder: python examples/pictures.py docs/figures"""

import sys
from collections.abc import Callable
from pathlib import Path
from runpy import run_path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

import pkac
from pkac import plots

HERE = Path(__file__).parent


def contoured(result: pkac.Result, figure: Figure) -> None:
    """u with its level lines."""
    plots.solution(result, figure.subplots())


def sliced(result: pkac.Result, figure: Figure) -> None:
    """u on a slice, and the cells near the wall."""
    whole, near = figure.subplots(1, 2)
    plots.solution(result, whole, cut="z=0.01")
    plots.mesh(result, near, cut="z=0.01", window=(0.2, 0.6, 0.2, 0.6))


def transport(result: pkac.Result, figure: Figure) -> None:
    """The transport density, and the outlines of the two regions."""
    mesh = result.mesh
    ax = plots.flux(result, figure.subplots(), norm="linear", vmin=0)
    for name, cells in mesh.regions.items():
        x, y = mesh.points[mesh.cells[cells]].mean(axis=(0, 1))
        radius = np.sqrt(mesh.volumes[cells].sum() / np.pi)
        ax.add_patch(Circle((x, y), radius, fill=False, color="w", linewidth=0.8))
        ax.text(x, y, name, color="w", ha="center", va="center")


def deformation(meshes: list[pkac.Mesh], figure: Figure) -> None:
    """The first, second and last mesh of the loop, with the best shape."""
    angles = np.linspace(0, np.pi / 2)
    for ax, step in zip(figure.subplots(1, 3), (0, 1, len(meshes) - 1), strict=True):
        ax.triplot(*meshes[step].points.T, meshes[step].cells, color="k", linewidth=0.4)
        ax.plot(np.cos(angles), np.sin(angles) / np.sqrt(2), "--", color="C1")
        ax.set(aspect=1, xlim=(-0.02, 1.05), ylim=(-0.02, 1.02), title=f"step {step}")
        ax.set_axis_off()


def sandpile(evolution: pkac.Evolution, figure: Figure) -> None:
    """The last pile from above, and the pile at each time from the side, with the exact cones."""
    above, side = figure.subplots(1, 2)
    plots.solution(evolution, above)
    mesh, x = evolution.mesh, np.linspace(0, 1, 129)
    for state in evolution.states[1:]:
        side.plot(x, mesh.interpolate(state.u, np.c_[x, 0 * x + 0.5]), label=f"t = {state.time:g}")
        height = np.cbrt(3 * state.integral[0] / np.pi)
        side.plot(x, np.maximum(height - abs(x - 0.5), 0), "k:", linewidth=0.8)
    side.set(xlabel="$x$", ylim=(0, 0.6))
    side.legend(fontsize="small", ncols=2, frameon=False)


def ice_sheet(result: pkac.Result, figure: Figure) -> None:
    """The thickness with the bare ground hatched, and a quarter of the mesh."""
    whole, near = figure.subplots(1, 2)
    plots.solution(result, whole)
    plots.mesh(result, near, window=(0, 1, 0, 1))


def denoising(result: pkac.Result, figure: Figure) -> None:
    """The image before and after."""
    mesh, problem = result.mesh, result.problem
    assert problem.terms.mass is not None
    noisy = problem.data.source[:, 0, 0] / problem.terms.mass
    for ax, values in zip(figure.subplots(1, 2), (noisy, result.u[:, 0]), strict=True):
        ax.tripcolor(*mesh.points.T, mesh.cells, values, cmap="gray", vmin=-0.2, vmax=1.2)
        ax.set_aspect(1)
        ax.set_axis_off()


def two_speeds(result: pkac.Result, figure: Figure) -> None:
    """The fronts, and the line at which the speed changes."""
    plots.solution(result, figure.subplots()).axhline(0.25, color="w", linestyle="--")


PICTURES: dict[str, tuple[Callable[[Any, Figure], None], tuple[float, float]]] = {
    "wall_distance.py": (contoured, (7.2, 4.2)),
    "prism_layers.py": (sliced, (7.2, 3.4)),
    "transport.toml": (transport, (5.0, 3.9)),
    "deformation.py": (deformation, (7.2, 2.7)),
    "lipschitz.py": (contoured, (5.0, 3.9)),
    "two_speeds.toml": (two_speeds, (4.2, 3.2)),
    "ice_sheet.py": (ice_sheet, (6.6, 2.9)),
    "denoising.py": (denoising, (5.0, 2.5)),
    "sandpile.toml": (sandpile, (6.8, 2.8)),
}


def solved(name: str) -> Any:
    """The result of an example, a script or a case file; of a loop, its meshes."""
    path = HERE / name
    if path.suffix == ".toml":
        case = pkac.load_case(path)
        return case.solve() if case.time is None else case.evolve()
    names = run_path(str(path))
    return names.get("meshes", names["result"])


def draw(name: str, result: Any, folder: Path) -> Path:
    """Write an example's picture."""
    picture, size = PICTURES[name]
    figure = Figure(size, layout="compressed")
    picture(result, figure)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"example-{Path(name).stem.replace('_', '-')}.png"
    figure.savefig(path, dpi=100, bbox_inches="tight")
    with Image.open(path) as image:
        palette = image.convert("RGB").quantize()
    palette.save(path, optimize=True)
    return path


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for example in PICTURES:
        print(draw(example, solved(example), Path(sys.argv[1])))
