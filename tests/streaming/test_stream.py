import datetime
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skecg import (
    BandpassFilter,
    BaselineRemover,
    NeuralDenoiser,
    OptunaSearch,
    QualityMask,
    Resampler,
    Stream,
    SWTShrink,
    presets,
)
from skecg.datasets import add_noise, make_ecg
from skecg.io import Annotation, Record
from skecg.metrics import snr
from skecg.quality import signal_quality

FS = 250
ECG = make_ecg(fs=FS, duration=24, n_leads=2, random_state=0)
CLEAN = ECG.data[0]
X = add_noise(CLEAN, ["muscle", "respiration"], 6, fs=FS, random_state=0)


def whole(stream, x, axis=-1):
    return np.concatenate([stream.push(x), stream.flush()], axis=axis)


@settings(max_examples=12)
@given(st.lists(st.integers(0, 1500), max_size=8), st.sampled_from([0.3, 2]))
def test_cuts_and_pickling_change_nothing_and_no_sample_is_late(cuts, delay):
    x = X[:, :1500].copy()
    x[0, 400:480] = np.nan
    stream, parts, n_in = Stream(presets.clean(FS), delay), [], 0
    for chunk in np.split(x, sorted(cuts), axis=1):
        parts.append(stream.push(chunk))
        n_in, stream = n_in + chunk.shape[1], pickle.loads(pickle.dumps(stream))
        assert n_in - sum(part.shape[1] for part in parts) <= delay * FS
    result = np.hstack([*parts, stream.flush()])
    assert_array_equal(result, whole(stream, x))
    assert_array_equal(np.isnan(result), np.isnan(x))


@pytest.mark.parametrize(
    "model",
    [SWTShrink(FS), make_pipeline(Resampler(FS, 360), BandpassFilter(360, low=None))],
)
def test_a_method_of_short_reach_gives_what_it_gives_whole(model):
    assert snr(model.transform(X[0]), whole(Stream(model), X[0])) > 30


@pytest.mark.parametrize("make", [presets.clean, NeuralDenoiser])
def test_the_recommended_denoisers_lose_little(make):
    assert snr(CLEAN[1], whole(Stream(make(FS)), X[1])) > make(FS).score(X[1], CLEAN[1]) - 1


def test_a_stream_follows_motion_up_to_the_end_of_its_window():
    clean = BaselineRemover(250).transform(
        make_ecg(6, fs=250, duration=40, random_state=1).data
    )
    motion = np.random.default_rng(0).standard_normal(60_000)
    motion = BandpassFilter(250, low=1, high=3).transform(motion)
    noisy, model = add_noise(clean, motion, 0, fs=250, random_state=0), presets.clean(250)
    live = Stream(model)
    found = np.array([np.concatenate([live.push(x), live.flush()]) for x in noisy])
    later = np.s_[:, 15 * 250 :]
    assert (
        snr(clean[later], found[later])
        > snr(clean[later], model.transform(noisy)[later]) - 0.3
    )


def test_a_signal_that_ends_within_the_delay_is_cleaned_as_a_whole_record():
    x, model = X[0, : 6 * FS], presets.clean(FS)
    assert_allclose(whole(Stream(model, delay=30), x), model.transform(x), atol=1e-9)


def test_memory_is_constant_and_types_and_axes_are_kept():
    stream = Stream(BandpassFilter(FS, axis=0))
    sizes = [(stream.push(np.float32(X.T)), len(pickle.dumps(stream)))[1] for _ in range(4)]
    assert max(sizes) < min(sizes) + 100
    assert (stream.push([]).shape, stream.flush().dtype) == ((0, 2), np.float32)
    assert_array_equal(whole(stream, X.T, 0).T, whole(Stream(BandpassFilter(FS)), X))
    assert [len(stream.push(0.5)), len(stream.flush()), len(stream.flush())] == [0, 1, 0]


def test_beats_and_quality_are_followed():
    x = X[1].copy()
    x[3000:3600] = np.nan
    stream, beats, scores = Stream(presets.clean(FS), beats=True, quality=True), [], []
    for chunk in [*np.split(x, 30), None]:
        result = stream.flush() if chunk is None else stream.push(chunk)
        assert stream.quality_.shape == result.shape
        beats, scores = [*beats, *stream.beats_], [*scores, *stream.quality_]
    assert_allclose(beats, [b for b in ECG.beats[0] if not 3000 <= b < 3600], atol=3)
    assert np.abs(scores - signal_quality(x, FS)).mean() < 0.05


def test_mistakes_are_named(noisy):
    with pytest.raises(ValueError, match=r"at least 0\.1 s"):
        Stream(presets.clean(FS), 0.09)
    with pytest.raises(ValueError, match="at least 1 s"):
        Stream(QualityMask(FS), 0.5)
    with pytest.raises(ValueError, match="pass fs"):
        Stream(SWTShrink()).push(X)
    search = OptunaSearch(SWTShrink(360), n_trials=1)
    with pytest.raises(TypeError, match="a fitted search"):
        Stream(search)
    stream = Stream(search.fit(noisy, noisy))
    stream.push(noisy[:2])
    for chunk, message in ((noisy[0], "other leads"), ([[np.inf], [0]], "infinite")):
        with pytest.raises(ValueError, match=message):
            stream.push(chunk)


def test_a_chunk_with_time_first_is_told():
    with pytest.warns(UserWarning, match=r"shape \(36, 2\).*axis=0"):
        Stream(BandpassFilter(FS)).push(X.T[:36])
    with pytest.raises(ValueError, match="axis=0"):
        Stream(BandpassFilter(FS)).push(X.T)
    for chunk, axis in ((X.T[:36], -1), (np.zeros((12, 1)), None)):
        assert len(whole(Stream(BandpassFilter(FS), axis=axis), chunk)) == len(chunk)
    turned = whole(Stream(BandpassFilter(FS), axis=0), X.T, 0)
    assert_array_equal(turned.T, whole(Stream(BandpassFilter(FS)), X))


def test_a_stream_has_an_estimator_of_its_own():
    model = presets.clean(FS)
    stream = Stream(model)
    model.set_params(baseline__cutoff=4)
    assert_array_equal(whole(stream, X[0]), whole(Stream(presets.clean(FS)), X[0]))


def test_records_come_out_with_their_marks_and_times():
    chunks = [
        Record(
            x,
            FS,
            ["I", "II"],
            annotations=[Annotation(900, "N")],
            start_time=datetime.time(9),
        )
        for x in np.split(X, 6, axis=1)
    ]
    stream = Stream(make_pipeline(Resampler(target_fs=125), SWTShrink()), beats=True)
    parts = [*stream.push(chunks[:2])]
    assert_allclose(stream.beats_[:5], ECG.beats[0][:5] / 2, atol=4)
    with pytest.raises(TypeError, match="all Records or all arrays"):
        stream.push(X)
    with pytest.raises(ValueError, match="has the leads I, II, but the record has II, I"):
        stream.push(replace(chunks[0], leads=["II", "I"]))
    with pytest.raises(ValueError, match="the record is at 500 Hz"):
        stream.push(replace(chunks[0], fs=500))
    parts += [*map(stream.push, chunks[2:]), stream.flush()]
    arrays = Stream(make_pipeline(Resampler(FS, 125), SWTShrink(125)))
    assert_array_equal(np.hstack([part.signal for part in parts]), whole(arrays, X))
    starts = np.cumsum([0] + [part.signal.shape[1] for part in parts])
    marks = [
        s + m.sample
        for s, part in zip(starts, parts, strict=False)
        for m in part.annotations
    ]
    assert marks == list(range(450, 3000, 500))
    assert all(0 <= m.sample < p.signal.shape[1] for p in parts for m in p.annotations)
    assert (parts[-1].fs, parts[-1].start_time.second) == (125, starts[-2] // 125)
    assert stream.push(replace(chunks[0], fs=500)).fs == 125  # another signal, another rate


def test_the_axis_of_a_batch_puts_time_first_and_the_streams_own_counts_in_a_chunk():
    expected = whole(Stream(BandpassFilter(FS)), X)
    assert_array_equal(whole(Stream(BandpassFilter(FS, axis=1)), X.T, 0).T, expected)
    assert_array_equal(whole(Stream(BandpassFilter(FS), axis=1), X), expected)


def test_a_record_leaves_nothing_behind_and_an_empty_one_is_named():
    stream = Stream(SWTShrink(), fs=FS)
    expected = whole(stream, X[0])
    with pytest.raises(ValueError, match="X is empty"):
        BandpassFilter().transform(stream.push(Record(X[0, :99], FS)))
    stream.flush()
    assert_array_equal(whole(stream, X[0]), expected)
    infant = whole(Stream(SWTShrink(heart_rate=140), fs=FS), X[0])
    assert_array_equal(infant, whole(Stream(SWTShrink(FS, heart_rate=140)), X[0]))


def test_a_step_at_the_wrong_rate_is_told_as_in_a_pipeline():
    slipped = make_pipeline(Resampler(FS, 100), SWTShrink(FS))
    with pytest.warns(UserWarning, match="has fs=250, but its input was resampled to 100"):
        whole(Stream(slipped), X[0])
    with pytest.raises(ValueError, match="has fs=250, but its input is at 100 Hz"):
        Stream(slipped).push(Record(X[0], FS))
