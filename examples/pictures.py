"""Draws the pictures of the examples into a folder: python examples/pictures.py docs/figures"""

import sys
from pathlib import Path
from runpy import run_path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import pkac
from pkac import plots

HERE = Path(__file__).parent


def contoured(result: pkac.Result, figure: Figure) -> None:
    """u with its level lines."""
    plots.solution(result, figure.subplots())


def transport(result: pkac.Result, figure: Figure) -> None:
    """The transport density, and the outlines of the two regions."""
    mesh = result.mesh
    ax = plots.flux(result, figure.subplots(), norm="linear", vmin=0)
    for name, cells in mesh.regions.items():
        x, y = mesh.points[mesh.cells[cells]].mean(axis=(0, 1))
        radius = np.sqrt(mesh.volumes[cells].sum() / np.pi)
        ax.add_patch(Circle((x, y), radius, fill=False, color="w", linewidth=0.8))
        ax.text(x, y, name, color="w", ha="center", va="center")


def deformation(result: pkac.Result, figure: Figure) -> None:
    """The mesh, moved equally far by this solution and by that for p = 2."""
    linear = pkac.load_case(HERE / "deformation.toml", p=2).solve()
    for ax, each in zip(figure.subplots(1, 2), (linear, result), strict=True):
        moved = each.mesh.points + 0.6 * each.u / np.linalg.norm(each.u, axis=1).max()
        ax.triplot(*moved.T, each.mesh.cells, color="k", linewidth=0.4)
        ax.plot([1, 0, 0], [0, 0, 1], "--", color="C1")
        ax.set(aspect=1, title=f"$p = {each.problem.p:g}$")
        ax.set_axis_off()


PICTURES = {
    "wall_distance.py": (contoured, (7.2, 4.2)),
    "transport.toml": (transport, (5.0, 3.9)),
    "deformation.toml": (deformation, (6.4, 3.4)),
    "lipschitz.py": (contoured, (5.0, 3.9)),
}


def solved(name: str) -> pkac.Result:
    """The result of an example, a script or a case file."""
    path = HERE / name
    return pkac.load_case(path).solve() if path.suffix == ".toml" else run_path(str(path))["result"]


def draw(name: str, result: pkac.Result, folder: Path) -> Path:
    """Write an example's picture."""
    picture, size = PICTURES[name]
    figure = Figure(size, layout="compressed")
    picture(result, figure)
    path = folder / f"example-{Path(name).stem.replace('_', '-')}.png"
    figure.savefig(path, dpi=100, bbox_inches="tight")
    return path


if __name__ == "__main__":
    for example in PICTURES:
        print(draw(example, solved(example), Path(sys.argv[1])))
