"""Random meshes with a hole, and problems on them whose minimum is known in closed form."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import quad

import pkac
from pkac.discretization.table import gauss
from pkac.mesh.normals import unit_normals
from pkac.mesh.simplices import facet_measures


@dataclass
class Known:
    """A problem, its minimum, and the size of the terms that make it up."""

    problem: pkac.Problem
    energy: float
    size: float


def holed(rng, dim):
    """The unit box without the middle third in each direction, shaken and partly refined."""
    cells = rng.choice([3, 6, 9]) if dim == 2 else 3
    base = pkac.domain("square" if dim == 2 else "cube", grid=int(cells))
    kept = base.cells[abs(base.points[base.cells].mean(axis=1) - 0.5).max(axis=1) > 1 / 6]
    used, kept = np.unique(kept, return_inverse=True)
    mesh = pkac.Mesh(base.points[used], kept.reshape(-1, dim + 1))
    for _ in range(rng.integers(3 if dim == 2 else 2)):
        mesh = mesh.refined(rng.random(len(mesh.cells)) < 0.15)
    heights = np.full(len(mesh.points), np.inf)
    np.minimum.at(heights, mesh.cells, (mesh.volumes / mesh.diameters ** (dim - 1))[:, None])
    may_move = abs(3 * mesh.points - np.round(3 * mesh.points)) > 1e-9
    moves = 0.5 * heights[:, None] * rng.uniform(-1, 1, mesh.points.shape) * may_move
    return mesh.points + moves, mesh.cells[rng.permutation(len(mesh.cells))]


def _rim(points, cells):
    """The boundary's facets and their outward normals."""
    mesh = pkac.Mesh(points, cells)
    return mesh.facets.vertices[mesh.facets.boundary], unit_normals(mesh, mesh.facets.boundary)


def _direction(rng):
    direction = rng.normal(size=rng.choice([1, 1, 2]))
    return direction / np.linalg.norm(direction)


def layers(rng, dim, p):
    """The flux is s(y) along y, for a linear s in a sheared box or a quadratic one in a straight.

    Each third of the box may have a coefficient a and a slope c of its own.
    """
    (points, cells), q, along = holed(rng, dim), 1 / (1 - 1 / p), _direction(rng)
    s = Polynomial(rng.normal(size=rng.choice([2, 3])))
    s /= abs(s(np.linspace(0, 1, 99))).max()
    a, c = 10 ** (rng.uniform(-0.3, 0.3, (2, 3)) * rng.integers(2, size=(2, 1)))
    points[:, 0] += (s.degree() == 1) * rng.uniform(-1, 1) * points[:, 1]
    y, (facets, normals) = points[:, 1], _rim(points, cells)

    def integrals(density):
        roots = [root.real for root in s.roots() if root.imag == 0]
        ranges = pairwise(np.linspace(0, 1, 4))
        options = {"epsabs": 1e-15, "epsrel": 1e-12, "limit": 500}
        return np.array([quad(density, *ends, points=roots, **options)[0] for ends in ranges])

    factors = c**q * a ** (1 - q)
    rise = factors @ integrals(lambda y: np.sign(s(y)) * abs(s(y)) ** (q - 1))
    size = factors * [1, 1 - 3.0 ** (1 - dim), 1] @ integrals(lambda y: abs(s(y)) ** q / q)
    is_bottom, is_top = y[facets].max(axis=1) < 1e-9, y[facets].min(axis=1) > 1 - 1e-9
    is_top &= (has_top := rng.random() < 0.5)
    tags, dirichlet = {"bottom": facets[is_bottom]}, {"bottom": 0}
    if has_top:
        tags["top"], dirichlet["top"] = facets[is_top], list(rise * along)
    # One tag for each normal, on which the load is a linear function of y.
    neumann, levels = {}, np.round(normals[:, 1], 9)
    for level in np.unique(levels[~is_bottom & ~is_top]):
        own = (levels == level) & ~is_bottom & ~is_top
        tags[str(level)] = facets[own]
        neumann[str(level)] = pkac.PerVertex(np.outer(s(y) * normals[own, 1].mean(), along))
    third = (3 * y[cells].mean(axis=1)).astype(int)
    terms = {"coefficient": a, "slope": c}
    terms = {name: pkac.PerCell(each[third]) for name, each in terms.items() if np.any(each != 1)}
    mesh = pkac.Mesh(points @ np.linalg.qr(rng.normal(size=(dim, dim)))[0], cells, tags)
    f = pkac.PerVertex(np.outer(-s.deriv()(y), along))
    work = has_top * s(1) * rise
    return Known(pkac.Problem(mesh, p, f, dirichlet, neumann, **terms), work - size, size * q)


def radial(rng, dim, p):
    """The flux is −x, on a skew box that is fixed nowhere. The origin is not near its rim."""
    (points, cells), q, along = holed(rng, dim), 1 / (1 - 1 / p), _direction(rng)
    points = (points - rng.choice([0.5, 1 / 6])) @ (
        np.eye(dim) + rng.uniform(-0.25, 0.25, (dim,) * 2)
    )
    points /= np.linalg.norm(points, axis=1).max()
    (facets, normals), (places, weights) = _rim(points, cells), gauss(dim - 1, 40)
    distances = np.sum(points[facets[:, 0]] * normals, axis=1)
    # By the divergence theorem, since div(|x|^q x) = (q + d) |x|^q.
    means = np.linalg.norm(places @ points[facets], axis=2) ** q @ weights
    size = facet_measures(points, facets) * distances @ means / (q + dim) / q
    mesh = pkac.Mesh(points, cells, {"rim": facets})
    outward = "x*nx + y*ny" + " + z*nz" * (dim == 3)
    load = str([f"{-each}*({outward})" for each in along]).replace("'", "")
    return Known(pkac.Problem(mesh, p, list(dim * along), "free", {"rim": load}), -size, size * q)


def affine(rng, dim, p):
    """u is linear, with a mass term m and f = m u. The bracket closes, so only rounding is left."""
    points, cells = holed(rng, dim)
    slope = rng.normal(size=dim)
    slope *= 10 ** (rng.uniform(-3, 3) / p) / np.linalg.norm(slope)
    u, mass = points @ slope + rng.normal(), rng.choice([0.0, 3.0])
    mesh = pkac.Mesh(points, cells)
    places, weights = gauss(dim, 2)
    stored = mesh.measure * np.linalg.norm(slope) ** p / p
    held = mass / 2 * mesh.volumes @ ((u[cells] @ places.T) ** 2 @ weights)
    data = pkac.PerVertex(mass * u), pkac.PerVertex(u)
    return Known(pkac.Problem(mesh, p, *data, mass=mass or None), stored - held, p * stored + held)


def draw(seed, p=None):
    """One of the three kinds, in 2D for three seeds of four."""
    rng = np.random.default_rng([seed, 2])
    p = p or 1 + 10 ** rng.uniform(np.log10(0.05), np.log10(999))
    return (layers, radial, layers, affine, layers)[seed % 5](rng, 2 + (seed % 4 == 3), p)
