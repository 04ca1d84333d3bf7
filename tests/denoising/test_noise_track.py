import numpy as np
import pytest
from numpy.testing import assert_allclose

from skecg.denoising._noise_track import add_shares


@pytest.mark.parametrize(("cell", "n_times"), [(8, 40), (9, 40), (8, 33), (40, 40)])
def test_shares_follow_a_line_between_the_centres_of_cells(cell, n_times):
    rng, centres = np.random.default_rng(0), np.arange(0, n_times, cell) + cell // 2
    shares, (x, out) = rng.random((3, len(centres))), rng.random((2, 3, n_times))
    expected = out + x * [np.interp(np.arange(n_times), centres, row) for row in shares]
    add_shares(shares, cell, x, out)
    assert_allclose(out, expected)
