import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skecg.beats import detect_beats
from skecg.datasets import add_noise, make_ecg
from skecg.io import Record
from skecg.measure import _reading, beat_table

ONSETS = np.arange(0.6, 9.4, 0.9)
BOUNDS = ["p_onset", "p_end", "qrs_onset", "qrs_end", "t_onset", "t_end"]
COLUMNS = ["sample", *BOUNDS, "label", "rr_ms", "pr_ms", "qrs_ms", "qt_ms", "quality"]


@pytest.mark.parametrize("fs", [128, 500, 2000])
@pytest.mark.parametrize("shape", [(0.14, 0.08, 0.36), (0.26, 0.13, 0.46)])
def test_the_waves_are_where_they_were_drawn(fs, shape, drawn):
    pr, qrs, qt = shape
    x, bounds = drawn(ONSETS, fs, pr=pr, qrs=qrs, qt=qt)
    table = beat_table(x, fs)
    assert list(table) == COLUMNS
    for name, seconds in bounds.items():
        assert_allclose(table[name] / fs, seconds, atol=0.02, err_msg=name)
    lengths = (
        table[["qrs_onset", "qrs_end", "t_end"]].to_numpy()
        - table[["p_onset", "qrs_onset", "qrs_onset"]].to_numpy()
    )
    assert_allclose(table[["pr_ms", "qrs_ms", "qt_ms"]], lengths / fs * 1000)
    assert_allclose(table["rr_ms"], [np.nan, *[900] * 9], atol=1000 / fs)
    assert set(table["label"]) == {"N"}


def test_unit_offset_and_polarity_do_not_matter(drawn):
    x, _ = drawn(ONSETS)
    for other in (-1e-6 * x, 1e4 * x + 2048):
        pd.testing.assert_frame_equal(beat_table(other, 500), beat_table(x, 500), atol=0.05)


def test_the_boundaries_of_cardiologists_are_found(real):
    for name in (71, 75, 80):
        record = real("ludb", name, leads="ii", annotators="ii")
        found = beat_table(record)[BOUNDS].to_numpy().ravel()
        marks = np.array([m.sample for m in record.annotations if m.symbol in "()"])
        errors = np.nanmin(np.abs(marks[:, None] - found), axis=1) / record.fs
        assert np.median(errors) < 0.012
        assert np.mean(errors < 0.05) > 0.9


def test_a_beat_without_a_p_wave_gets_none(drawn):
    x, _ = drawn(ONSETS, p=ONSETS[:5] - 0.16)
    assert beat_table(x, 500)["pr_ms"].isna().tolist() == [False] * 5 + [True] * 5


@pytest.mark.parametrize(("name", "symbol", "label"), [(221, "V", "V"), (100, "A", "S")])
def test_ectopic_beats_have_the_cardiologists_labels(name, symbol, label, real):
    record = real("mitdb", name, leads=0)
    n_times = 400_000 if label == "S" else 60_000
    marks = [
        m.sample for m in record.annotations if m.symbol == symbol and m.sample < n_times
    ]
    table = beat_table(record.signal[0, :n_times], 360)
    is_marked = np.abs(table["sample"].to_numpy()[:, None] - marks).min(axis=1) < 40
    assert np.sum(is_marked != (table["label"] == label)) <= 0.1 * len(marks)
    assert table["pr_ms"][table["label"] == "V"].isna().all()


def test_a_wave_lasts_from_the_early_leads_to_the_late_ones(drawn):
    narrow, wide = drawn(ONSETS + 0.03, qrs=0.07)[0], drawn(ONSETS, qrs=0.14)[0]
    record = Record([narrow, narrow, wide, wide, 0 * wide], 500, list("abcde"))
    widths = [beat_table(record, lead=lead)["qrs_ms"].median() for lead in ("a", "c", None)]
    assert widths[0] + 40 < widths[1] == pytest.approx(widths[2])


def test_a_noisy_lead_does_not_spoil_a_clean_one(drawn):
    x, _ = drawn(ONSETS)
    noise = 3 * np.random.default_rng(0).standard_normal(len(x))
    pd.testing.assert_frame_equal(beat_table([noise, x], 500), beat_table(x, 500))


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_no_interval_is_measured_across_a_gap(filler, drawn):
    x, _ = drawn(ONSETS)
    x[1800:3300] = filler  # from within a T wave
    table = beat_table(x, 500)
    assert_allclose(table["sample"] / 500, np.delete(ONSETS, [4, 5, 6]) + 0.04, atol=0.01)
    assert np.flatnonzero(table["rr_ms"].isna()).tolist() == [0, 4]
    assert np.flatnonzero(table["qt_ms"].isna()).tolist() == [3]


def test_blocks_join_without_a_seam(monkeypatch):
    ecg = make_ecg(fs=250, duration=60, heart_rate=100, ectopic_rate=0, random_state=0)
    whole = beat_table(ecg.data[0], 250)
    monkeypatch.setattr(_reading, "_BLOCK", 2.5)
    parts = beat_table(ecg.data[0], 250)
    assert_allclose(parts[["sample", "rr_ms"]], whole[["sample", "rr_ms"]])
    assert_allclose(parts["qrs_onset"], whole["qrs_onset"], atol=2)


def test_a_beat_at_a_seam_counts_once(drawn, monkeypatch):
    # One block marks every beat a little late and the next a little early, or the reverse.
    onsets, real = np.arange(0.96, 19, 1.0), _reading.WaveMap.beats
    monkeypatch.setattr(_reading, "_BLOCK", 10)
    for shifts in ([3, -3], [-3, 3]):
        monkeypatch.setattr(
            _reading.WaveMap, "beats", lambda waves, s=shifts: real(waves) + s.pop()
        )
        assert len(beat_table(drawn(onsets, seconds=20)[0], 500)) == len(onsets)


@pytest.mark.parametrize("step", [1e-9, 0.005])
def test_no_beat_is_made_up_in_a_long_standstill(drawn, step):
    onsets = np.r_[np.arange(0.6, 60, 0.8), np.arange(180.6, 239, 0.8)]
    x = np.round(drawn(onsets, 250, seconds=240)[0] / step) * step
    for found in (beat_table(x, 250)["sample"], detect_beats(x, 250)):
        assert_allclose(found / 250, onsets + 0.04, atol=0.02)


def assert_all_are_found(x, onsets):
    found = beat_table(x, 250), detect_beats(x, 250), detect_beats(x, 250, method="network")
    assert list(map(len, found)) == [len(onsets)] * 3


@pytest.mark.parametrize("size", [0.25, 0.09])
def test_small_escape_beats_are_kept(drawn, size):
    onsets = np.r_[np.arange(0.6, 30, 0.8), np.arange(33, 59, 3.0)]
    x = drawn(onsets, 250, seconds=60)[0] * np.repeat([1, size], [7750, 7250])
    assert_all_are_found(x, onsets)


def test_beats_are_kept_when_a_lead_in_a_smaller_unit_comes_off(drawn):
    onsets = np.r_[np.arange(0.6, 30, 0.8), np.arange(33, 59, 3.0)]
    x = drawn(onsets, 250, seconds=60)[0]
    assert_all_are_found([x, x * np.repeat([1000, np.nan], [7750, 7250])], onsets)


def test_no_t_wave_ends_after_the_next_complex_starts(real):
    table = beat_table(real("mitdb", 203).signal[0, : 900 * 360], 360)
    assert not (table["t_end"] > table["qrs_onset"].shift(-1)).any()


def test_a_path_is_sent_to_the_reader():
    with pytest.raises(TypeError, match="read_record"):
        beat_table("holter.edf")


def test_a_beat_that_is_given_twice_is_refused(drawn):
    with pytest.raises(ValueError, match="sample 720 twice"):
        beat_table(drawn(ONSETS)[0], 500, [320, 720, 720, 1120])


def test_beats_are_the_networks_or_the_callers(drawn):
    x, _ = drawn(ONSETS)
    table = beat_table(x, 500)
    assert_array_equal(table["sample"], detect_beats(x, 500, method="network"))
    given = beat_table(x, 500, table["sample"][2:] + 3)
    assert_array_equal(given["sample"], table["sample"][2:] + 3)
    assert_allclose(given["qt_ms"], table["qt_ms"][2:])


def test_a_mouse_is_measured_in_its_own_time(drawn):
    x, _ = drawn(ONSETS)
    human, mouse = beat_table(x, 500), beat_table(x, 4000, heart_rate=8 * 72)
    assert_allclose(8 * mouse[["rr_ms", "qt_ms"]], human[["rr_ms", "qt_ms"]])


@pytest.mark.parametrize(
    "x", [np.zeros(3000), np.full(3000, np.nan), [1.0], np.ones((2, 40))]
)
def test_no_signal_gives_an_empty_table(x):
    table = beat_table(x, 250)
    assert (list(table), len(table)) == (COLUMNS, 0)


@pytest.mark.filterwarnings("ignore:What is graded poor")
@settings(max_examples=25)
@given(
    st.integers(0, 999),
    st.integers(1, 3000),
    st.sampled_from([-6, 3, 30]),
    st.integers(1, 3),
)
def test_the_waves_of_any_strip_are_in_order(seed, n_times, snr, n_leads):
    x = make_ecg(
        fs=250, duration=12, n_leads=n_leads, ectopic_rate=0.3, random_state=seed
    ).data
    x = add_noise(x, "muscle", snr, fs=250, random_state=seed).reshape(n_leads, -1)
    table = beat_table(x[:, -n_times:], 250, axis=-1)
    for row in table[[*BOUNDS[:3], "sample", *BOUNDS[3:]]].to_numpy():
        assert (np.diff([0, *row[~np.isnan(row)], n_times - 1]) >= 0).all()


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        (np.zeros(999), {}, "fs"),
        (np.zeros(999), {"fs": 20}, "fs"),
        (np.zeros((999, 2)), {"fs": 250}, "axis"),
        (np.full(999, np.inf), {"fs": 250}, "infinite"),
        (np.zeros(999), {"fs": 250, "beats": [5, 1000]}, "beats"),
        (Record(np.zeros(999), 250), {"lead": "V1"}, "V1"),
        (Record(np.zeros(999), 250), {"fs": 500}, "250 Hz"),
    ],
)
def test_bad_input_is_refused(x, options, cause):
    with pytest.raises(ValueError, match=cause):
        beat_table(x, **options)


def test_tables_share_no_column_names():
    x = make_ecg(fs=250, random_state=0).data[0]
    first, second = (beat_table(x, 250).columns.values for _ in range(2))
    assert first is not second
    assert not isinstance(first, np.ndarray) or not np.shares_memory(first, second)
