"""What one step does, and what the steps do to the relaxed energy."""

from itertools import pairwise

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from pkac.support.arrays import inner, norm
from pkac.testing.harness import assert_at_most, assert_close, effort
from pkac.theory.curvature import Curvature
from tests.theory.discrete import Discrete
from tests.theory.problems import (
    backends,
    first_steps,
    intervals,
    last_step,
    methods,
    problems,
    schedules,
)


def saddle_point(exact, matrices, flux, gradient, u):
    """τ and v with M(τ − flux) = ∇v − gradient on each cell, div τ = −f, and v = u where fixed.

    Also the sizes of their errors, by Skeel's bound for rounding in each term of the equations.
    """
    space, free = exact.space, ~exact.fixed.ravel()
    derivative = np.einsum("cdn,ab->cadnb", space.gradients, np.eye(u.shape[1])).reshape(-1, u.size)
    derivative = derivative[:, free]
    divergence = derivative.T * np.repeat(exact.volumes, flux[0].size)
    zero = np.zeros((free.sum(), free.sum()))
    # Pivoting needs blocks of one size, so the first equation and v are divided by that of M.
    unit = np.abs(matrices).max()
    system = np.block([[block_diag(*matrices / unit), -derivative], [divergence, zero]])
    inverse = np.linalg.inv(system)
    inverse[:, : flux.size] /= unit
    inverse[flux.size :] *= unit

    def stacked(field, nodal):
        return np.concatenate([np.broadcast_to(field, flux.shape).ravel(), nodal.ravel()[free]])

    def apart(vector):
        nodal = np.zeros(u.size)
        nodal[free] = vector[flux.size :]
        return vector[: flux.size].reshape(flux.shape), nodal.reshape(u.shape)

    tau, change = apart(inverse @ stacked(space.gradient(u) - gradient, exact.residual(flux)))
    slopes = space.gradient_size(np.abs(u) + np.abs(change)).sum(axis=1, keepdims=True)
    stiffest = np.abs(np.linalg.inv(matrices)).max(axis=(1, 2), keepdims=True)
    slopes = slopes + np.abs(gradient)
    terms = stacked(slopes, exact.residual_size(np.abs(flux) + stiffest * slopes))
    return flux + tau, u + change, *apart(np.abs(inverse) @ terms)


@effort(0.6)
@given(
    problems(conditions=("whole", "side", "loaded side", "sliding")), methods, backends, st.data()
)
def test_a_step_solves_the_saddle_point_system(problem, method, backend, data):
    """The accelerated step goes towards that solution by the first of 1, ½, … that does no harm."""
    options = data.draw(st.just({}) | intervals.map(lambda eps: {"schedule": "fixed", "eps": eps}))
    steps = first_steps(problem, 6, method=method, backend=backend, **options)
    pairs = [(before, after) for before, after in pairwise(steps) if after.descent]
    assume(pairs)
    before, after = pairs[data.draw(st.integers(0, len(pairs) - 1))]
    exact = Discrete.around(before)
    relaxed, x, u = exact.relaxed(after), exact.field(before), exact.u(before)
    ends = np.array([[relaxed.lower], [relaxed.upper]])
    assume(not np.isclose(norm(x), ends, atol=0).any())  # The curvature jumps there.
    z = exact.space.gradient(u) if problem.p >= 2 else exact.flux(before)
    size = exact.flux_size(exact.flux(before, before.solution.flux), exact.dual)
    gap = exact.energy(before, before.eta2_iteration) / size
    damping = 0.1 * min(gap, 1) ** 0.4 * (problem.p >= 2)
    hessian = Curvature.at(relaxed, x, z * (method == "accelerated"), damping).hessian()
    hessian = hessian.dense(*x.shape[1:]).reshape(len(x), x[0].size, -1)
    if problem.p >= 2:
        flux, v, flux_size, u_size = saddle_point(exact, hessian, x, relaxed.stress(x), u)
        start, end, reached, size, energy = x, flux, exact.flux(after), flux_size, exact.dual_energy
        assert_close(exact.u(after), v, u_size + np.abs(u))
    else:
        inverse = np.linalg.inv(hessian)
        flux, v, flux_size, u_size = saddle_point(exact, inverse, relaxed.stress(x), x, u)
        start, end, reached, size, energy = u, v, exact.u(after), u_size, exact.primal_energy
        assert_close(exact.flux(after), flux, flux_size)
    lengths = 0.5 ** np.arange(30 if method == "accelerated" else 1)
    length = min(lengths, key=lambda s: np.abs(start + s * (end - start) - reached).max())
    assert_close(reached, start + length * (end - start), size + np.abs(start))
    first, first_size = exact.relaxed_energy(before, relaxed)
    for longer in lengths[lengths > length]:
        assert_at_most(first, energy(start + longer * (end - start), relaxed)[0], first_size)


@effort(0.3)
@given(problems(), intervals, backends)
def test_kacanovs_step_gains_half_its_squared_length(problem, eps, backend):
    """With the weight a of the step: J*(σ, a) − J*(σ′, a) = ½ ∫ a^(q−2) |σ − σ′|²."""
    exact = Discrete(problem)
    for before, after in pairwise(
        first_steps(problem, 5, method="kacanov", eps=eps, backend=backend)
    ):
        relaxed, x, y = exact.relaxed(after), exact.field(before), exact.field(after)
        (old, old_size), (new, new_size) = (
            exact.relaxed_energy(s, relaxed) for s in (before, after)
        )
        a = relaxed.clip(norm(x))
        reweighting = exact.volumes @ (relaxed.joint(norm(y), a) - relaxed(norm(y)))
        gain = exact.volumes @ (relaxed.coefficient(a) * inner(x - y, x - y)) / 2
        assert_close(old - new - reweighting, gain, old_size + new_size)


@effort(0.6)
@given(problems(), methods, schedules, st.none() | intervals, backends)
def test_the_relaxed_energy_never_rises(problem, method, schedule, eps, backend):
    """The interval only grows. Only the stretch of the default method may shrink it."""
    options = {"method": method, "schedule": schedule, "eps": eps, "backend": backend}
    stretches = (method, schedule) == ("accelerated", "adaptive")
    stretches &= problem.p < 2 or bool(problem.data.dirichlet.any())
    for before, after in pairwise(first_steps(problem, 12, **options)):
        assert after.descent or stretches
        if after.descent:
            exact = Discrete.around(before)
            narrow, wide = exact.relaxed(before), exact.relaxed(after)
            assert_at_most(wide.lower, narrow.lower, exact.blur * narrow.lower)
            assert_at_most(1 / wide.upper, 1 / narrow.upper, exact.blur / narrow.upper)
            (old, old_size), (new, new_size) = map(exact.relaxed_energy, (before, after))
            assert_at_most(new, old, old_size + new_size)


@effort(0.3)
@given(problems(), intervals, backends)
def test_the_error_decays_exponentially(problem, eps, backend):
    """Each step removes the share δ = (q − 1) (ε₋/ε₊)^(2−q) of the error, on any mesh."""
    exact, options = Discrete(problem), {"schedule": "fixed", "eps": eps, "backend": backend}
    least, size = exact.relaxed_energy(last_step(problem, **options))
    steps = first_steps(problem, 8, method="kacanov", **options)
    growth = exact.relaxed(steps[0]).growth
    delta = growth * (eps[0] / eps[1]) ** (1 - growth)
    for (old, old_size), (new, new_size) in pairwise(map(exact.relaxed_energy, steps)):
        assert_at_most(delta * (old - least), old - new, size + old_size + new_size)
