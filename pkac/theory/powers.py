"""Proven bounds of the mean of |F|ʳ over a simplex, for a polynomial field F and any r > 0.

s = |F|² is a polynomial. Its first three moments are exact sums, and its Bernstein coefficients
enclose its range [a, b]. The fourth derivative of s^(r/2) has one sign. So among all distributions
with these moments on [a, b], Gauss's on two nodes and Lobatto's on three give the least and the
greatest mean, in one order or the other. The two differ by O(h⁴); where that is too much, the
simplex is cut.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, combinations_with_replacement
from math import factorial, inf, prod

import numpy as np

from pkac.discretization.lagrange import by_cell, cell_means
from pkac.discretization.table import gauss
from pkac.mesh.edges import bubbles
from pkac.mesh.mesh import Mesh
from pkac.mesh.uniform import halved
from pkac.support import blocks
from pkac.support.arrays import ROUNDING, Floats, inner, norm, power
from pkac.theory.integrand import Integrand

# The two bounds of a mean may differ by this share of its cell's width, or of the average one.
_SHARE = 0.04
_MAX_CUTS = {2: 6, 3: 4}
# The values that a block of simplices holds.
_BLOCK = 2**16
# Rounding in s, in units of the last place. The power multiplies it.
_ULPS = 32


def allowance(
    mesh: Mesh, weights: Floats, primal: Integrand, dual: Integrand, gradient: Floats, flux: Floats
) -> Floats:
    """By how much each cell's mean may be overstated, for a small share of a bracket's width."""
    pairings = inner(flux, gradient)
    widths = primal(norm(gradient)) + dual(norm(flux)) - pairings
    total = max(_SHARE * weights @ widths, 1e-13 * weights @ np.abs(pairings))
    average = total / (len(mesh.cells) * mesh.volumes)
    return np.asarray(np.maximum(average, _SHARE * cell_means(mesh, widths)))


def upper_means(
    mesh: Mesh, integrand: Integrand, field: Floats, bulges: Floats | None, allowed: Floats
) -> Floats:
    """An upper bound of the mean of |F|ʳ/r on each cell, for F at the points of ``P2``."""
    corners, exponent = by_cell(mesh, field)[: mesh.dim + 1], integrand.exponent
    if exponent == inf:
        return integrand(longest(corners, bulges))
    return mean_powers(corners, bulges, exponent, exponent * allowed)[1] / exponent


def longest(corners: Floats, bulges: Floats | None) -> Floats:
    """An upper bound of |F| on each cell: F lies in the hull of its Bernstein coefficients."""
    values = list(corners)
    if bulges is not None:
        pairs = zip(combinations(corners, 2), bulges, strict=True)
        values += [(one + other) / 2 + 2 * bulge for (one, other), bulge in pairs]
    return np.asarray(np.max([norm(each) for each in values], axis=0))


def mean_powers(
    corners: Floats, bulges: Floats | None, exponent: float, allowed: Floats
) -> tuple[Floats, Floats]:
    """A lower and an upper bound of the mean of |F|ʳ on each cell.

    corners: (corner, cell, …), the values of F. bulges: (pair, cell, …), by how much a quadratic F
    exceeds the linear one in the middle of each edge. allowed: (cell,), the distance aimed at.
    """
    tables = _Tables.of(len(corners) - 1, 1 if bulges is None else 2)
    field = corners if bulges is None else np.concatenate([corners, bulges])
    field = field.reshape(*field.shape[:2], -1)

    def bounds(cells: slice) -> Floats:
        size = np.abs(field[:, cells]).max(axis=(0, 2))
        values = np.tensordot(tables.lattice, field[:, cells] / _positive(size)[:, None], 1)
        squares = tables.to_bernstein @ np.einsum("nck,nck->nc", values, values)
        return _cut(tables, squares, size, exponent, allowed[cells], _MAX_CUTS[len(corners) - 1])

    length = max(_BLOCK // len(tables.weights), 1)
    with np.errstate(all="ignore"):
        low, high = np.concatenate(list(blocks.mapped(bounds, len(allowed), length)), axis=1)
    rounding = _ULPS * ROUNDING * (1 + exponent)
    return low * (1 - rounding), high * (1 + rounding)


def _cut(
    tables: "_Tables", squares: Floats, size: Floats, exponent: float, allowed: Floats, cuts: int
) -> Floats:
    """The bounds (2, simplex) where |F|² is size² times a polynomial of these coefficients."""
    bounds = _enclosure(tables, squares, size, exponent)
    # An upper bound that overflows may be the enclosure's fault alone.
    wide = np.flatnonzero((bounds[1] - bounds[0] > allowed) & np.isfinite(bounds[0]))
    count = len(tables.children)
    length = max(_BLOCK // (count * len(tables.weights)), 1)
    for start in range(0, len(wide) if cuts else 0, length):
        some = wide[start : start + length]
        pieces = np.hstack(list(tables.children @ squares[:, some]))
        # Cuts go on near a point or a facet only, so each piece may be wider than the whole.
        wider = np.tile(count / 2 * allowed[some], count)
        finer = _cut(tables, pieces, np.tile(size[some], count), exponent, wider, cuts - 1)
        bounds[:, some] = finer.reshape(2, count, -1).mean(axis=1)
    return bounds


def _enclosure(tables: "_Tables", squares: Floats, size: Floats, exponent: float) -> Floats:
    """The means of the power under Gauss's and Lobatto's distributions, the smaller first."""
    a = np.maximum(squares.min(axis=0), 0.0)
    width = _positive(np.maximum(squares.max(axis=0) - a, ROUNDING * a))
    t = tables.at_points @ ((squares - a) / width)
    mean = np.clip(tables.weights @ t, 0, 1)
    t -= mean
    square = t * t
    variance = np.minimum(tables.weights @ square, mean * (1 - mean))
    third = tables.weights @ (square * t)

    def at(node: Floats | float) -> Floats:
        return power(size * np.sqrt(a + width * np.clip(node, 0, 1)), exponent)

    def weighted(share: Floats, node: Floats | float) -> Floats:
        return np.where(share > 0, share * at(node), 0.0)

    skew = third / _positive(2 * variance)
    root = np.sqrt(skew * skew + variance)
    far = np.abs(skew) + root
    near, side = variance / _positive(far), np.where(skew < 0, -1, 1)
    rare = near / _positive(2 * root)
    gauss = weighted(rare, mean + side * far) + weighted(1 - rare, mean - side * near)

    room = mean * (1 - mean) - variance
    middle = np.clip(mean + ((1 - 2 * mean) * variance - third) / _positive(room), 1e-9, 1 - 1e-9)
    # The mean of t (t − middle)², and that of (1 − t)(t − middle)², as sums without cancellation.
    square = (t + (mean - middle)) ** 2
    t = np.clip(t + mean, 0, 1)
    top = tables.weights @ (t * square) / (1 - middle) ** 2
    bottom = tables.weights @ ((1 - t) * square) / middle**2
    lobatto = weighted(bottom, 0.0) + weighted(1 - top - bottom, middle) + weighted(top, 1.0)
    return np.array([np.minimum(gauss, lobatto), np.maximum(gauss, lobatto)])


def _positive(values: Floats) -> Floats:
    return np.maximum(values, 1e-300)


@dataclass(frozen=True, eq=False)
class _Tables:
    """For fields of one degree.

    lattice: from the corners and bulges to values on the lattice of s. to_bernstein: from there to
    the coefficients of s. at_points, weights: a rule that is exact for s³.
    children: (child, coefficient, coefficient), for the 2ᵈ equal pieces of a simplex.
    """

    lattice: Floats
    to_bernstein: Floats
    at_points: Floats
    weights: Floats
    children: Floats

    @staticmethod
    @cache
    def of(dim: int, degree: int) -> "_Tables":
        corners = range(dim + 1)
        indices = combinations_with_replacement(corners, 2 * degree)
        powers = np.array([np.bincount(index, minlength=dim + 1) for index in indices])
        factors = np.array([factorial(2 * degree) / prod(map(factorial, row)) for row in powers])

        def bernstein(places: Floats) -> Floats:
            return np.asarray(factors * np.prod(places[:, None] ** powers, axis=2))

        places = powers / (2 * degree)
        lattice = places if degree == 1 else np.hstack([places, bubbles(places)])
        to_bernstein = np.linalg.inv(bernstein(places))
        points, cells = halved(np.eye(dim + 1), np.array([corners]))
        children = [to_bernstein @ bernstein(places @ points[cell]) for cell in cells]
        inside, weights = gauss(dim, 3 * degree + 1)
        return _Tables(lattice, to_bernstein, bernstein(inside), weights, np.array(children))
