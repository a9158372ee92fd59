"""Hypothesis strategies for meshes and arrays.

Both come from a drawn seed. Hypothesis's own choices cling to the simplest ones: among fifty
examples, it would draw three in 3D.
"""

import numpy as np
from hypothesis import strategies as st

from pkac.mesh.domains import domain
from pkac.mesh.mesh import Labels, Mesh, Tag
from pkac.support.arrays import Floats, Indices, frozen

# The grids of each domain, in cells per unit length, that keep dense matrices small.
_GRIDS = {"square": (2, 3, 6), "lshape": (2, 3), "cube": (2,), "fichera": (1,)}

seeds = st.integers(0, 2**32 - 1)
elements = st.sampled_from(["P1", "CR", "P2"])
components = st.integers(1, 3)


def magnitudes(low: float, high: float) -> st.SearchStrategy[float]:
    """Numbers from 10^low to 10^high, evenly in the exponent."""
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


def meshes(anywhere: bool = True) -> st.SearchStrategy[Mesh]:
    """Small meshes in 2D and 3D; ``anywhere`` adds tiny, huge and distant ones."""
    return st.builds(distorted, seeds, st.just(anywhere))


def distorted(seed: int, anywhere: bool) -> Mesh:
    """A domain's grid, graded towards the axes, shaken, turned, moved, scaled and renumbered."""
    rng = np.random.default_rng(seed)
    name = str(rng.choice(list(_GRIDS)))
    mesh = domain(name, grid=int(rng.choice(_GRIDS[name])))
    mesh = moved(mesh, np.sign(mesh.points) * np.abs(mesh.points) ** rng.choice([1, 1.5, 2.5]))
    room = np.full(len(mesh.points), np.inf)
    np.minimum.at(room, mesh.cells, (mesh.volumes / mesh.diameters ** (mesh.dim - 1))[:, None])
    shake = rng.choice([0, 0.2]) * mesh.dim * room[:, None] * rng.uniform(-1, 1, mesh.points.shape)
    points = (mesh.points + shake) @ rotation(rng, mesh.dim)
    if anywhere:
        points = rng.choice([1, 1e-9, 1e6]) * (points + rng.choice([0, 1e6]))
    return renumbered(moved(mesh, points), rng)[0]


def moved(mesh: Mesh, points: Floats) -> Mesh:
    """The same cells and tags on other points."""
    return Mesh.trusted(points, mesh.cells, mesh.labels)


def renumbered(mesh: Mesh, rng: np.random.Generator) -> tuple[Mesh, Indices, Indices]:
    """The mesh with all its numbers shuffled, and the old number of each vertex and cell."""
    vertices, cells = rng.permutation(len(mesh.points)), rng.permutation(len(mesh.cells))
    number = np.argsort(vertices)
    tags = {name: Tag(number[tag.facets]) for name, tag in mesh.tags.items()}
    corners = rng.permuted(number[mesh.cells[cells]], axis=1)
    return Mesh.trusted(mesh.points[vertices], corners, Labels(tags)), vertices, cells


def rotation(rng: np.random.Generator, size: int) -> Floats:
    """An orthogonal matrix, of either orientation."""
    matrix: Floats = np.linalg.qr(rng.normal(size=(size, size)))[0] * rng.choice([-1, 1], size)
    return matrix


def values(rng: np.random.Generator, shape: tuple[int, ...], orders: float = 0.0) -> Floats:
    """Read-only numbers in C or Fortran order, whose rows spread over so many powers of ten."""
    array = (rng.normal(size=shape[::-1]) * 10 ** (orders * rng.uniform(-0.5, 0.5, shape[0]))).T
    return frozen(array if rng.random() < 0.5 else np.ascontiguousarray(array))
