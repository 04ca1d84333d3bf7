"""A layer against its definition."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skecg._networks.convolution import Convolution


@given(
    n_steps=st.integers(1, 20),
    stride=st.sampled_from([1, 2, 4]),
    reach=st.integers(0, 2),
    n_inputs=st.integers(1, 5),
    n_outputs=st.sampled_from([1, 5, 16, 40]),
    rectify=st.booleans(),
    adds=st.booleans(),
)
def test_a_layer_is_its_sum(n_steps, stride, reach, n_inputs, n_outputs, rectify, adds):
    draw, n_taps = np.random.default_rng(0).standard_normal, stride + 2 * reach
    x, start = draw((2, n_steps * stride, n_inputs)), draw((2, n_steps, n_outputs))
    weight, bias = draw((n_outputs, n_taps * n_inputs)), draw(n_outputs)
    padded = np.pad(x, [(0, 0), (reach, reach), (0, 0)])
    inputs = [padded[:, k * stride :][:, :n_taps].reshape(2, -1) for k in range(n_steps)]
    expected = np.stack(inputs, axis=1) @ weight.T + bias
    expected = expected.clip(0) if rectify else expected
    onto = start.astype(np.float32) if adds else None
    found = Convolution(weight, bias, stride)(x.astype(np.float32), rectify, onto)
    assert_allclose(found, expected + adds * start, atol=1e-5)
