"""The coefficient, the slope and the mass: one checked value, or one matrix, on each cell."""

from dataclasses import dataclass

import numpy as np

from pkac.mesh.mesh import Mesh
from pkac.mesh.wording import spelled
from pkac.problem.datum import degree
from pkac.problem.fitting import Entry, Memory, Parts, fit_on_cells
from pkac.problem.quadrature import near_corners
from pkac.support.arrays import Floats, Mask
from pkac.support.errors import InputError

# An asymmetry that single precision explains, and the widest ratio of a matrix's eigenvalues.
_ASYMMETRY, _CONDITION = 1e-6, 1e12
# Squares of the values must fit a double.
_SMALLEST, _LARGEST = 1e-100, 1e100


@dataclass(frozen=True, eq=False)
class Material:
    """values: (cell,) or (cell, axis, axis), the means. error: (cell,), the relative variation."""

    name: str
    values: Floats
    error: Floats
    is_exact: bool
    seen: Memory


def material(mesh: Mesh, name: str, parts: Parts, memory: Memory | None) -> Material | None:
    """The term of this keyword, if it is given. Where it is not, a mass is 0 and the others 1."""
    entries = fit_on_cells(mesh, name, parts, memory) if parts else []
    if not entries:
        return None
    is_matrix = max(_width(mesh, name, entry) for entry in entries) > 1
    size = mesh.points.shape[1] if is_matrix else 1
    values = np.tile(np.eye(size) * (name != "mass"), (len(mesh.cells), 1, 1))
    error = np.zeros(len(mesh.cells))
    for entry in entries:
        fit, places = entry.fit.values, mesh.points[mesh.cells[entry.where]]
        variation = fit - fit[:, :1]  # So that a constant stays exactly constant.
        mean = fit[:, :1] + variation.mean(axis=1, keepdims=True)
        means = _checked(name, entry, _matrices(mean, size), places.mean(axis=1, keepdims=True))
        _check_rims(name, entry, places, size)
        values[entry.where] = means[:, 0]
        spread = np.ptp(variation, axis=1).sum(axis=1) / 4 + entry.fit.misfit
        error[entry.where] = spread / np.maximum(_eigenvalues(means)[:, 0, 0], _SMALLEST)
    is_exact = not error.any() and all(degree(entry.datum) is not None for entry in entries)
    seen = {each.key: each.fit.witnesses for each in entries if each.fit.witnesses is not None}
    return Material(name, values if is_matrix else values[:, 0, 0], error, is_exact, seen)


def _width(mesh: Mesh, name: str, entry: Entry) -> int:
    width, axes = int(entry.fit.values.shape[-1]), mesh.points.shape[1]
    if width > 1 and name != "slope":
        remedy = "; for a matrix, give a slope" if name == "coefficient" else ""
        raise InputError(f"{entry.label} must be a scalar, not {width} numbers{remedy}")
    if width not in (1, axes, axes**2):
        raise InputError(
            f"{entry.label} must be a scalar, a {axes}×{axes} matrix or its diagonal, "
            f"not {width} numbers"
        )
    return width


def _matrices(values: Floats, size: int) -> Floats:
    """(k, point, size, size), from scalars, diagonals or rows in the last axis."""
    if values.shape[-1] == size**2:
        return values.reshape(*values.shape[:2], size, size)
    return values[..., None] * np.eye(size)


def _eigenvalues(matrices: Floats) -> Floats:
    return matrices[..., 0] if matrices.shape[-1] == 1 else np.linalg.eigvalsh(matrices)


def _checked(name: str, entry: Entry, matrices: Floats, places: Floats) -> Floats:
    """Matrices (k, point, size, size) made exactly symmetric, if they are fit for use."""
    mirrored, size = matrices.swapaxes(2, 3), np.abs(matrices).max(axis=(2, 3))
    asymmetry = np.abs(matrices - mirrored).max(axis=(2, 3))
    _require(asymmetry <= _ASYMMETRY * size, "symmetric", entry, matrices, places)
    eigenvalues = _eigenvalues(matrices := (matrices + mirrored) / 2)
    least, most = eigenvalues[..., 0], eigenvalues[..., -1]
    _require(least >= 0 if name == "mass" else least > 0, _sign(name), entry, matrices, places)
    fits = (most <= _LARGEST) & ((least >= _SMALLEST) | (name == "mass"))
    _require(fits, f"from {_SMALLEST:g} to {_LARGEST:g}", entry, matrices, places)
    wanted = f"positive, with eigenvalues within a factor of {_CONDITION:g}"
    _require(most <= _CONDITION * least, wanted, entry, matrices, places)
    return matrices


def _check_rims(name: str, entry: Entry, places: Floats, size: int) -> None:
    """A mean can hide a wrong sign at a corner. A zero there is in order, as in a = |x|."""
    values = entry.fit.values
    if callable(entry.datum) and degree(entry.datum) is None:
        places = near_corners(places.shape[1]) @ places
        values = entry.datum(places.reshape(-1, places.shape[2])).reshape(*places.shape[:2], -1)
    if values.shape[1] > 1:
        matrices = _matrices(values, size)
        noise = 1e-14 * np.abs(matrices).max(axis=(1, 2, 3))[:, None]
        _require(_eigenvalues(matrices)[..., 0] >= -noise, _sign(name), entry, matrices, places)


def _sign(name: str) -> str:
    return "0 or more" if name == "mass" else "positive"


def _require(holds: Mask, wanted: str, entry: Entry, matrices: Floats, places: Floats) -> None:
    if not holds.all():
        first = tuple(np.argwhere(~holds)[0])
        rows = [", ".join(f"{value:.6g}" for value in row) for row in matrices[first]]
        value = rows[0] if len(rows) == 1 else f"[[{'], ['.join(rows)}]]"
        raise InputError(
            f"{entry.label} must be {wanted}, but it is {value} at {spelled(places[first])}"
        )
