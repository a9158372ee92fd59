"""Strategies for exponents, intervals, and the numbers and fields at which integrands are tried."""

from math import inf, nextafter

import numpy as np
from hypothesis import strategies as st

from pkac.support.arrays import norm, times
from pkac.testing.strategies import magnitudes, seeds, values
from pkac.theory.integrand import Integrand

large_exponents = st.sampled_from([2.0, 2 + 1e-12, 2.001, 3.0, 1e4]) | magnitudes(0.31, 4)
small_exponents = st.sampled_from([1.05, 1.5, 2 - 1e-12]) | st.floats(1.05, 1.99)
exponents = large_exponents | small_exponents

# Products of four such numbers fit a double.
sizes = magnitudes(-60, 60) | magnitudes(-2, 2)
shares = st.sampled_from([0.0, 0.5, 1.0]) | st.floats(1e-9, 1)


def relaxed_side(p, lower=0.0, upper=inf):
    """The integrand that is relaxed: the one whose exponent is at most 2."""
    return (Integrand.dual if p >= 2 else Integrand.primal)(p, lower, upper)


@st.composite
def integrands(draw, open_ended=True):
    """Integrands with r ≤ 2. The interval may be a point, and may reach 0 and ∞."""
    lower, upper = sorted([draw(sizes), draw(sizes)])
    upper = draw(st.sampled_from([upper, upper, lower, inf]))
    lower = draw(st.sampled_from([lower, lower, 0.0])) if open_ended else lower
    return relaxed_side(draw(exponents), lower, upper)


def arguments(integrand):
    """Numbers t ≥ 0 of any size, near the ends of the interval, at them, and 0."""
    ends = [end for end in (integrand.lower, integrand.upper) if 0 < end < inf] or [1.0]
    edges = [0.0, *ends, *(nextafter(end, to) for end in ends for to in (0, inf))]
    near = st.builds(lambda end, factor: end * factor, st.sampled_from(ends), magnitudes(-1, 1))
    return near | sizes | st.sampled_from(edges)


@st.composite
def integrands_at(draw, count):
    """An integrand and so many arguments."""
    integrand = draw(integrands())
    return integrand, *(draw(arguments(integrand)) for _ in range(count))


@st.composite
def integrands_at_fields(draw, open_ended=True):
    """An integrand and two fields, which from cell to cell are aligned, opposed, close or apart."""
    integrand, rng = draw(integrands(open_ended)), np.random.default_rng(draw(seeds))
    shape = (24, draw(st.integers(1, 3)), draw(st.integers(2, 3)))
    lengths = [draw(arguments(integrand)) for _ in range(4)]
    one, other = values(rng, shape), values(rng, shape)
    other = times(rng.choice([-1, 1], 24), one) + times(rng.choice([0, 1e-3, 1e3], 24), other)
    return integrand, *(times(rng.choice(lengths, 24) / norm(x), x) for x in (one, other))
