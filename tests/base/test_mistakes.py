"""Input that is not laid out as skecg expects works, or is told how to."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skecg import (
    BandpassFilter,
    EMDDenoiser,
    OptunaSearch,
    RecordFeatures,
    Resampler,
    SWTShrink,
    WaveletWiener,
    presets,
)
from skecg.beats import classify_noise, detect_beats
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
    with pytest.raises(TypeError, match=r"Pass record\.signal"):
        EMDDenoiser(360).decompose(Record([0.0, 1.0], 360))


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


@pytest.mark.parametrize("layout", [np.array, list, pd.DataFrame, lambda X: X[0]])
def test_a_step_with_the_rate_from_before_resampling_is_told(noisy, layout):
    def run(fs):
        chain = make_pipeline(Resampler(360, 250), SWTShrink(), BandpassFilter(fs))
        output = "pandas" if layout is pd.DataFrame else "default"
        return chain.set_output(transform=output).fit_transform(layout(noisy))

    run(250)
    with pytest.warns(UserWarning, match="fs=360, but its input was resampled to 250 Hz"):
        run(360)


def test_a_resampled_array_is_an_ordinary_one_whose_parts_have_no_rate(noisy):
    result = Resampler(360, 250).transform(noisy)
    assert type(result) is np.ndarray
    result.flags.writeable = False
    result.flags.writeable = True
    frame = Resampler(360, 250).set_output(transform="pandas").transform(noisy)
    for halved in (result[:, ::2], frame.iloc[:, ::2]):
        BandpassFilter(125).transform(halved)  # a warning would fail the test
    with pytest.warns(UserWarning, match="RecordFeatures has fs=500"):
        RecordFeatures(500).fit(result)


def test_microvolts_are_not_taken_for_millivolts(clean):
    expected = classify_noise(clean[0], 360).baseline
    for factor in (1000, 0.001):
        with pytest.warns(UserWarning, match="x is not in mV"):
            classify_noise(factor * clean[0], 360)
        scaled = classify_noise(factor * clean[0], 360, baseline_shift=0.4 * factor)
        assert_array_equal(scaled.baseline, expected)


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


def test_a_score_weighs_each_record(noisy, clean):
    model = SWTShrink(360)
    first, second = (model.score(noisy[k], clean[k]) for k in (0, 1))
    assert model.score(noisy[:2], clean[:2], [3, 1]) == pytest.approx(
        (3 * first + second) / 4
    )
    with pytest.raises(ValueError, match="a number for each of the 2 records"):
        model.score(noisy[:2], clean[:2], [1])


def test_a_path_and_a_ragged_batch_are_named():
    with pytest.raises(ValueError, match=r"If 'a\.csv' is a file, .*read_record"):
        SWTShrink().transform("a.csv")
    with pytest.raises(ValueError, match="differ in length"):
        detect_beats([np.ones(900), np.ones(800)], 250)
