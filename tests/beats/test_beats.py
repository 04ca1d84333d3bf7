import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skecg.beats import classify_noise, detect_beats, singular_points
from skecg.datasets import add_noise, make_ecg

BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ?")


def distances(marks, others):
    return np.abs(np.asarray(marks)[:, None] - others).min(axis=1)


def assert_same_beats(found, truth, tolerance, n_times):
    """Check both ways, but not the beats that an edge cuts."""
    for marks, others in ((found, truth), (truth, found)):
        whole = marks[(marks > 0.01 * n_times) & (marks < 0.99 * n_times)]
        assert distances(whole, others).max() <= tolerance


@pytest.mark.parametrize("fs", [100, 128, 360, 1000, 2000])
def test_marks_sit_on_the_peaks_at_any_rate_and_polarity(fs):
    ecg = make_ecg(4, fs=fs, duration=30, ectopic_rate=0.15, random_state=0)
    for x, truth in zip(ecg.data, ecg.beats, strict=True):
        found = detect_beats(x, fs)
        assert_same_beats(found, truth, 0.01 * fs, len(x))
        assert_array_equal(detect_beats(500 - 1e3 * x, fs), found)


@pytest.mark.parametrize("heart_rate", [25, 45, 150, 215])
def test_any_heart_rate_in_noise(heart_rate):
    ecg = make_ecg(
        fs=250, duration=40, heart_rate=heart_rate, ectopic_rate=0, random_state=1
    )
    x = add_noise(
        ecg.data[0], ["muscle", "mains", "respiration"], 6, fs=250, random_state=0
    )
    assert_same_beats(detect_beats(x, 250), ecg.beats[0], 5, len(x))


def test_a_wide_complex_tachycardia_is_not_taken_for_noise():
    phase = 2 * np.pi * 3.3 * np.arange(3600) / 360
    assert len(detect_beats(np.exp(2 * np.cos(phase)), 360)) in range(31, 35)


def test_strips_with_one_beat_or_none():
    ecg = make_ecg(fs=360, heart_rate=50, ectopic_rate=0, random_state=0)
    beat = ecg.data[0, ecg.beats[0][3] - 140 : ecg.beats[0][3] + 220]
    assert detect_beats(beat, 360).tolist() == [140]
    assert detect_beats(np.pad(beat, 3000), 360).tolist() == [3140]
    hiss = np.random.default_rng(0).standard_normal(3600)
    for x in (
        np.zeros(3600),
        np.full(3600, 0.1),
        np.full(99, np.nan),
        [1.0],
        hiss,
        np.arange(3600.0),
    ):
        assert len(detect_beats(x, 360)) == 0


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_gaps_and_flat_stretches_have_no_beats(filler):
    ecg = make_ecg(fs=360, duration=90, ectopic_rate=0, random_state=0)
    x, truth = ecg.data[0], ecg.beats[0]
    start, stop = truth[10] + 190, truth[80] - 110
    x[start:stop] = filler
    assert_same_beats(
        detect_beats(x, 360), truth[(truth < start) | (truth > stop)], 2, len(x)
    )


def test_a_burst_of_noise_does_not_stall_it():
    ecg = make_ecg(fs=360, duration=60, random_state=0)
    x, truth = ecg.data[0], ecg.beats[0]
    x[7000:7700] += 100 * np.random.default_rng(0).standard_normal(700)
    assert (
        distances(truth[(truth > 7900) & (truth < 21_500)], detect_beats(x, 360)).max() <= 3
    )


@given(
    st.lists(st.floats(-1e3, 1e3) | st.just(np.nan), min_size=1, max_size=400),
    st.sampled_from([50, 100, 360]),
)
def test_any_input_gives_ordered_marks(values, fs):
    beats = detect_beats(values, fs)
    assert (np.diff(beats) > 0).all()
    assert len(classify_noise(values, fs).gross) == len(beats)
    waves = singular_points(values, fs)
    assert (
        (waves.onsets >= 0)
        & (waves.onsets <= waves.peaks)
        & (waves.peaks <= waves.ends)
        & (waves.ends < len(values))
    ).all()


@pytest.mark.parametrize("name", [101, 107, 109, 119, 208])  # normal, paced, wide, ectopic
def test_detection_on_real_records(real, name):
    record = real("mitdb", name)
    truth = [m.sample for m in record.annotations if m.symbol in BEAT_SYMBOLS]
    found = detect_beats(record.signal[0], 360)
    assert np.mean(distances(truth, found) <= 54) > 0.993
    assert np.mean(distances(found, truth) <= 54) > 0.993


@pytest.mark.parametrize("function", [detect_beats, classify_noise, singular_points])
def test_bad_arguments(function):
    with pytest.raises(ValueError, match="pass fs"):
        function(np.zeros(99), None)
    with pytest.raises(ValueError, match=r"shape \(n_times,\)"):
        function(np.zeros((2, 2, 99)), 360)
    with pytest.raises(ValueError, match="infinite"):
        function([0, np.inf], 360)


@pytest.mark.parametrize("beats", [[5, 2], [100], [-1], [0.5]])
def test_given_beats_must_be_samples_in_order(beats):
    with pytest.raises(ValueError, match="beats must be"):
        classify_noise(np.zeros(99), 360, beats)


@pytest.mark.parametrize("fs", [360, 1080])
def test_each_kind_of_noise_raises_its_own_flag(fs):
    x, beats = np.zeros(360 * 30), np.arange(180, 360 * 30, 360)
    x[beats] = 1
    x[beats[12]] = 3
    x[beats[15] - 100 : beats[15] + 200] += 0.45
    x[beats[20] - 40 : beats[20] - 24 : 2] = 0.04  # travels 16 * 0.04
    x[beats[25] + 30 : beats[25] + 110 : 2] = 0.04  # travels 80 * 0.04
    x[beats[28] + 50] = np.nan
    flags = classify_noise(x.repeat(fs // 360), fs, beats * (fs // 360))
    flagged = [
        np.flatnonzero(getattr(flags, kind)).tolist()
        for kind in ("gross", "baseline", "pq", "st")
    ]
    assert flagged == [[12, 28], [15], [20], [25]]
    assert np.flatnonzero(~flags.clean_beats("pq", "st")).tolist() == [20, 25]
    assert np.flatnonzero(~flags.clean_samples().reshape(30, -1).all(axis=1)).tolist() == [
        12,
        15,
        20,
        25,
        28,
    ]


def test_record_203_is_flagged_about_as_in_the_paper(real):
    record = real("mitdb", 203)
    flags = classify_noise(
        record.signal[0],
        360,
        [m.sample for m in record.annotations if m.symbol in BEAT_SYMBOLS],
    )
    assert flags.gross.sum() == pytest.approx(86, rel=0.1)
    assert flags.baseline.sum() == pytest.approx(428, rel=0.1)


@pytest.mark.parametrize("fs", [100, 500, 2000])
def test_the_bounds_of_known_waves(fs):
    times, x = np.arange(10 * fs) / fs % 1, 0
    spans = {"P": (0.20, 0.30, 0.15), "QRS": (0.37, 0.46, 1.0), "T": (0.60, 0.80, -0.3)}
    for onset, end, height in spans.values():
        x = (
            x
            + height * np.sin(np.pi * np.clip((times - onset) / (end - onset), 0, 1)) ** 1.5
        )
    waves = singular_points(x, fs)
    assert waves.labels.tolist() == ["P", "QRS", "T"] * 10
    for label, (onset, end, _) in spans.items():
        assert waves.onsets[waves.labels == label] / fs % 1 == pytest.approx(
            onset, abs=0.025
        )
        assert waves.ends[waves.labels == label] / fs % 1 == pytest.approx(end, abs=0.025)


def test_waves_on_real_records(real):
    errors = {"p": [], "N": [], "t": []}
    for name in range(1, 8):
        record = real("ludb", name, leads="ii", annotators="ii")
        waves, marks = singular_points(record.signal[0], 500), record.annotations
        for before, mark in itertools.pairwise(marks):
            if before.symbol == "(":
                label = {"p": "P", "N": "QRS", "t": "T"}[mark.symbol]
                errors[mark.symbol].append(
                    np.abs(waves.onsets[waves.labels == label] - before.sample).min(
                        initial=999
                    )
                )
    assert max(errors["N"]) <= 25
    assert np.median(errors["p"]) <= 8
    assert np.median(errors["t"]) <= 15
