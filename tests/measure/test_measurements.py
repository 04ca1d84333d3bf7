import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skecg import Measurements
from skecg.io import Record, read_record
from skecg.measure import _reading, beat_table
from skecg.measure._labels import cues_of, labels_of
from skecg.measure._summary import _without_doubled
from skecg.measure._variability import variability

ONSETS = np.arange(0.6, 9.4, 0.8)
LONG = np.arange(0.6, 29.4, 0.8)


def measure(x, fs=None, **options):
    model = Measurements(fs, **options).set_output(transform="pandas")
    return model.transform([x]).iloc[0]


def test_a_drawn_ecg_has_the_figures_that_it_was_drawn_with(drawn):
    x = drawn(ONSETS, pr=0.18, qrs=0.1, qt=0.4)[0]
    row, beats, names = measure(x, 500), beat_table(x, 500), ["pr_ms", "qrs_ms", "qt_ms"]
    assert_allclose(row[names], beats[names].median())
    assert row["p_ms"] == pytest.approx(2 * (beats["p_end"] - beats["p_onset"]).median())
    assert_allclose(
        row[["qtc_ms", "qtc_bazett_ms"]] / row["qt_ms"], [1.0772, 1.118], atol=1e-3
    )
    exact = {"duration_s": 10, "usable_percent": 100, "n_beats": 11, "heart_rate_bpm": 75}
    exact |= {"n_pauses": 0, "n_ventricular": 0, "n_supraventricular": 0}
    assert row[list(exact)].to_dict() == pytest.approx(exact, abs=0.1)
    # These need a longer record, or the names of its leads.
    assert (
        row[["hf_ms2", "sdann_ms", "triangular_index", "qrs_axis_deg", "st_ii_mv"]]
        .isna()
        .all()
    )


@pytest.mark.parametrize("degrees", [-60, 15, 110])
@pytest.mark.parametrize("leads", [["I", "II"], ["I", "aVF"], ["aVL", "III", "aVF", "V1"]])
def test_the_axis_is_that_of_the_dipole(degrees, leads, drawn):
    x, angle = drawn(ONSETS)[0], np.radians(degrees)
    one, two = np.cos(angle), np.cos(angle - np.pi / 3)
    gains = {
        "I": one,
        "II": two,
        "III": two - one,
        "aVL": one - two / 2,
        "aVF": two - one / 2,
    }
    signal = np.outer([gains.get(lead, -2) for lead in leads], x)
    assert measure(signal, 500, leads=leads)["qrs_axis_deg"] == pytest.approx(
        degrees, abs=1
    )


@pytest.mark.parametrize("gains", [(1, 0.2, -0.8, -0.3, 0.9), (0, 1, 1, -0.5, 1)])
def test_swapped_or_dead_limb_leads_give_no_axis(gains, drawn):
    signal, leads = np.outer(gains, drawn(ONSETS)[0]), ["I", "II", "III", "aVL", "aVF"]
    assert np.isnan(measure(signal, 500, leads=leads)["qrs_axis_deg"])


def test_strong_hum_is_removed_first(drawn):
    x = drawn(ONSETS)[0]
    row = measure(x + 2 * np.sin(2 * np.pi * 50 * np.arange(5000) / 500), 500)
    names = ["usable_percent", "heart_rate_bpm", "pr_ms", "qt_ms"]
    assert_allclose(row[names], measure(x, 500)[names], rtol=0.03)


def test_an_interval_with_a_missed_beat_in_it_is_unknown(drawn):
    beats = np.delete(np.round(500 * ONSETS + 20), 5)
    assert np.flatnonzero(
        beat_table(drawn(ONSETS)[0], 500, beats)["rr_ms"].isna()
    ).tolist() == [0, 5]


def test_a_series_is_one_lead_and_a_frame_keeps_its_index(drawn):
    model, x = Measurements(500).set_output(transform="pandas"), drawn(ONSETS)[0]
    assert_array_equal(model.fit_transform(pd.Series(x)), [measure(x, 500)])
    assert list(model.transform(pd.DataFrame([x, x], ["a", "b"])).index) == ["a", "b"]


def test_st_levels_are_in_millivolts_by_lead(drawn):
    leads = [drawn(ONSETS, sizes={"st": st})[0] + 3 for st in (0.2, -0.1, 0)]
    row = measure(Record(leads, 500, ["V2", "MLII", "chest"]))
    names = ["st_v2_mv", "st_ii_mv", "st_highest_mv", "st_lowest_mv", "st_v1_mv"]
    assert_allclose(row[names], [0.2, -0.1, 0.2, -0.1, np.nan], atol=0.015)
    for other_unit in (1000 * leads[0], 1000 * leads[2], leads[0] / 1000):
        assert np.isnan(measure(other_unit, 500)["st_highest_mv"])
    in_counts = measure(Record(200 * leads[0], 500, ["V2"], ["counts"]))
    assert in_counts.filter(like="st_").drop("longest_rr_ms").isna().all()


def test_the_leads_of_a_table_are_taken_by_their_names(drawn):
    levels = {"V2": 0.2, "II": -0.1, "I": 0}
    table = pd.DataFrame({k: drawn(ONSETS, sizes={"st": v})[0] for k, v in levels.items()})
    names = ["st_v2_mv", "st_ii_mv"]
    for leads in (None, ["II", "I", "V2"], ["II", "V2"]):
        for x, axis in ((table, 0), (table.T, None)):
            row = measure(x, 500, axis=axis, leads=leads)
            assert_allclose(row[names], [0.2, -0.1], atol=0.015)
    unnamed = table.set_axis(["ch1", "ch2", "ch3"], axis=1)
    row = measure(unnamed, 500, axis=0, leads=["II", "V2", "I"])
    assert_allclose(row[names], [-0.1, 0.2], atol=0.015)
    with pytest.raises(ValueError, match="V1, V3, V4 are missing"):
        measure(table, 500, axis=0, leads=["V1", "V3", "V4"])


@pytest.mark.parametrize("p", [LONG - 0.16, None])
def test_a_standstill_is_a_pause_and_no_part_of_the_variability(p, drawn):
    row = measure(drawn(np.delete(LONG, slice(10, 22)), seconds=30, p=p)[0], 500)
    assert (row["n_pauses"], row["longest_rr_ms"]) == (1, pytest.approx(10_400, abs=4))
    assert row["sdnn_ms"] < 2


def test_a_record_that_ends_in_asystole_has_a_pause(drawn):
    row = measure(drawn(LONG[:25], seconds=30)[0], 500)
    assert (row["n_pauses"], row["longest_rr_ms"]) == (1, pytest.approx(10_160, abs=10))


@pytest.mark.parametrize("fault", ["gap", "flat", "noise", "hum", "sway"])
def test_a_lost_stretch_is_no_pause(fault, drawn):
    x = drawn(LONG, seconds=30)[0]
    noise = 5 * np.random.default_rng(0).standard_normal(4000)
    hum, sway = np.sin(2 * np.pi * np.outer([50, 0.5], np.arange(4000)) / 500)
    faults = {"gap": np.nan, "flat": 0, "noise": noise, "hum": 0.3 * hum, "sway": 3 * sway}
    x[5000:9000] = faults[fault]
    row = measure(x, 500)
    assert (row["n_pauses"], row["heart_rate_bpm"]) == (0, pytest.approx(75, abs=0.1))


@pytest.mark.parametrize(
    ("fault", "seen"), [([np.nan], 10.4), ([4, 2], 5.8), ([np.nan] * 50, 5.8)]
)
def test_a_brief_fault_does_not_hide_a_standstill(fault, seen, drawn):
    x = drawn(np.delete(LONG, slice(10, 22)), seconds=30)[0]
    other = x / 2
    x[6150 : 6150 + len(fault)] = fault
    assert measure(x, 500)["longest_rr_ms"] == pytest.approx(1000 * seen, abs=150)
    if np.isnan(fault[0]):  # another lead fills the gap
        both = measure(np.array([x, other]), 500)
        assert both["longest_rr_ms"] == pytest.approx(10_400, abs=4)


def test_lost_samples_do_not_lose_the_rate(drawn):
    x = drawn(LONG, seconds=30)[0]
    x[::397] = np.nan
    assert measure(x, 500)["heart_rate_bpm"] == pytest.approx(75, abs=0.1)


def test_qt_is_corrected_by_the_true_and_usual_interval(drawn):
    dropped = measure(drawn(np.delete(ONSETS, [4, 5]), p=ONSETS - 0.16)[0], 500)
    infant = measure(drawn(ONSETS)[0], 1000, heart_rate=150)
    factors = [row["qtc_bazett_ms"] / row["qt_ms"] for row in (dropped, infant)]
    assert_allclose(factors, [0.8**-0.5, 0.4**-0.5], rtol=0.002)


def test_an_early_beat_is_counted_and_left_out_of_the_variability(drawn):
    onsets = LONG - 0.3 * (np.arange(len(LONG)) == 20)
    row = measure(drawn(onsets, seconds=30, qt=0.33, pr=0.14)[0], 500)
    assert row["n_supraventricular"] == 1
    assert max(row["sdnn_ms"], row["rmssd_ms"]) < 2


def test_a_run_of_early_beats_is_left_out_to_its_end(drawn):
    onsets = np.cumsum([0.8] * 20 + [0.45] * 30 + [1.0] + [0.8] * 20)
    row = measure(drawn(onsets, seconds=47, qt=0.3, pr=0.13)[0], 500)
    assert row["n_supraventricular"] == 30
    assert row["sdnn_ms"] < 2


@pytest.mark.parametrize("goes_on", [True, False])
def test_a_standstill_of_many_blocks_is_one_pause(drawn, monkeypatch, goes_on):
    monkeypatch.setattr(_reading, "_BLOCK", 30)
    onsets = np.r_[LONG, 150 + LONG] if goes_on else LONG
    row = measure(drawn(onsets, 250, seconds=180)[0], 250)
    assert row["n_pauses"] == 1
    seconds = (150.6 if goes_on else 180) - LONG[-1]
    assert row["longest_rr_ms"] == pytest.approx(1000 * seconds, abs=100)


@pytest.mark.parametrize("seconds", [4, 10, 40])
def test_a_pause_lowers_the_heart_rate(drawn, seconds):
    onsets = np.r_[LONG, 30 + seconds + LONG]
    row = measure(drawn(onsets, 250, seconds=60 + seconds)[0], 250)
    assert row["heart_rate_bpm"] == pytest.approx(60 / np.diff(onsets).mean(), rel=0.05)
    assert row["n_pauses"] == 1


@pytest.mark.filterwarnings("ignore:.*ventricular fibrillation")
def test_small_waves_of_a_tachycardia_are_no_pause(real):
    record = real("vfdb", 423)
    middles = _reading.read_beats(record.signal, 250).pauses.mean(axis=1)
    latest = np.searchsorted([mark.sample for mark in record.annotations], middles) - 1
    rhythms = {record.annotations[k].note for k in latest}
    assert "(ASYS" in rhythms
    assert "(VT" not in rhythms


def test_a_value_that_is_held_for_lost_samples_is_a_gap(drawn):
    x, _ = drawn(LONG, seconds=30)
    for start in np.round((LONG[5::10] - 0.05) * 500).astype(int):
        x[start : start + 100] = x[start - 1]
    assert measure(x, 500)["heart_rate_bpm"] == pytest.approx(75, abs=0.1)


def test_a_held_value_makes_no_pause_in_a_coarse_holter(real):
    x = real("svdb", 811).signal[0, : 120 * 128].copy()
    for start in beat_table(x, 128)["sample"][10::20] - 13:
        x[start : start + 26] = x[start]
    assert measure(x, 128)["n_pauses"] == 0


def test_long_intervals_that_come_with_every_breath_are_kept():
    nn = np.tile([600.0, 550, 620, 1150], 10)
    assert_array_equal(_without_doubled(nn), nn)
    nn[3:-4:4] = 600
    assert np.flatnonzero(np.isnan(_without_doubled(nn))).tolist() == [39]


def test_the_flat_baseline_of_a_coarse_lead_is_no_gap(drawn):
    x = np.round(drawn(LONG, seconds=29.5)[0] / 0.04) * 0.04
    assert measure(x, 500)["usable_percent"] == 100


@pytest.mark.parametrize(("held", "n_pauses"), [(0, 1), (-2, 0)], ids=["baseline", "rail"])
def test_a_coarse_lead_is_flat_in_a_pause_too(held, n_pauses, drawn):
    x = np.round(drawn(np.delete(LONG, slice(10, 15)), seconds=29.5)[0] / 0.04) * 0.04
    x[4200:6100] = held
    row = measure(x, 500)
    assert row["n_pauses"] == n_pauses
    assert row["longest_rr_ms"] == pytest.approx(4800 if n_pauses else 800, abs=10)


def test_a_pause_makes_no_beat_early():
    rr = np.array([np.nan, 1, 1, 6, 1])
    unknown, none = np.full((6, 5), np.nan), np.zeros((2, 5))
    later_than_the_pace = cues_of(rr, unknown, none, none, np.ones(5))[:, 6]
    assert_allclose(later_than_the_pace[[1, 2, 4]], 0, atol=1e-6)


def test_a_blocked_beat_is_left_out_of_the_variability(drawn):
    row = measure(drawn(np.delete(LONG, 20), seconds=30, p=LONG - 0.16)[0], 500)
    assert row["longest_rr_ms"] == pytest.approx(1600, abs=4)
    assert row["sdnn_ms"] < 2


@pytest.mark.parametrize("drift", [-1, 1])
def test_drift_is_no_st_level(drawn, drift):
    x = drawn(ONSETS, sizes={"st": 0.1})[0] + drift * np.arange(5000) / 500
    assert measure(x, 500)["st_highest_mv"] == pytest.approx(0.1, abs=0.015)


def test_a_run_lasts_until_the_rate_falls_back():
    rr, chances = np.array([0.8] * 6 + [0.45] * 5 + [0.9, 0.8]), np.zeros((2, 13))
    chances[1, 6] = chances[0, 8] = 0.9
    assert "".join(labels_of(chances, rr)) == "NNNNNNSSVSSNN"
    # From 37 to 67 beats a minute, as when a 2:1 block ends, is no tachycardia.
    assert "".join(labels_of(chances, 2 * rr)) == "NNNNNNSNVNNNN"


def test_p_waves_that_keep_their_own_pace_give_no_pr_interval(drawn):
    x = drawn(np.arange(0.6, 29, 1.55), seconds=30, p=np.arange(0.2, 30, 0.67))[0]
    assert np.isnan(measure(x, 500)["pr_ms"])


def test_fibrillation_gets_no_pr_interval(data):
    paths = sorted(data.glob("chapman/*.hea"))[-40:] or pytest.skip("needs chapman")
    records = [read_record(path, leads="II") for path in paths]
    for code, has_pr in {"164889003": False, "426783006": True}.items():  # and sinus rhythm
        own = [record for record in records if code in "".join(record.comments)]
        assert {np.isfinite(measure(record)["pr_ms"]) for record in own} == {has_pr}


def test_ventricular_fibrillation_gets_a_warning_and_hardly_counts(real):
    record = real("vfdb", 426)
    start = next(m.sample for m in record.annotations if m.note.startswith("(VF"))
    with pytest.warns(UserWarning, match="ventricular fibrillation"):
        beats = beat_table(record.signal[:, start - 5000 : start + 7500], 250)
    is_usable, is_after = beats["quality"] >= 0.5, beats["sample"] > 5000 + 3 * 250
    assert (is_usable & ~is_after).sum() >= 24
    assert (is_usable & is_after).sum() < 130 / 3  # it has some 130 waves


def test_nothing_is_measured_in_noise_or_silence():
    X = [np.random.default_rng(0).standard_normal(5000), np.zeros(5000), np.ones(3)]
    table = Measurements(500).set_output(transform="pandas").fit_transform(X)
    assert table.pop("n_beats").tolist() == [0, 0, 0]
    assert table.drop(columns=["duration_s", "usable_percent"]).isna().all(axis=None)


def test_records_may_differ_in_rate_and_leads(drawn):
    one = Record(drawn(ONSETS, 250)[0], 250, ["II"])
    x = drawn(ONSETS)[0]
    other = Record([x, -x, 90 + x], 500, ["I", "Lead II", "ABP"], ["mV", "mV", "mmHg"])
    rows = Measurements().fit([one]).transform([one, other])
    assert_array_equal(rows, [measure(one), measure(other)])
    assert_array_equal(measure(other, leads="ii"), measure(-x, 500, leads="II"))
    with pytest.raises(ValueError, match="V5 are missing"):
        measure(other, leads=["I", "V5"])
    with pytest.raises(ValueError, match="2 names, but X has 1"):
        measure(x, 500, leads=["I", "II"])


def test_the_manual_defines_every_column():
    page = (Path(__file__).parents[2] / "docs/reference/measurements.md").read_text("utf-8")
    names = Measurements().get_feature_names_out()
    by_lead = [name for name in names if re.fullmatch(r"st_(i+|av.|v\d)_mv", name)]
    assert {*names} - {*by_lead[1:-1]} <= set(re.findall(r"`(\w+)`", page))


def test_variability_by_hand():
    nn = np.array([np.nan, 800, 860, 820, np.nan, np.nan, 900, 900, 830])
    found = variability(nn, 0.85 * np.arange(9))
    # The changes are 60, -40, 0 and -70. None spans the ectopic beat.
    assert found == pytest.approx(
        {"mean_nn_ms": 851.667, "sdnn_ms": 42.151, "rmssd_ms": 50.249, "sdsd_ms": 56.199}
        | {"pnn50_percent": 100 * 2 / 5},
        abs=1e-3,
    )


def test_the_long_measures_by_hand():
    # Four segments of 300 s, each of one interval. Two share a bin of the histogram.
    nn = np.repeat([500.0, 750, 1000, 500], [600, 400, 300, 600])
    found = variability(nn, np.cumsum(nn) / 1000)
    assert found["sdann_ms"] == pytest.approx(239.36, abs=1)
    assert found["triangular_index"] == pytest.approx(1900 / 1200)


def test_the_bands_follow_a_faster_heart():
    nn, times = swaying(1300)
    human, mouse = variability(nn, times), variability(nn / 8, times / 8, speed=8)
    for name, factor in {"lf_ms2": 64, "hf_ms2": 64, "sdnn_index_ms": 8}.items():
        assert factor * mouse[name] == pytest.approx(human[name])


def swaying(seconds):
    times = [0.0]
    while times[-1] < seconds:
        tones = np.sin(2 * np.pi * times[-1] * np.array([0.02, 0.1, 0.25]))
        times.append(times[-1] + 0.8 + tones @ [0.02, 0.04, 0.03])
    return np.diff(times) * 1000, np.array(times[1:])


@pytest.mark.parametrize("lost", [slice(0), slice(300, 340), slice(None, None, 40)])
def test_each_tone_has_its_power_in_its_band(lost):
    nn, times = swaying(1300)
    nn[lost] = np.nan
    found = variability(nn, times)
    powers = [found[f"{band}_ms2"] for band in ("vlf", "lf", "hf")]
    assert_allclose(powers, np.square([20, 40, 30]) / 2, rtol=0.08)
    assert_allclose([found["lf_nu"], found["hf_nu"]], [64, 36], atol=2)
    assert found["sdnn_index_ms"] == pytest.approx(np.sqrt(200 + 800 + 450), rel=0.02)
    assert found["sdann_ms"] < 1


@pytest.mark.parametrize(
    ("seconds", "name"),
    [
        (60, "hf_ms2"),
        (120, "lf_ms2"),
        (300, "vlf_ms2"),
        (900, "sdann_ms"),
        (1200, "triangular_index"),
    ],
)
def test_a_measure_needs_its_length(seconds, name):
    assert name in variability(*swaying(seconds))
    assert name not in variability(*swaying(0.8 * seconds))
