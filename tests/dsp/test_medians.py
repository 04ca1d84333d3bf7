"""Every median against NumPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skecg._dsp import (
    median,
    median_of_largest,
    rough_median,
    rough_medians,
    row_medians,
    running_median,
)

VALUES = st.lists(st.integers(-3, 3) | st.floats(-9, 9), min_size=1, max_size=80)


def medians_around(values, reach):
    return [
        np.median(values[max(k - reach, 0) : k + reach + 1]) for k in range(len(values))
    ]


@given(VALUES)
def test_median_by_selection(values):
    assert median(np.array(values, float)) == pytest.approx(np.median(values))


@given(VALUES)
def test_row_medians(values):
    rows = np.array([values, np.square(values)], float)
    assert_allclose(row_medians(rows), np.median(rows, axis=1))


def test_rough_medians():
    sizes = np.abs(np.random.default_rng(0).standard_t(3, (20, 901)))
    assert_allclose(rough_medians(sizes), np.median(sizes, axis=1), rtol=0.005)
    assert_allclose(rough_medians(sizes), list(map(rough_median, sizes)), rtol=1e-12)


@given(VALUES, st.integers(0, 9))
def test_each_row_has_its_own_running_median(values, reach):
    rows = np.array([values, values[::-1]], float)
    assert_allclose(running_median(rows, reach), [medians_around(x, reach) for x in rows])


@given(st.lists(VALUES, min_size=1, max_size=4), st.integers(0, 9))
def test_a_running_median_stops_where_the_label_changes(parts, reach):
    labels = np.repeat(np.arange(len(parts)) % 2, list(map(len, parts)))
    expected = np.concatenate([medians_around(part, reach) for part in parts])
    assert_allclose(running_median(np.concatenate(parts), reach, labels), expected)


def test_the_median_of_the_largest():
    values = np.tile([5.0, 1, 9, 3, 8], (5, 1))
    found = median_of_largest(values, np.array([0, 1, 2, 3, 4]))
    assert found.tolist() == [9, 9, 8.5, 8, 6.5]
