"""Leads that come off, jumps, pacing spikes and fast hearts."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skecg import (
    AFSModified,
    BandpassFilter,
    BaselineRemover,
    DWTShrink,
    EMDDenoiser,
    NeuralDenoiser,
    RecordFeatures,
    RecursiveAFS,
    Resampler,
    Stream,
    SWTShrink,
    presets,
)
from skecg.beats import classify_noise, detect_beats, singular_points
from skecg.datasets import add_noise, make_ecg
from skecg.io import Record
from skecg.metrics import snr
from skecg.quality import assess, signal_quality

FS = 360
ECG = make_ecg(fs=FS, duration=20, n_leads=3, ectopic_rate=0, random_state=0)
CLEAN, BEATS = BaselineRemover(FS).transform(ECG.data)[0], ECG.beats[0][1:]
X = add_noise(CLEAN, "white", 25, random_state=0)
MAKERS = [presets.clean, NeuralDenoiser, BandpassFilter, SWTShrink]


def spoilt(kind):
    x = X.copy()
    if kind == "jump":
        x[1, 8 * FS :] += 30
    else:
        x[1, 8 * FS : 12 * FS] = -40 + (kind == "humming") * np.sin(np.arange(4 * FS)) / 5
    if kind == "ramp":
        x[1, 8 * FS - 40 : 8 * FS] = np.linspace(0, -40, 40)
    return x


@pytest.mark.parametrize("kind", ["flat", "humming", "ramp", "jump"])
@pytest.mark.parametrize("make", MAKERS)
def test_a_lead_that_comes_off_spoils_nothing_a_second_away(make, kind):
    result, expected = (make(FS).transform(x[None])[0] for x in (spoilt(kind), X))
    expected[1, 8 * FS :] += 30 * (kind == "jump" and make is SWTShrink)
    is_far = np.abs(np.arange(20 * FS) / FS - 10) > 3
    assert np.abs(result - expected)[:, is_far].max() < 0.15
    assert np.abs(result - expected)[[0, 2]].max() < 0.15
    assert np.isfinite(result).all()
    if kind == "flat":  # no beat is made up there
        assert np.ptp(result[1, 8 * FS : 12 * FS]) < 1e-3


@pytest.mark.parametrize("is_held", [False, True])
@pytest.mark.parametrize("seed", [0, 2])
def test_a_lead_that_goes_still_at_its_own_level_gets_no_waves_of_the_others(seed, is_held):
    clean = make_ecg(3, fs=FS, duration=20, random_state=seed).data
    x = add_noise(clean, "white", 24, fs=FS, random_state=seed)
    x[1, 8 * FS : 12 * FS] = is_held * x[1, 8 * FS]
    result = presets.clean(FS).transform(x[None])[0]
    assert np.ptp(result[1, 9 * FS : 11 * FS]) < 0.01


@pytest.mark.parametrize("value", [-9999, -32768, 2**31])
@pytest.mark.parametrize("starts", [[8], [4, 8, 12], [19.4]])
def test_a_dropout_of_any_depth_stays_local(starts, value):
    times = np.arange(20 * FS) / FS - np.array(starts)[:, None]
    x = np.where(((times >= 0) & (times < 0.4)).any(axis=0), value, X[1])
    error = BandpassFilter(FS).transform(x) - BandpassFilter(FS).transform(X[1])
    assert np.abs(error)[(np.abs(times - 0.2) > 1.2).all(axis=0)].max() < 0.15


def test_an_ecg_beside_a_far_louder_hum_is_no_padding():
    times = np.arange(20 * FS) / FS
    x = np.where(np.abs(times - 10) < 3, 100 * np.sin(2 * np.pi * 50 * times) - 300, X[1])
    error = BandpassFilter(FS).transform(x) - BandpassFilter(FS).transform(X[1])
    assert np.abs(error)[np.abs(times - 10) > 4].max() < 0.15


@pytest.mark.parametrize("method", ["fast", "network"])
@pytest.mark.parametrize("value", [np.nan, 0, 5])
@pytest.mark.parametrize("seconds", [1.2, 3, 9])
def test_a_noisy_lead_shows_the_beats_that_a_clear_one_has_lost(seconds, value, method):
    x = np.array([CLEAN[1], add_noise(CLEAN[1], "white", 9, random_state=0)])
    x[0, 5 * FS : round((5 + seconds) * FS)] = value
    assert_allclose(detect_beats(x, FS, method=method), ECG.beats[0], atol=3)


@pytest.mark.parametrize("make", MAKERS)
def test_pacing_spikes_pass_untouched_and_bend_nothing(make):
    spikes = np.zeros(20 * FS)
    spikes[BEATS - 58] = 6
    assert_allclose(
        make(FS).transform(X[1] + spikes) - spikes, make(FS).transform(X[1]), atol=0.1
    )


@pytest.mark.parametrize("fs", [100, 128, 500, 2000])
def test_sharp_beats_and_noise_are_no_faults(fs):
    noisy = add_noise(
        make_ecg(10, fs=fs, random_state=0).data,
        ["muscle", "motion"],
        3,
        fs=fs,
        random_state=0,
    )
    assert_array_equal(
        BandpassFilter(fs).transform(noisy),
        BandpassFilter(fs, faults=False).transform(noisy),
    )


def test_beats_are_found_under_pacing_and_beside_a_lead_that_is_off():
    paced = X[1].copy()
    paced[BEATS - 58] += 6
    assert_allclose(detect_beats(paced, FS)[-len(BEATS) :], BEATS, atol=1)
    outside = BEATS[(BEATS < 8 * FS) | (BEATS > 12 * FS)]
    found = detect_beats(spoilt("flat")[1], FS)
    assert_allclose(found[found > BEATS[0] - 9], outside, atol=1)
    found = detect_beats(spoilt("flat").T, FS, axis=0)  # the other leads fill in
    assert_allclose(found[found > BEATS[0] - 9], BEATS, atol=4)


def test_the_network_finds_beats_that_bursts_hide():
    burst = np.random.default_rng(0).standard_normal(20 * FS) * (
        np.arange(20 * FS) % 700 < 130
    )
    errors = {}
    for method in ("fast", "auto"):
        found = detect_beats(CLEAN[1] + 0.9 * burst, FS, method=method)
        distances = np.abs(found[:, None] - ECG.beats[0])
        errors[method] = sum((distances.min(axis=axis) > 27).sum() for axis in (0, 1))
    assert 2 * errors["auto"] < errors["fast"]


def test_a_buzz_between_human_beats_is_no_mouse():
    buzz = 0.1 * np.sin(2 * np.pi * 18 * np.arange(4 * FS) / FS) ** 7
    for x in make_ecg(3, fs=FS, duration=4, random_state=0).data:
        presets.clean(FS).transform(x + buzz)  # a warning would fail the test


@pytest.mark.parametrize("name", ["JS00029", "JS00069"])
def test_the_waves_of_atrial_flutter_are_no_fast_heart(real, name):
    beats = detect_beats(real("chapman", name, leads="V1"))  # a warning would fail the test
    assert len(beats) < 20


def test_a_mouse_needs_its_heart_rate_and_is_told_so():
    x = add_noise(CLEAN[1], "white", 20, random_state=0)
    calls = [
        lambda **rate: presets.clean(8 * FS, **rate).transform(x),
        lambda **rate: detect_beats(x, 8 * FS, **rate),
        lambda **rate: signal_quality(x, 8 * FS, **rate),
    ]
    for call in calls:
        with pytest.warns(UserWarning, match="Pass heart_rate="):
            call()
    cleaned, beats, quality = (call(heart_rate=600) for call in calls)
    assert snr(CLEAN[1], cleaned) > 20
    assert_allclose(beats, ECG.beats[0], atol=2)
    assert quality.min() > 0.9


def test_pacing_in_two_chambers_does_not_depend_on_the_batch():
    X = make_ecg(4, fs=128, heart_rate=90, ectopic_rate=0, random_state=0).data
    spikes = np.zeros(X.shape[1])
    for delay in (0.3, 0.46):
        spikes[(np.arange(delay, 9.9, 2 / 3) * 128).astype(int)] = 20
    model, paced = BandpassFilter(128), X + spikes
    alone = model.transform(paced[0])
    assert_array_equal(model.transform([paced[0], *X])[0], alone)
    assert_array_equal(model.transform(np.tile(paced[0], (3, 1)))[2], alone)
    assert model.transform(spikes + X[0].mean())[spikes > 0] == pytest.approx(20, abs=0.01)


@pytest.mark.parametrize("fs", [128, 300, 1000])
@pytest.mark.parametrize("rate", [260, 300, 400])
def test_a_heart_that_is_too_fast_is_told_and_then_followed(fs, rate):
    made = make_ecg(fs=500, heart_rate=150, duration=20, ectopic_rate=0, random_state=0)
    x = Resampler(500 * rate / 150, fs).transform(made.data[0])
    with pytest.warns(UserWarning, match="Pass heart_rate=") as caught:
        detect_beats(x, fs)
    advised = re.search(r"heart_rate=(\d+)", str(caught[0].message))[1]
    assert int(advised) == pytest.approx(rate, rel=0.08)
    assert caught[0].filename == __file__
    if fs >= 300:
        assert len(detect_beats(x, fs, heart_rate=rate)) == pytest.approx(
            len(made.beats[0]), abs=1
        )


def test_a_fast_spell_or_a_fast_record_among_others_is_noticed():
    slow = make_ecg(fs=FS, duration=25, ectopic_rate=0, random_state=0).data[0]
    fast = make_ecg(
        fs=FS / 2, heart_rate=150, duration=50, ectopic_rate=0, random_state=0
    ).data[0]
    with pytest.warns(UserWarning, match="Pass heart_rate="):
        detect_beats(
            np.concatenate([slow, fast[: 6 * FS], slow[: 9 * FS]]), FS, method="fast"
        )
    with pytest.warns(UserWarning, match="Pass heart_rate="):
        presets.clean(FS).transform([slow, slow, fast, fast])


@pytest.mark.parametrize(
    "call",
    [
        lambda **pace: detect_beats(X[1], **pace),
        lambda **pace: signal_quality(X[1], **pace),
        lambda **pace: singular_points(X[1], **pace),
        lambda **pace: RecordFeatures(**pace).fit(X),
        lambda **pace: Stream(SWTShrink(**pace), beats=True).push(X),
    ],
)
def test_a_rate_that_is_too_low_for_a_heart_is_named_as_given(call):
    with pytest.raises(ValueError, match="at least 375 Hz for heart_rate=540; got 300"):
        call(fs=300, heart_rate=540)
    with pytest.raises(ValueError, match="fs must be a number of at least 50; got 40"):
        call(fs=40)


@pytest.mark.parametrize(
    "make",
    [
        *(BaselineRemover, SWTShrink, DWTShrink, AFSModified, RecursiveAFS, EMDDenoiser),
        *(presets.smital, presets.olarte, presets.zago),
    ],
)
def test_a_faster_heart_is_treated_as_a_human_one_in_slow_motion(make):
    x = spoilt("jump")[1]
    assert_array_equal(make(8 * FS, heart_rate=8 * 72).transform(x), make(FS).transform(x))


def test_the_waves_and_flags_of_a_faster_heart():
    mouse = {"fs": 8 * FS, "heart_rate": 8 * 72}
    assert_array_equal(singular_points(X[1], **mouse).ends, singular_points(X[1], FS).ends)
    x = spoilt("jump")[1] + np.sin(np.arange(20 * FS) / 2) / 9
    assert_array_equal(classify_noise(x, **mouse).st, classify_noise(x, FS).st)
    slow, fast = assess(Record(x, FS)), assess(Record(x, 8 * FS), heart_rate=8 * 72)
    assert_allclose(fast[["start", "end"]] * 8, slow[["start", "end"]])
    with pytest.raises(ValueError, match=r"below 3\.6 Hz for fs=100 and heart_rate=1000"):
        BaselineRemover(100, cutoff=4, heart_rate=1000).fit(x)
