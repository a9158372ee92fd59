"""Random problems with the further terms, as plain arrays and dense formulas of their own."""

from dataclasses import dataclass
from functools import cached_property
from math import factorial, inf

import numpy as np

import pkac


@dataclass
class Drawn:
    """f (cell, component), g (vertex, component), a and m (cell,), C (cell, axis, axis).

    given: the keywords of the terms that the problem states. The others are neutral here.
    """

    mesh: pkac.Mesh
    p: float
    sides: list
    f: np.ndarray
    g: np.ndarray
    a: np.ndarray
    c: np.ndarray
    m: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    given: dict

    def __str__(self):
        shape = f"{self.mesh.dim}D, {self.g.shape[1]} component(s), fixed on {self.sides}"
        return f"p = {self.p:g}, {shape}, {', '.join(self.given)}"

    def problem(self):
        dirichlet = {side: pkac.PerVertex(self.g) for side in self.sides} or "free"
        return pkac.Problem(self.mesh, self.p, pkac.PerCell(self.f), dirichlet, **self.given)

    @cached_property
    def fixed(self):
        fixed = np.zeros(len(self.g), dtype=bool)
        for side in self.sides:
            fixed[self.mesh.tag(side).facets] = True
        return fixed

    @cached_property
    def volumes(self):
        return np.abs(np.linalg.det(_edges(self.mesh))) / factorial(self.mesh.dim)

    @cached_property
    def metric(self):
        return self.c * self.a[:, None, None] ** (-1 / self.p)

    @cached_property
    def load(self):
        return self.assembled(
            np.repeat(self.f[:, None], self.mesh.dim + 1, 1) / (self.mesh.dim + 1)
        )

    def assembled(self, means):
        """Σ |T| means (cell, corner, component), at the vertices."""
        total = np.zeros(self.g.shape)
        np.add.at(total, self.mesh.cells, self.volumes[:, None, None] * means)
        return total

    def mass_load(self, w):
        corners, count = w[self.mesh.cells], self.mesh.dim + 1
        means = (corners + corners.sum(axis=1, keepdims=True)) / (count * (count + 1))
        return self.assembled(self.m[:, None, None] * means)

    def slopes(self, u):
        return lengths(gradient(self.mesh, u) @ np.linalg.inv(self.metric))

    def power_integral(self, t, r):
        """∫ tʳ/r. For r = ∞ it is the constraint t ≤ 1."""
        if r == inf:
            return 0.0 if t.max() <= 1 + 1e-11 else inf
        with np.errstate(over="ignore", under="ignore"):
            return self.volumes @ t**r / r

    def energy(self, u):
        stored = self.power_integral(self.slopes(u), self.p)
        return stored + np.vdot(self.mass_load(u) / 2 - self.load, u)

    def dual(self, flux, w, force):
        """−J*, ∫|σM|^q/q + ½∫m|w|², and the residual over the size of its terms."""
        q = inf if self.p == 1 else 1 if self.p == inf else self.p / (self.p - 1)
        w = 0 * self.g if w is None else w
        force = np.where(self.fixed, 0.0, 0.0 if force is None else force)
        size = (
            self.power_integral(lengths(flux @ self.metric), q) + np.vdot(self.mass_load(w), w) / 2
        )
        local = hat_gradients(self.mesh) @ flux.swapaxes(1, 2)
        excess = self.assembled(local) + self.mass_load(w) - self.load - force[:, None]
        terms = self.assembled(abs(local)) + self.mass_load(abs(w)) + abs(self.load)
        touched = np.where(force > 0, self.lower, np.where(force < 0, self.upper, 0.0))
        lower = np.vdot(excess[self.fixed], self.g[self.fixed]) + force @ touched - size
        return lower, size, abs(excess[~self.fixed]).sum() / (terms.sum() + abs(force).sum() or 1)


def lengths(field):
    return np.hypot.reduce(abs(field).reshape(len(field), -1), axis=1)


def hat_gradients(mesh):
    """(cell, corner, axis)."""
    others = np.linalg.inv(_edges(mesh)).swapaxes(1, 2)
    return np.concatenate([-others.sum(axis=1, keepdims=True), others], axis=1)


def gradient(mesh, u):
    rises = u[mesh.cells[:, 1:]] - u[mesh.cells[:, :1]]
    return np.linalg.solve(_edges(mesh), rises).swapaxes(1, 2)


def _edges(mesh):
    return mesh.points[mesh.cells[:, 1:]] - mesh.points[mesh.cells[:, :1]]


def draw(seed, wild=True):
    """A problem with a further term or an end of p. Wild ones have any scale and contrast."""
    rng = np.random.default_rng([seed, 17])
    dim = rng.choice([2, 2, 2, 3])
    name = rng.choice({2: ["square", "lshape"], 3: ["cube"]}[dim])
    low, high = {"square": (4, 17), "lshape": (3, 9), "cube": (3, 6)}[name]
    base = pkac.domain(name, grid=int(rng.integers(low, high) if wild else low))
    points = np.sign(base.points) * np.abs(base.points) ** rng.choice([1, 1, 1.5], dim)
    centres, cells = points[base.cells].mean(axis=1), len(base.cells)
    p = float(
        rng.choice(
            [1, inf, 2, 1 + 10 ** rng.uniform(-1.3, 4 if wild else 1.5)], p=[0.17, 0.17, 0.06, 0.6]
        )
    )
    used = set()
    while not used:
        used = {
            term
            for term in ("coefficient", "slope", "mass", "lower", "upper")
            if rng.random() < 0.33
        }
        used = (
            used - {"coefficient"} | {"end"} if p == inf else used | ({"end"} if p == 1 else set())
        )
    count = 1 if used & {"lower", "upper"} else rng.choice([1, 1, 2, 3])

    def wave(at, width=count):
        return np.sin(at @ rng.normal(0, 3, (dim, width)) + rng.uniform(0, 6, width))

    def spot():
        return np.linalg.norm(centres - centres[rng.integers(cells)], axis=1) < rng.uniform(
            0.1, 0.5
        )

    def material(decades):
        return [10 ** (rng.uniform(-1, 1) * decades * spot()), 10 ** (wave(centres, 1)[:, 0] / 2)][
            rng.integers(2)
        ]

    a = material(8 if wild else 1) if "coefficient" in used else np.ones(cells)
    c = np.tile(np.eye(dim), (cells, 1, 1))
    if is_matrix := "slope" in used and rng.random() < 0.5:
        roots = rng.normal(size=(2, dim, dim))
        c = (roots @ roots.swapaxes(1, 2) / dim + 0.2 * np.eye(dim))[1 * spot()]
    c = c * (material(1)[:, None, None] if "slope" in used else 1)
    m = np.zeros(cells)
    if "mass" in used:
        m = 10 ** (rng.uniform(-1, 1) * rng.choice([2, 8 if wild else 1])) * (
            spot() | (rng.random() < 0.7)
        )
    local = spot()[:, None] * rng.normal(size=count)
    f = [np.ones((cells, count)), wave(centres), local, local - 0.3][rng.integers(4)]
    f = f * rng.choice([-1, 1]) * 10 ** rng.uniform(-0.3, 0.7) * max(1, m.max() * rng.integers(2))
    sides = [["boundary"], ["boundary"], ["left"], []][
        rng.integers(3 + (m.any() or {"lower", "upper"} <= used))
    ]
    g = wave(points)
    steepest = lengths(gradient(base, g) @ np.linalg.inv(c)).max()
    g *= rng.choice([0, 0, 0.5, 0.9]) / steepest
    room = [
        rng.choice([0.02, 0.1, 0.3]) * (1 + rng.choice([0, 1]) * wave(points, 1)[:, 0])
        for _ in "lu"
    ]
    lower = g[:, 0] - (room[0] if "lower" in used else inf)
    upper = g[:, 0] + (room[1] if "upper" in used else inf)

    # A change of units that multiplies J by a power of the length.
    length = 10 ** (rng.uniform(-6, 6) * (wild and rng.random() < 0.3))
    size = length * 10 ** (rng.uniform(-9, 9) * (wild and "slope" in used and rng.random() < 0.3))
    f, g, c, m = f / size, g * size, c * (size / length), m / size**2
    lower, upper = lower * size, upper * size
    tags = {side: base.tag(side).facets for side in ("left",)}
    stated = {
        "coefficient": pkac.PerCell(a),
        "slope": pkac.PerCell(c.reshape(cells, -1) if is_matrix else c[:, 0, 0]),
        "mass": pkac.PerCell(m),
        "lower": pkac.PerVertex(lower),
        "upper": pkac.PerVertex(upper),
    }
    given = {term: datum for term, datum in stated.items() if term in used}
    mesh = pkac.Mesh(points * length, base.cells, tags)
    return Drawn(mesh, p, sides, f, g, a, c, m, lower, upper, given)


def faults(drawn, step):
    """What is wrong with the claims of a step, by its best pair."""
    best = step.solution
    if step.log10_u_scale or step.log10_flux_scale or step.log10_energy_scale:
        return ["scaled, though it fits a double"]
    u, upper = best.u, drawn.energy(best.u)
    lower, size, residual = drawn.dual(best.flux, best.w, best.force)
    if drawn.p == 1:
        size = drawn.volumes @ drawn.slopes(u) + drawn.dual(0 * best.flux, best.w, None)[1]
    size += 0 if best.force is None else abs(best.force) @ (abs(u[:, 0]) + abs(drawn.g).max())
    terms = [size, abs(upper), np.vdot(abs(drawn.load), abs(u)), np.vdot(drawn.mass_load(u), u)]
    rounding = 1e-13 * (100 + (drawn.p if drawn.p < inf else 0))
    noise = rounding * sum(filter(np.isfinite, terms))
    room = 1e-12 * max(abs(u).max(), abs(drawn.g).max())
    checks = {
        "NaN": np.isfinite(u).all() and np.isfinite(best.flux).all(),
        "u is not g": np.all(abs(u - drawn.g)[drawn.fixed] <= room),
        "u crosses an obstacle": np.all(
            abs(np.clip(u[:, 0], drawn.lower, drawn.upper) - u[:, 0]) <= room
        ),
        "infeasible flux": residual < 1e-12 or step.discrete_lower == -inf,
        "energy is not J(u)": step.energy == upper or abs(step.energy - upper) <= noise,
        "lower bound too high": step.discrete_lower
        <= lower * (1 + np.sign(lower) * rounding) + noise,
        "upper bound too low": step.discrete_upper >= upper - noise,
        "false convergence": step.status != "converged"
        or upper - lower <= step.options.tol * size + noise,
    }
    return [name for name, holds in checks.items() if not holds]
