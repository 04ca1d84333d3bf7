"""Every feature, against a calculation by hand or a physician's label."""

from math import log, sqrt

import numpy as np
import pytest
import pywt
from sklearn.metrics import roc_auc_score

from skecg import BeatFeatures, RecordFeatures
from skecg.base._batch import structured
from skecg.classification._beat_context import rested_beats, rr_context, usual_beats
from skecg.classification._morphology import lead_features
from skecg.classification._rhythm import rhythm_features
from skecg.datasets import make_ecg
from skecg.io import read_record
from skecg.quality import signal_quality

# An early beat and its pause, then a missed beat, then a false one.
RR = np.array([0.8, 0.8, 0.8, 0.5, 1.1, 0.8, 0.8, 1.6, 0.8, 0.3, 0.5, 0.8, 0.8])
EVERY = np.ones(13, bool)
IRREGULARITY = {
    "cv": sqrt(1.16 / 13) / 0.8,
    "rmssd": sqrt(2.2 / 12),
    "rmssd_ratio": sqrt(2.2 / 12) / 0.8,
    "change_median": 0.3 / 0.8,
    "change_q25": 0,
    "change_max": 1,
    "pnn50": 8 / 12,
    "entropy": log((44 + 1) / (12 + 1) * 2 * 0.03 / 0.8),  # like intervals, and like pairs
    "lorenz": 10 / 12,
}


def test_each_feature_of_rhythm():
    quantiles = {0: 0.3, 10: 0.5, 25: 0.8, 75: 0.8, 90: 1.04, 100: 1.6}
    assert rhythm_features(RR, EVERY, EVERY) == pytest.approx(
        {
            "heart_rate": 75,
            "heart_rate_median": 75,
            **{f"rr_q{q}": seconds / 0.8 for q, seconds in quantiles.items()},
            "rr_skew": 0.36 / 13 / (1.16 / 13) ** 1.5,
            "rr_turns": 4 / 11,
            "rr_steady": 8 / 13,
            "rr_alternation": 0.3 / 0.8,
            "rr_lag1": 0.06 / 1.16,
            "rr_lag2": -0.4 / 1.16,
            "rr_lag3": 0,
            "rr_early": 3 / 13,
            "rr_late": 2 / 13,
            **{f"rr_{name}": value for name, value in IRREGULARITY.items()},
            **{f"sound_rr_{name}": value for name, value in IRREGULARITY.items()},
            "sound_rr_shortest": 0.3,
            "sound_rr_longest": 1.6,
            "premature_alike": 1,
            "premature_unlike": 0,
            "premature_jump": 1.3 * 0.8 / 0.5,
            "premature_alike_ratio": 0.3 / 0.8,
            "rr_split": 1 / 12,
            "rr_doubled": 1 / 13,
        },
        abs=1e-6,
    )


def test_poor_and_unlike_beats_count_apart():
    is_sound = np.isin(np.arange(13), [2, 3, 4, 5])  # 0.8, 0.5, 1.1 and 0.8
    found = rhythm_features(RR, is_sound, RR > 0.6)
    expected = {
        "sound_rr_shortest": 0.5,
        "sound_rr_longest": 1.1,
        "sound_rr_change_q25": 0.3 / 0.8,
        "sound_rr_pnn50": 1,
        "premature_alike": 0,
        "premature_unlike": 1,
        "premature_alike_ratio": 1,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert (
        rhythm_features(RR, RR > 1, EVERY)["sound_rr_shortest"] == 0.3
    )  # too few to trust
    assert rhythm_features(RR, ~is_sound, EVERY)["premature_alike"] == 0


def triangle(n_times, peak, half_width, height):
    return height * np.clip(1 - np.abs(np.arange(n_times) - peak) / half_width, 0, None)


def drawn_lead(qrs_heights):
    """Return beats a second apart at 200 Hz, whose waves are triangles."""
    beats = 100 + 200 * np.arange(len(qrs_heights))
    n_times = beats[-1] + 100
    waves = [
        triangle(n_times, beat + offset, half_width, size)
        for beat, height in zip(beats, qrs_heights, strict=True)
        for offset, half_width, size in [(-35.5, 8, 0.3), (0, 8, height), (56, 16, -0.5)]
    ]
    return np.sum(waves, axis=0), beats


def test_each_feature_of_shape():
    lead, beats = drawn_lead([2, 2, 2, 3, 2, 2, -2, 2, 2, 2])
    found = lead_features(lead, beats, np.ones(10, bool))
    # The P wave's tip lies between two samples, and its mean over 42 of them is taken off.
    tip, mean = 0.15 * 7.5 / 8, 0.15 * 8 / 42
    expected = {
        "qrs_size": 2,
        "qrs_balance": 1,
        "qrs_width": 15 / 200,  # of 16 equal steps, 15 have ended within it
        "qrs_duration": 15 / 200,
        "qrs_slope": 200 / 8,
        "qrs_notches": 2,
        "p_size": tip,
        "p_height": tip - mean,
        "t_height": -0.25,
        "t_time": 56 / 200,
        "t_size": 0.25,
        **{f"at_{ms}ms": 0 for ms in (-240, -120, -80, -50, 50, 80, 120, 180)},
        **{f"at_{sign * ms}ms": 1 - ms / 40 for ms in (15, 30) for sign in (-1, 1)},
        "at_-200ms": 0.15 * 3.5 / 8,
        "at_-160ms": 0.15 * 4.5 / 8,
        "at_240ms": -0.125,
        "at_320ms": -0.125,
        **dict.fromkeys(["p_likeness", "p_likeness_q20", "qrs_likeness"], 1),
        **dict.fromkeys(["t_likeness", "t_likeness_min", "qrs_width_max"], 1),
        "p_scatter": 0,
        "qrs_likeness_q10": 0.8,
        "qrs_likeness_min": -1,
        "qrs_unlike": 0.1,
        "qrs_size_max": 1.5,
        "qrs_size_min": 1,
        "qrs_size_spread": 0.15,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-6)
    assert found["pr_interval"] == pytest.approx((35.5 - 8) / 200, abs=0.5 / 200 + 1e-9)
    assert {name.split("_")[0] for name in {*found} - {*expected}} == {"pr", "atrial"}


def test_poor_beats_are_left_out_of_the_extremes_and_odd_p_waves_show():
    lead, beats = drawn_lead([2, 2, 2, 3, 2, 2, -2, 2, 2])
    for beat, factor in zip(beats, [-1, -1, -1, 1, 1, 1, 1, 1, 1], strict=True):
        lead[beat - 56 : beat - 24] *= factor
    found = lead_features(lead, beats, ~np.isin(np.arange(9), [3, 6]))
    names = [
        "qrs_size_max",
        "qrs_likeness_min",
        "qrs_unlike",
        "p_likeness",
        "p_likeness_q20",
    ]
    assert [found[name] for name in names] == pytest.approx([1, 1, 0, 1, -1])
    lead, beats = drawn_lead([2] * 4)
    lead[beats[0] - 56 : beats[1] - 24] *= np.arange(232) % 200 >= 32  # two have no P wave
    scatter = lead_features(lead, beats, np.ones(4, bool))["p_scatter"]
    assert scatter == pytest.approx(triangle(42, 20.5, 8, 0.15 / 2).std())


@pytest.mark.parametrize("hertz", [4.5, 6.5, 8.5])
def test_each_atrial_feature(hertz):
    lead, beats = drawn_lead([2] * 20)
    lead[(np.arange(len(lead)) % 200 < 80)] = 0  # fibrillation has no P waves
    # Its phase turns over from beat to beat, so the median beat holds none of it.
    waves = 0.1 * np.sin(2 * np.pi * hertz * np.arange(len(lead)) / 200)
    found = lead_features(lead + waves, beats, np.ones(20, bool))
    # A Hann window over 2 s gives a sine of size a the powers (a / 2)² (1/4, 1, 1/4), of
    # which the line across each complex scatters about an eighth.
    assert found["atrial_frequency"] == hertz
    assert found["atrial_size"] == pytest.approx(0.05 / 2 * sqrt(1.5), rel=0.2)
    assert found["atrial_peak"] == pytest.approx(7 / 8 / 1.5, abs=0.05)
    assert 0.8 < found["atrial_share"] < 1
    assert lead_features(lead, beats, np.ones(20, bool))["atrial_size"] < 1e-6


def test_the_features_of_a_whole_record():
    made = make_ecg(fs=250, duration=20, heart_rate=60, ectopic_rate=0, random_state=0)
    x = made.data[0].copy()
    x[:1000] = np.nan
    row = RecordFeatures(250).set_output(transform="pandas").transform([x]).iloc[0]
    scores = signal_quality(x, 250)
    assert (row["duration"], row["n_beats"]) == (20, (made.beats[0] >= 1000).sum())
    assert row["lead0_quality_mean"] == pytest.approx(scores.mean())
    assert (row["lead0_quality_q10"], row["lead0_quality_median"]) == (0, np.median(scores))


def test_features_tell_the_fibrillation_that_physicians_found(data):
    if not (data / "chapman").is_dir():
        pytest.skip("needs the folder chapman in SKECG_DATA")
    paths = sorted(data.glob("chapman/*.hea"))[:120]
    records = [read_record(path, leads=["V1"]) for path in paths]
    codes = ["".join(record.comments) for record in records]
    is_af, is_sinus = (
        np.array([any(code in text for code in kind) for text in codes])
        for kind in (["164889003"], ["426783006", "426177001"])
    )
    table = RecordFeatures().set_output(transform="pandas").transform(records)
    signs = {
        "rr_entropy": 1,
        "rr_lorenz": 1,
        "lead0_atrial_size": 1,
        "lead0_p_likeness": -1,
    }
    for name, sign in signs.items():
        values = sign * table[name][is_af | is_sinus]
        assert roc_auc_score(is_af[is_af | is_sinus], values) > 0.85, name


def drawn_beat(p=0.2, qrs=1.0, half_width=6):
    """Return 0.8 s at 180 Hz, where the waves span 35, 30 and 50 samples."""
    return (
        triangle(145, 42, 6, p)
        + triangle(145, 72, half_width, qrs)
        + triangle(145, 112, 10, 0.4)
    )


def beat_row(**shape):
    fields = {
        "signal": drawn_beat(**shape),
        "usual": drawn_beat(),
        "rested": drawn_beat(-0.2),
    }
    fields = {name: beat[None] for name, beat in fields.items()}
    fields |= {
        "scatter": np.array([[0.01, 0.02, 0.03]]),
        "rr": np.array([0.5, 1.1, 0.9, 0.8, 0.75, 0.04, 1.2]),
        "run": np.array(
            [0.6, 0.8, 0.8, 1.2, 0.7, 0.8, 0.9, 0.5, 1.1, 1.0, 0.4] + [0.8] * 5
        ),
    }
    beats = structured(**{name: values[None] for name, values in fields.items()})
    table = BeatFeatures(180, runs=True).set_output(transform="pandas").fit_transform(beats)
    return table.iloc[0].rename(lambda name: name.removeprefix("lead0_")).to_dict()


def test_each_feature_of_a_beat():
    p, qrs, t = triangle(35, 17, 6, 0.2), triangle(30, 13, 6, 1), triangle(50, 24, 10, 0.4)
    found, wide = beat_row(p=-0.2, qrs=2), beat_row(half_width=12)
    shape = {
        "qrs_width": np.arange(12).std() / 180,  # twelve equal slopes
        "qrs_area": 6 / 30,
        "qrs_slope": 1 / 6,
        "p_size": p.std() / 2,
        "t_size": t.std() / 2,
        "t_concordance": 4 / 50 * 12 / 30 / 4,
    }
    bands = pywt.wavedec(drawn_beat(-0.2, 2), "db2", "symmetric", 5)[:0:-1]
    sizes = np.array([np.linalg.norm(band) for band in bands])
    shape |= {f"wavelet_d{k}": s / np.linalg.norm(sizes) for k, s in enumerate(sizes, 1)}
    usual = beat_row()
    distances = {"p": 2 * p.std(), "qrs": qrs.std(), "t": 0}
    scatters = dict(zip(distances, [0.01, 0.02, 0.03], strict=True))
    ratios = {
        "before_to_after": 0.5 / 1.1,
        "before_to_earlier": 0.5 / 0.9,
        "before_to_local": 0.5 / 0.8,
        "before_to_overall": 0.5 / 0.75,
        "before_to_longest": 0.5 / 1.2,
        "after_to_local": 1.1 / 0.8,
        "earlier_to_local": 0.9 / 0.8,
        "local_to_overall": 0.8 / 0.75,
        "longest_to_overall": 1.2 / 0.75,
        **{
            f"to_{k}": 0.5 / rr
            for k, rr in {"-3": 0.7, "-2": 0.8, "+2": 1.0, "+3": 0.4}.items()
        },
        "to_earlier_median": 0.5 / 0.8,
        "to_earlier_longest": 0.5 / 1.2,
        "to_earlier_shortest": 0.5 / 0.6,
        "to_later_median": 0.5 / 0.8,
        "to_later_longest": 0.5 / 1.1,
        "to_upper_quartile": 0.5 / (0.8**0.75 * 0.9**0.25),
    }
    spread = log(0.8 / 0.7) + 0.015  # the eighth least of 15 changes
    steadiness = p.std() / (p.std() + 0.01)
    assert found == pytest.approx(
        {
            **shape,
            **{f"{name}_change": value - usual[name] for name, value in shape.items()},
            **{"p_correlation": -1, "qrs_correlation": 1, "t_correlation": 1},
            **{f"{wave}_distance": log(d + 0.01) for wave, d in distances.items()},
            **{
                f"{wave}_distance_to_scatter": log((d + 0.01) / (scatters[wave] + 0.01))
                for wave, d in distances.items()
            },
            "p_steadiness": steadiness,
            "qrs_size_change": log(2.01),
            "rested_p_correlation": 1,
            "rested_p_distance": log(0.01),
            "rested_p_distance_to_scatter": log(0.5),
            "rested_p_steadiness": steadiness,
            "rested_qrs_correlation": 1,
            "usual_to_rested_p_correlation": -1,
            "usual_to_rested_p_distance": log(2 * p.std() + 0.01),
            **{f"rr_{name}": log(ratio) for name, ratio in ratios.items()},
            "rr_before": 0.5,
            "rr_irregularity": 0.05,
            "rr_surprise": np.arcsinh(log(0.5 / 0.8) / 0.07),
            "rr_change_median": spread,
            "rr_change_q25": 0,
            "rr_fall_to_change": log(0.5 / 0.9) / spread,
            "rr_rise_to_change": log(1.1 / 0.5) / spread,
        },
        abs=1e-6,
    )
    assert wide["qrs_width"] == pytest.approx(np.arange(24).std() / 180)


def test_the_intervals_around_a_beat():
    intervals = np.r_[[1.0] * 12, 0.6, 1.4, [1.0] * 12, 9.0, [1.0] * 12]
    rr = rr_context(np.r_[0, intervals.cumsum()], intervals == 9)
    assert rr[13] == pytest.approx([0.6, 1.4, 1, 1, 1, 0, 1], abs=0.02)
    assert rr[8, 3] == pytest.approx(10.6 / 11)  # the last of its eleven is the early one
    assert rr[27].tolist() == pytest.approx([1, 1, 1, 1, 1, 0, 1], abs=0.02)  # not the gap
    assert rr_context(np.array([3.0]), np.empty(0, bool)).tolist() == [
        [1, 1, 1, 1, 1, 0, 1]
    ]


def test_the_usual_and_the_rested_beat():
    early, late, wide = drawn_beat(-0.2), drawn_beat(), drawn_beat(half_width=12)
    windows = np.array([early] * 7 + [late] * 3 + [wide] * 2)[:, None] + 5
    before, times = np.repeat([0.5, 1.0, 2.0], [7, 3, 2]), np.arange(12.0)
    usual, scatter = usual_beats(windows, times, 180)
    assert usual[3, 0] == pytest.approx(early)
    assert scatter[3, 0] == pytest.approx([0, 0, 0], abs=1e-6)
    assert rested_beats(windows, usual, times, before, 180)[0, 0] == pytest.approx(late)
    # Ten minutes hold two groups, each with a usual beat of its own.
    assert usual_beats(windows, 50 * times, 180)[0][[0, 11], 0, 42] == pytest.approx(
        [-0.2, 0.2]
    )
