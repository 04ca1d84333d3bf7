import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import f1_score
from sklearn.pipeline import make_pipeline

from skecg import BeatFeatures, OptunaSearch, Resampler, SWTShrink, presets
from skecg.classification._atrial_runs import chance_of_a_run
from skecg.datasets import extract_beats, load_beats, make_ecg
from skecg.io import Annotation, Record, write_record


def write_spikes(path, samples, symbols, gap=slice(0)):
    x = np.zeros((2, 3000))
    x[:, samples] = [[1], [-2]]
    x[:, gap] = np.nan
    write_record(
        path,
        Record(x, 200, ["II", "V1"], annotations=list(map(Annotation, samples, symbols))),
    )
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("patients")
    ecg = make_ecg(8, fs=360, duration=90, ectopic_rate=0.2, random_state=0)
    for k, x in enumerate(ecg.data):
        marks = list(map(Annotation, ecg.beats[k], ecg.labels[k]))
        write_record(folder / f"p{k}", Record(x, 360, annotations=marks))
    return folder


@pytest.fixture(scope="module")
def beats(folder):
    return load_beats(folder)


def test_windows_classes_and_intervals(tmp_path):
    path = write_spikes(
        tmp_path / "a", [100, 300, 450, 500, 700, 900, 1100, 1300], "NLA+EF/e"
    )
    beats = load_beats(path, leads=["V1", 0])
    assert "".join(beats.target) == "NNSVFQN"
    assert beats.data["signal"].shape == (7, 2, 161)
    assert_allclose(beats.data["signal"][:, :, 80], [[-2, 1]] * 7)
    assert_allclose(beats.data["rr"][2, :3], [0.75, 1.25, 1.0])
    assert load_beats(path, fs=400).samples.tolist() == (2 * beats.samples).tolist()


def test_edges_and_gaps_are_handled_and_counted(tmp_path):
    samples = [5, 205, 405, 605, 805, 1405, 1605, 1805, 2005, 2205, 2405, 2605, 2805, 2995]
    beats = load_beats(
        write_spikes(tmp_path / "a", samples, "N" * 14, gap=slice(815, 1350))
    )
    assert beats.dropped == {"edge": 2, "gap": 1, "missed": 0}
    assert np.isfinite(beats.data["signal"]).all()
    assert_allclose(beats.data["rr"][:, :2], 1, atol=0.06)  # none spans the gap


def test_detected_beats_take_the_nearest_label(folder, beats, tmp_path):
    detected = load_beats(folder, source="detector")
    assert abs(len(detected.target) - len(beats.target)) <= 2
    assert np.sum(detected.target == "V") == pytest.approx(
        np.sum(beats.target == "V"), abs=1
    )
    write_record(tmp_path / "bare", Record(make_ecg(fs=360, random_state=0).data, 360))
    assert set(load_beats(tmp_path / "bare").target) == {"Q"}
    with pytest.raises(ValueError, match="no beat annotations"):
        load_beats(tmp_path / "bare", source="annotations")


def test_no_field_depends_on_a_label(tmp_path):
    first, second = (
        load_beats(write_spikes(tmp_path / s, [200, 400, 550, 800], s))
        for s in ("NNAN", "VFVV")
    )
    assert first.data.tobytes() == second.data.tobytes()


def test_a_real_record_has_its_published_counts(data):
    beats = load_beats(data / "mitdb" / "119")
    assert [np.sum(beats.target == name) for name in "NV"] == [1543, 444]


def test_a_denoiser_changes_the_windows_and_passes_the_rest(beats):
    result = SWTShrink(360).fit_transform(beats.data[:50])
    assert_array_equal(
        result["signal"], SWTShrink(360).transform(beats.data["signal"][:50])
    )
    assert_array_equal(result["rr"], beats.data["rr"][:50])
    with pytest.raises(ValueError, match="Pass fs to load_beats"):
        make_pipeline(Resampler(360, 250), BeatFeatures(250)).fit(beats.data[:50])


def test_features_are_named_and_mean_what_they_say(beats):
    table = BeatFeatures(360).set_output(transform="pandas").fit_transform(beats.data)
    means = table.groupby(beats.target).mean()
    assert table.columns.is_unique
    assert means.lead0_qrs_width["V"] > 1.5 * means.lead0_qrs_width["N"]
    assert means.lead0_qrs_correlation["N"] > 0.99 > means.lead0_qrs_correlation["V"]
    assert_allclose(
        table.rr_before_to_after,
        np.log(beats.data["rr"][:, 0] / beats.data["rr"][:, 1]),
        atol=1e-6,
    )


def test_features_carry_over_units_polarity_and_rates(folder, beats):
    expected = BeatFeatures(360).fit_transform(beats.data)
    scaled = load_beats(folder, preprocess=lambda x: -1000 * x)
    assert_allclose(BeatFeatures(360).fit_transform(scaled.data), expected, atol=1e-3)
    faster = BeatFeatures(720).fit_transform(load_beats(folder, fs=720).data)
    assert_allclose(faster.mean(axis=0), expected.mean(axis=0), atol=0.02)


def test_features_refuse_other_beats_than_at_fit(beats):
    with pytest.raises(ValueError, match="other leads or fields"):
        BeatFeatures(360).fit(beats.data).transform(beats.data["signal"])


def test_the_preset_classifies_unseen_patients(beats):
    seen = beats.groups < "p5"
    model = presets.beat_classifier(fs=360).fit(beats.data[seen], beats.target[seen])
    predicted = pickle.loads(pickle.dumps(model)).predict(beats.data[~seen])
    assert f1_score(beats.target[~seen], predicted, average=None).min() > 0.8
    assert_allclose(model.predict_proba(beats.data[:9]).sum(axis=1), 1)


@pytest.mark.parametrize("classes", [["N", "S"], ["N", "V"]])
def test_the_preset_takes_any_two_classes(beats, classes):
    X, y = (part[np.isin(beats.target, classes)] for part in (beats.data, beats.target))
    assert presets.beat_classifier(360).fit(X, y).score(X, y) > 0.97


def test_the_denoiser_is_tuned_by_the_classifiers_score(beats):
    search = OptunaSearch(
        presets.beat_classifier(360, SWTShrink(360)),
        scoring="f1_macro",
        cv=2,
        n_trials=2,
        random_state=0,
    )
    search.fit(beats.data, beats.target, groups=beats.groups)
    assert "denoise__threshold" in search.best_params_
    assert search.best_score_ > 0.7


@pytest.mark.parametrize("has_other_focus", [True, False])
def test_a_majority_of_atrial_beats_is_told_from_heart_block(has_other_focus):
    intervals = np.tile([1.7, 0.7, 0.7, 0.7, 0.7], 30)
    marks, times = np.cumsum(360 * intervals).astype(int), np.arange(-100, 100) / 360
    x = np.random.default_rng(0).normal(0, 0.005, marks[-1] + 360)
    for mark, interval in zip(marks, intervals, strict=True):
        p_size = -0.1 if has_other_focus and interval < 1 else 0.15
        x[mark - 100 : mark + 100] += np.exp(-((times / 0.015) ** 2))
        x[mark - 100 : mark + 100] += p_size * np.exp(-(((times + 0.16) / 0.03) ** 2))
    features = BeatFeatures(360, runs=True).set_output(transform="pandas")
    chance = chance_of_a_run(features.fit_transform(extract_beats(x, 360, marks).data))
    assert_array_equal(chance[1:] > 0.5, has_other_focus & (intervals[1:] < 1))
