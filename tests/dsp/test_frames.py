import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_array_equal

from skecg._dsp import sliding


@pytest.mark.parametrize("axis", [0, 1, -1])
@pytest.mark.parametrize("length", [1, 3, 4])
def test_sliding_windows_are_numpys(length, axis):
    x = np.arange(240.0).reshape(4, 6, 10)[:, :, ::2]
    assert_array_equal(sliding(x, length, axis), sliding_window_view(x, length, axis))
