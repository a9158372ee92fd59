"""Random problems, and a check of their bounds that shares no code with the solver."""

from dataclasses import dataclass
from itertools import combinations
from math import factorial

import numpy as np

import pkac

WIDE = np.longdouble


@dataclass
class Drawn:
    """A problem as plain arrays: f per cell, h per cell on the right side, g per vertex."""

    mesh: pkac.Mesh
    p: float
    f: np.ndarray
    h: np.ndarray
    g: np.ndarray
    sides: dict

    def problem(self):
        dirichlet = {side: pkac.PerVertex(self.g) for side in self.sides["fixed"]}
        neumann = {"right": pkac.PerCell(self.h)} if self.h.any() else None
        return pkac.Problem(self.mesh, self.p, pkac.PerCell(self.f), dirichlet, neumann)


def draw(seed):
    rng = np.random.default_rng(seed)
    dim, components = rng.choice([2, 2, 3]), rng.choice([1, 1, 2, 3])
    name = rng.choice({2: ["square", "lshape"], 3: ["cube", "fichera"]}[dim])
    grid = {"square": (4, 24), "lshape": (3, 12), "cube": (3, 7), "fichera": (2, 4)}[name]
    base = pkac.domain(name, grid=int(rng.integers(*grid)))
    unit = np.sign(base.points) * np.abs(base.points) ** rng.choice([1, 1, 1.5, 2.5], dim)
    centres = unit[base.cells].mean(axis=1)
    p = float(rng.choice([1.05, 1e4, 1 + 10 ** rng.uniform(-1.3, 4)], p=[0.04, 0.06, 0.9]))
    length = 10 ** rng.choice([0, rng.uniform(-6, 6)])

    def wave(points):
        return np.sin(points @ rng.normal(0, 3, (dim, components)) + rng.uniform(0, 6, components))

    def spot():
        distance = np.linalg.norm(centres - centres[rng.integers(len(centres))], axis=1)
        return (distance < rng.uniform(0.05, 0.3))[:, None] * rng.normal(size=components)

    sources = [lambda: 0 * spot(), lambda: 1 + 0 * spot(), lambda: wave(centres), spot]
    f = [*sources, lambda: spot() - spot()][rng.integers(5)]()
    fixed = [["boundary"], ["left"], ["left", "bottom"]][rng.integers(3)]
    h = wave(centres) * (fixed != ["boundary"] and rng.random() < 0.5)
    g = wave(unit) * (not f.any() or rng.random() < 0.4)
    size, slope = 10 ** rng.choice([0, rng.uniform(-30, 30)]), 10 ** rng.uniform(-30, 30)
    if rng.random() < 0.6 and abs(np.log10(size) / (p - 1)) < 30:  # Then f and g both matter.
        slope = size ** (1 / (p - 1)) / 3
    tags = {side: base.tag(side).facets for side in ("left", "bottom", "right")}
    mesh = pkac.Mesh(unit * length, base.cells, tags)
    sides = {"fixed": fixed, "right": tags["right"]}
    return Drawn(mesh, p, f * size / length, h * size, g * slope * length, sides)


def audit(drawn, step):
    """From a step's best pair: J(u), −J*(flux), (1/q)∫|flux|^q in its unit, and the residual."""
    mesh, p, ln10 = drawn.mesh, WIDE(drawn.p), np.log(WIDE(10))
    cells, dim, q = mesh.cells, mesh.dim, p / (p - 1)
    edges = mesh.points[cells[:, 1:]] - mesh.points[cells[:, :1]]
    volumes = np.abs(np.linalg.det(edges)).astype(WIDE) / factorial(dim)
    inverse = np.linalg.inv(edges).astype(WIDE)
    load = np.zeros(drawn.g.shape, WIDE)
    np.add.at(load, cells, (volumes[:, None] * drawn.f / (dim + 1))[:, None])
    right = {tuple(sorted(facet)) for facet in drawn.sides["right"].tolist()}
    for cell, corners in enumerate(cells.tolist() if drawn.h.any() else []):
        for facet in right.intersection(combinations(sorted(corners), dim)):
            sides = mesh.points[list(facet[1:])] - mesh.points[facet[0]]
            measure = np.sqrt(np.linalg.det(sides @ sides.T)) / factorial(dim - 1)
            load[list(facet)] += drawn.h[cell] * measure / dim

    u, flux = step.solution.u.astype(WIDE), step.solution.flux.astype(WIDE)
    log_u, log_flux = ln10 * step.log10_u_scale, ln10 * step.log10_flux_scale
    log_energy = ln10 * step.log10_energy_scale
    fixed = np.unique(np.concatenate([mesh.tag(side).facets for side in drawn.sides["fixed"]]))
    g = np.zeros_like(u)
    g[fixed] = _times_exp(drawn.g[fixed].astype(WIDE), -log_u)
    np.testing.assert_allclose(u[fixed], g[fixed], rtol=1e-12, atol=1e-300)

    def gradient(v):
        return np.einsum("cdk,ckm->cmd", inverse, v[cells[:, 1:]] - v[cells[:, :1]])

    def power_integral(field, log_unit, r):
        lengths = np.sqrt((field * field).sum(axis=(1, 2)))
        keep = lengths > 0
        return (
            volumes[keep] * np.exp(r * (np.log(lengths[keep]) + log_unit) - log_energy)
        ).sum() / r

    def work(v):
        return _times_exp((load * v).sum(), log_u - log_energy)

    size = power_integral(flux, log_flux, q)
    pairing = (volumes[:, None, None] * flux * gradient(g)).sum()
    lower = _times_exp(pairing, log_u + log_flux - log_energy) - work(g) - size
    local = np.einsum("c,cdk,cmd->ckm", volumes, inverse, flux)
    local = np.concatenate([-local.sum(axis=1, keepdims=True), local], axis=1)
    residual = _times_exp(load, -log_flux)
    np.subtract.at(residual, cells, local)
    residual[fixed] = 0
    relative = np.abs(residual).sum() / max(np.abs(local).sum(), WIDE(1e-300))
    return power_integral(gradient(u), log_u, p) - work(u), lower, size, relative


def _times_exp(values, exponent):
    return values * np.exp(np.minimum(exponent, 11000))


def faults(drawn, step, tol=1e-8):
    """What the audit finds wrong with a last step."""
    upper, lower, size, residual = audit(drawn, step)
    # The audit's own geometry is rounded to doubles, and the power p magnifies that.
    noise = 1e-13 * (size + abs(upper)) * (100 + drawn.p)
    checks = {
        "NaN": np.isfinite(step.solution.u).all() and np.isfinite(step.solution.flux).all(),
        "infeasible flux": residual < 1e-12,
        "energy is not J(u)": abs(step.energy - upper) <= noise,
        "lower bound too high": step.discrete_lower <= lower + noise,
        "upper bound too low": step.discrete_upper >= upper - noise,
        "false convergence": step.status != "converged" or upper - lower <= tol * size + noise,
    }
    return [name for name, holds in checks.items() if not holds]
