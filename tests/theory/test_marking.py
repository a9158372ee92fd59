"""Dörfler's marking."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pkac
from pkac.scheme.bounds.bracket import Estimate
from pkac.scheme.estimators.marking import doerfler, largest_third, refined_within, sparing
from pkac.scheme.units.scale import Scale
from pkac.support.plugins import load_backend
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


def test_the_largest_third_takes_its_ties_along():
    assert largest_third(np.arange(9.0)).sum() == 3
    assert largest_third(np.array([1, 2, 3, 4, 5, 7 - 1e-9, 7, 8, 9])).sum() == 4


@pytest.mark.parametrize(("error", "count"), [(2.0, 43), (2.3, 56), (200.0, 90)])
def test_the_last_marking_takes_only_what_should_get_below_the_goal(error, count):
    """The share θ takes off 0.7 θ of the error, and the goal is 0.8 of ``adapt``."""
    cells = 1 + 1e-6 * np.arange(100)
    estimate = Estimate(cells, cells.sum(), Scale(), error, error)
    assert sparing(0.895, 1.75, estimate).sum() == count


@pytest.mark.parametrize(("value", "pieces"), [(5.9, 2), (6.1, 4), (17.9, 4), (18.1, 8), (1e3, 16)])
def test_a_cell_is_bisected_again_for_each_factor_three(value, pieces):
    space = load_backend("ngsolve")(pkac.domain("square", grid=4), "P1", "direct", 1)
    indicator = np.zeros(32)
    indicator[[0, -1]] = 2, value
    parents = refined_within(space, indicator, indicator > 0, 1000, depth=4)[1].parent_cell
    assert np.bincount(parents)[[0, -1]].tolist() == [2, pieces]
