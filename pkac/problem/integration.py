"""The best linear fit of a function on each simplex, by adaptive quadrature of bounded cost.

The fit has the function's integrals against linear functions, which is all that a load needs.
Tolerances are shares of ∫|function|.
"""

from dataclasses import dataclass, replace

import numpy as np

from pkac.problem.leaves import Leaves
from pkac.problem.probing import Integrand, probe
from pkac.problem.quadrature import probed_rule, to_corners
from pkac.support.arrays import Floats, Indices

_CHUNK = 10_000
# The error aimed at is a share of the fit's distance from the function, between these limits.
_SHARE, _FINEST, _COARSEST = 0.05, 1e-6, 1e-3
# What a leaf may hide without being cut.
_NEGLIGIBLE = 1e-5
# Interval arithmetic overstates a smooth range; less than this share of the mean is ignored.
_OVERSTATED = 0.25
# The cuts allowed: this many, and one for every fourth simplex.
_CUTS = 30_000
_WITNESSES = 4096


@dataclass(frozen=True, eq=False)
class Fit:
    """A linear function on each of k simplices, and what finding it has shown.

    values: (k, corner, component), or an array that broadcasts to it.
    misfit: (k,), the mean distance from the function.
    doubt: the estimated error of the integrals, as a share of ∫|function|.
    witnesses: (n, axis), points that lead to the function's narrow features.
    """

    values: Floats
    misfit: Floats
    doubt: float = 0.0
    witnesses: Floats | None = None


def plain_fit(integrand: Integrand) -> Fit:
    """The fit by one rule on each simplex."""
    return _survey(replace(integrand, ranges=None))[0]


def adaptive_fit(integrand: Integrand, simplex: Indices, places: Floats, cut: bool = True) -> Fit:
    """The fit that also explains the values at barycentric places (n, corner) in some simplices.

    cut: if false, it is the plain fit, with its doubt and its witnesses.
    """
    fit, *means = _survey(integrand)
    measures = integrand.measures
    size, error, possible = means
    total = float(measures @ size)
    possible = np.where(possible > _OVERSTATED * total / measures.sum(), possible * measures, 0.0)
    possible[possible <= _NEGLIGIBLE * total] = 0.0
    spread = _SHARE * (measures @ fit.misfit + possible.sum())
    share = max(spread / total, _FINEST) if spread < _COARSEST * total else _COARSEST
    error = error * measures
    if error.sum() <= share * total and not possible.any() and len(simplex) == 0:
        return fit

    cuts = _CUTS + len(measures) // 4
    wanted = np.where(error > 0.1 * share * total / len(error), error, 0.0) + possible
    pool = np.union1d(_largest(wanted, np.flatnonzero(wanted), cuts), simplex)
    leaves = Leaves(integrand, pool, fit.values.shape[2], cuts if cut else 0)
    if len(simplex):
        leaf = np.searchsorted(pool, simplex)
        value = integrand.values(leaves.at(leaf, places.T), simplex)
        leaves.witness(leaf, places.T, value.T)
        if leaves.hidden.any():
            share = _COARSEST
    others = np.ones(len(measures), dtype=bool)
    others[pool] = False
    rest = float((measures * size)[others].sum()), float(error[others].sum())
    if integrand.simplices.shape[1] == 2:  # On a line, a few more cuts give many more digits.
        share = _FINEST
    return _fitted(fit, leaves, *_resolve(leaves, share, *rest, measures.sum()), measures)


def _survey(integrand: Integrand) -> tuple[Fit, Floats, Floats, Floats]:
    """The plain fit, and on each simplex the mean of |function| and what ``probe`` says."""
    count, corners = integrand.simplices.shape
    points, weights, _ = probed_rule(corners)
    to_fit = to_corners(corners) @ (points.T * weights)
    fits, means = [], []
    for start in range(0, count, _CHUNK):
        simplex = np.arange(start, min(start + _CHUNK, count))
        values, error, possible = probe(integrand, integrand.corners(simplex), simplex)
        variation = values - values[:, :1]
        fit = to_fit @ variation
        fits.append(values[:, :1] + fit)
        misfit, size = (weights @ np.abs(v).sum(axis=0) for v in (variation - points @ fit, values))
        means.append([misfit, size, error, possible])
    misfit, size, error, possible = np.concatenate(means, axis=1)
    return Fit(np.concatenate(fits, axis=2).T, misfit), size, error, possible


def _resolve(
    leaves: Leaves, share: float, other_size: float, other_error: float, whole: float
) -> tuple[float, float]:
    """Cut leaves while it pays and there is room. Gives ∫|function| and its likely error."""
    searches = (len(leaves.size) - leaves.count) // 2
    while True:
        used, room = slice(leaves.count), len(leaves.size) - leaves.count
        measure, can_cut = leaves.measure[used], ~leaves.is_least[used]
        total = other_size + float(measure @ leaves.size[used])
        error, hidden = measure * leaves.error[used], measure * leaves.hidden[used]
        possible = leaves.possible[used]
        possible = np.where(possible > _OVERSTATED * total / whole, measure * possible, 0.0)
        is_possible, marked = possible > _NEGLIGIBLE * total, hidden > _NEGLIGIBLE * total
        if (open_error := error * can_cut).sum() > share * total:
            marked |= open_error >= open_error @ (open_error / open_error.sum()) / 3
        found = _largest(error + hidden, np.flatnonzero(marked & can_cut), room)
        suspects = np.flatnonzero(is_possible & can_cut & ~marked)
        sought = _largest(possible, suspects, min(searches, room - len(found)))
        searches -= len(sought)
        if len(found) + len(sought) == 0:
            # A range is far too wide, so it counts only if it may hide more than was found.
            unseen = float(possible[is_possible & np.isfinite(possible)].sum())
            return total, other_error + float((error + hidden).sum()) + unseen * (unseen > total)
        leaves.cut(np.concatenate([found, sought]))


def _largest(values: Floats, among: Indices, count: int) -> Indices:
    if len(among) <= count:
        return among
    return among[np.argsort(-values[among], kind="stable")[:count]]


def _fitted(plain: Fit, leaves: Leaves, total: float, error: float, measures: Floats) -> Fit:
    """The plain fit with that of the leaves on each simplex that was cut."""
    used = slice(leaves.count)
    points, weights, _ = probed_rule(len(leaves.corners))
    simplex, corners, values = (
        leaves.simplex[used],
        leaves.corners[..., used],
        leaves.values[..., used],
    )
    measure, is_whole = leaves.measure[used], leaves.is_whole[used]
    roots, first, root = np.unique(simplex, return_index=True, return_inverse=True)
    shares, was_cut = measure / measures[simplex], ~is_whole[first]

    base = values[:, :1, first]  # Taken out, so that a constant stays exactly constant.
    variation = values - base[..., root]
    moments = np.einsum("bck,mck,k->kbm", corners, (points.T * weights) @ variation, shares)
    sums = np.zeros((len(roots), *moments.shape[1:]))
    np.add.at(sums, root, moments)
    fit = to_corners(len(corners)) @ sums
    distance = np.abs(variation - points @ np.einsum("bck,kbm->mck", corners, fit[root])).sum(
        axis=0
    )
    misfit = weights @ distance
    plain.values[roots[was_cut]] = (base.T + fit)[was_cut]
    plain.misfit[roots[was_cut]] = np.bincount(root, shares * misfit)[was_cut]

    # Witnesses at equal steps of the rough part's mass: whatever has a step's worth gets one.
    is_rough = ~is_whole | (measure * leaves.error[used] > _NEGLIGIBLE * total)
    mass = np.cumsum(np.where(is_rough, measure * misfit, 0.0))
    steps = (np.arange(_WITNESSES if mass[-1] > _FINEST * total else 0) + 0.5) / _WITNESSES
    chosen = np.unique(np.searchsorted(mass, steps * mass[-1]))
    hiding = np.flatnonzero(measure * leaves.hidden[used] > _NEGLIGIBLE * total)
    unusual = leaves.at(chosen, points[distance[:, chosen].argmax(axis=0)].T)
    witnesses = np.concatenate([unusual, leaves.unexplained(hiding)])
    doubt = min(error / total, 1.0) if total else float(error > 0)
    return replace(plain, doubt=doubt, witnesses=witnesses if len(witnesses) else None)
