"""The resampling kernel, against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from skecg._dsp.resampling import resample


@pytest.mark.parametrize("n_times", [2, 7, 1000])
@pytest.mark.parametrize(("up", "down"), [(18, 25), (25, 18), (1, 4), (45, 16)])
def test_it_is_resample_poly_with_mirrored_ends(up, down, n_times):
    x = np.random.default_rng(0).standard_normal((2, n_times))
    taps = signal.firwin(32 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 7.0))
    for phase in range(up):
        taps[phase::up] /= up * taps[phase::up].sum()
    expected = signal.resample_poly(x, up, down, axis=1, window=taps, padtype="symmetric")
    assert_allclose(resample(x, 20 * down, 20 * up), expected, atol=1e-12)
