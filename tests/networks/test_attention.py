"""Attention against its definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import softmax

from skecg._networks.attention import attend


def by_definition(heads):
    query, key, value = heads.astype(float).transpose(2, 0, 3, 1, 4)
    scores = query @ key.swapaxes(2, 3) / np.sqrt(heads.shape[-1])
    return (softmax(scores, axis=-1) @ value).swapaxes(1, 2)


@given(n_steps=st.integers(1, 70), width=st.sampled_from([1, 5, 16, 24, 48]))
def test_each_step_gets_the_weighted_mean_of_the_values(n_steps, width):
    heads = np.random.default_rng(0).standard_normal((2, n_steps, 3, 2, width), "f4")
    assert_allclose(attend(heads), by_definition(heads), atol=3e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_scores_far_from_zero_neither_overflow_nor_vanish(sign):
    heads = np.random.default_rng(0).uniform(size=(1, 21, 3, 1, 1)).astype("f4")
    heads[:, :, 0], heads[:, :, 1, 0, 0] = sign, 1000 + 10 * np.arange(21)
    assert_allclose(attend(heads), by_definition(heads), atol=1e-6)


def test_a_window_that_is_not_finite_shows_it_and_spoils_no_other():
    heads = np.random.default_rng(0).standard_normal((2, 7, 3, 1, 4), "f4")
    heads[0, 3, 1] = np.nan
    found = attend(heads)
    assert np.isnan(found[0]).all()
    assert_allclose(found[1:], by_definition(heads[1:]), atol=3e-6)
