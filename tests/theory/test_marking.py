"""Dörfler's marking."""

from fractions import Fraction
from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pkac.scheme.estimators.marking import doerfler
from pkac.testing.harness import effort


@effort(2)
@given(
    st.lists(st.integers(0, 4) | st.integers(0, 10**6), min_size=1, max_size=8).filter(any),
    st.integers(1, 16),
    st.integers(-900, 900),
)
def test_doerflers_set_is_the_smallest_up_to_ties(numbers, sixteenths, power):
    """Whole numbers times a power of two, so that every sum is exact."""
    wanted = Fraction(sixteenths, 16) * sum(numbers)
    fewest = next(k for k in range(9) if any(sum(s) >= wanted for s in combinations(numbers, k)))
    last = sorted(numbers)[-fewest]
    marked = doerfler(np.array(numbers) * 2.0**power, sixteenths / 16)
    assert marked.tolist() == [number >= last for number in numbers]


def test_rounding_does_not_break_a_tie():
    assert doerfler(np.array([1, 1 + 1e-12, 1 - 1e-12, 0.999]), 0.1).tolist() == [1, 1, 1, 0]
