"""The claims of a stored evolution. Each time step's problem is made anew from the u before."""

from dataclasses import dataclass
from math import inf, isnan, nan
from typing import get_args

import numpy as np

from pkac.problem.evolving import Evolving
from pkac.problem.problem import Problem
from pkac.records.step import Solution, Status
from pkac.records.time_step import PROVEN, TIME_COLUMNS, TimeStep
from pkac.scheme.units.logs import LN10, exp, log, scaled
from pkac.store.evolution import StoredEvolution
from pkac.store.layout import UNFINISHED
from pkac.support.arrays import ROUNDING, Floats, norm
from pkac.verification import arrays
from pkac.verification.claims import Interval, Row
from pkac.verification.elements import Elements

# The relative error that is allowed in the numbers that only describe u.
_ROUGH = 1e-9


@dataclass(frozen=True)
class EvolutionVerification:
    """What was found to hold of an evolution: its time steps up to ``time``."""

    status: str
    steps: int
    time: float

    def __str__(self) -> str:
        return (
            f"all holds (status: {self.status}; time steps recomputed: {self.steps}; "
            f"up to t = {self.time:.9g})"
        )


def verified_evolution(stored: StoredEvolution) -> EvolutionVerification:
    """Check every time, and then the status."""
    problem, before = stored.problem, None
    for number, step in enumerate(stored):
        row = Row({"step": number} | {name: getattr(step, name) for name in TIME_COLUMNS})
        row.require(step.time_step == number, f"time step {step.time_step} stands in its place")
        row.expect("time", _about(number * problem.clock.dt, 2), "the length of a time step")
        row.require(np.isfinite(step.u).all(), "u is not finite")
        elements = Elements(problem.at(step.changes) if number else problem.first)
        if before is None:
            row.require(step.error_bound >= 0, "error_bound is not 0 or more")
        else:
            _check_step(problem, elements, row, before, step)
        _check_description(elements, row, step)
        before = step
    status = stored.attrs["status"]
    row.require(status in (*get_args(Status), UNFINISHED), f"{status!r} is not a status")
    row.require(
        status != "converged" or step.time in _about(problem.clock.time, 2),
        f"it is called converged at t = {step.time:.9g}, before its end",
    )
    return EvolutionVerification(status, step.time_step, step.time)


def _check_step(
    problem: Evolving, elements: Elements, row: Row, before: TimeStep, step: TimeStep
) -> None:
    """The pair proves its gap for the step from the u before, and u is the pair's."""
    minimised, offset = problem.step(step.changes, before.u)
    proof = step.proof
    claims = Row({**row.values, **{name: proof[name] for name in PROVEN}, "continuous_lower": nan})
    best = Solution(proof["best_u"], step.flux, None, proof["w"], step.force)
    arrays.check_solution(Elements(minimised), claims, best)
    rest = scaled(best.u, LN10 * claims["log10_u_scale"])
    allowed = 8 * ROUNDING * (np.abs(offset) + np.abs(rest))
    is_same = np.array_equal(offset, proof["offset"]) and np.abs(offset + rest - step.u) <= allowed
    row.require(np.all(is_same), "u is not the one that the bounds belong to")
    width = claims["discrete_upper"] - claims["discrete_lower"]
    square = log(2 * problem.clock.dt) + log(width) + LN10 * claims["log10_energy_scale"]
    row.expect("error_bound", _about(before.error_bound + exp(square / 2)), "the bounds")
    row.expect("change", _about(_norm(elements, step.u - before.u)), "u")
    largest = before.proof["largest_change"] if before.time_step else 0.0
    row.require(proof["largest_change"] == max(largest, step.change), "largest_change is wrong")
    least = min(claims["gap"], exp(square - 2 * log(largest)) if largest else inf)
    row.expect("gap", Interval(_about(least).low, inf), "the bounds")
    row.require(step.gap <= step.tol, f"its gap of {step.gap:.3g} is above tol")


def _check_description(elements: Elements, row: Row, step: TimeStep) -> None:
    u, cells = step.u, step.mesh.cells
    row.expect("u_max", _about(float(np.hypot.reduce(np.abs(u), axis=1).max())), "u")
    integral = elements.source_load(u[cells]).sum(axis=0)
    allowed = _ROUGH * step.u_max * step.mesh.measure + 1e-300
    row.require(np.all(np.abs(integral - step.integral) <= allowed), "integral is not that of u")
    if step.time_step or not isnan(step.energy):
        row.expect("energy", _energy(elements.problem, elements, u), "u")


def _energy(problem: Problem, elements: Elements, u: Floats) -> Interval:
    p, mass, found = problem.p, problem.terms.mass, Interval(0.0, 0.0)
    if p < inf:
        slopes = norm(elements.in_metric(elements.gradient(u), -1))
        blur = 8 * ROUNDING * elements.gradient_size(u) / elements.stretches[0] + 1e-150
        low, high = (
            float(elements.volumes @ np.maximum(slopes + sign * blur, 0) ** p) / p
            for sign in (-1, 1)
        )
        found = Interval(
            min(low, 1e300) * (1 - _ROUGH), high * (1 + _ROUGH) if high < 1e290 else inf
        )
    if mass is not None:
        loads = elements.source_load(mass[:, None, None] * u[problem.mesh.cells])
        found += _about(float(np.sum(loads * u)) / 2)
    size = _ROUGH * float(np.sum(elements.load_size * np.abs(u)))
    return found - Interval.around(float(np.sum(elements.load * u)), size).scaled(elements.log_load)


def _norm(elements: Elements, u: Floats) -> float:
    size = float(np.abs(u).max()) or 1.0
    loads = elements.source_load((u / size)[elements.nodes])
    return size * float(np.sqrt(np.sum(loads * (u / size))))


def _about(value: float, times: float = 1.0) -> Interval:
    error = times * _ROUGH * abs(value) + 1e-300
    return Interval.around(value, error) if error < inf else Interval(value, value)
