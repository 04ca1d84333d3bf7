"""Input that is not laid out as skecg expects works, or is told how to."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skecg import BandpassFilter, OptunaSearch, Resampler, SWTShrink, WaveletWiener, presets
from skecg.datasets import add_noise, make_ecg, remix
from skecg.io import Record
from skecg.metrics import blind_scorer, snr


@pytest.mark.parametrize("shape", [(4, 187, 1), (4, 250, 12), (400, 12), (5000, 18)])
def test_a_shape_that_looks_transposed_names_axis(shape):
    with pytest.warns(UserWarning, match="axis=-2"):
        SWTShrink().transform(np.ones(shape))
    for axis in (-2, -1):
        assert SWTShrink(axis=axis).transform(np.ones(shape)).shape == shape


def test_bad_axes_and_records_are_named():
    with pytest.raises(ValueError, match=r"axis is 2, but X has shape \(3, 9\)"):
        SWTShrink(axis=2).transform(np.ones((3, 9)))
    with pytest.raises(TypeError, match=r"Pass \[record.signal\]"):
        SWTShrink().transform(Record([0.0, 1.0], 360))


def test_the_leads_of_one_record_are_told_from_a_batch():
    WaveletWiener(250).transform(make_ecg(12, fs=250, random_state=0).data)
    with pytest.warns(UserWarning, match=r"Pass \[X\]"):
        WaveletWiener(250).transform(make_ecg(fs=250, n_leads=12, random_state=0).data[0])


def test_a_frame_indexed_by_time_keeps_its_index_and_columns(noisy):
    index = pd.date_range("2020", periods=3600, freq="4ms", name="time")
    frame = pd.DataFrame(noisy[:2].T, index, ["II", "V5"])
    cleaned = presets.clean(250, axis=0).set_output(transform="pandas").fit_transform(frame)
    assert (list(cleaned), cleaned.index.equals(index)) == (["II", "V5"], True)
    assert_array_equal(cleaned.T, presets.clean(250).transform(noisy[:2]))
    slower = Resampler(250, 50, axis=0).set_output(transform="pandas").fit_transform(frame)
    assert (list(slower), (slower.index == index[::5]).all()) == (["II", "V5"], True)


def test_what_is_no_table_stays_an_array_under_pandas_output(noisy):
    with sklearn.config_context(transform_output="pandas"):
        for X in (noisy[0], noisy[None]):
            assert presets.clean(360).fit_transform(X).shape == X.shape


def test_a_step_with_the_rate_from_before_resampling_is_told(noisy):
    make_pipeline(Resampler(360, 250), BandpassFilter(250)).fit_transform(noisy)
    with pytest.warns(UserWarning, match="resampled to 250 Hz"):
        make_pipeline(Resampler(360, 250), SWTShrink(), BandpassFilter(360)).fit_transform(
            noisy
        )


def test_functions_scorers_and_searches_take_an_axis(recorded):
    X, y = (signals[:, None] for signals in recorded)
    turned, model = X.swapaxes(1, 2), SWTShrink(250, axis=1)
    assert snr(y.swapaxes(1, 2), turned, axis=1) == snr(y, X)
    assert_array_equal(
        add_noise(turned, random_state=0, axis=1).swapaxes(1, 2),
        add_noise(X, random_state=0),
    )
    assert remix(turned, 250, axis=1).data.shape == turned.shape
    assert blind_scorer(model, turned) == blind_scorer(SWTShrink(250), X)
    for target in (None, y):
        found = OptunaSearch(model, n_trials=2, random_state=0)
        found.fit(turned, target if target is None else target.swapaxes(1, 2))
        expected = OptunaSearch(SWTShrink(250), n_trials=2, random_state=0).fit(X, target)
        assert_allclose(
            found.cv_results_["mean_test_score"], expected.cv_results_["mean_test_score"]
        )
