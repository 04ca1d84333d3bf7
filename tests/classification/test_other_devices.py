"""A fitted classifier takes Records at other rates, and finds its leads by name."""

import inspect
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skecg import (
    BandpassFilter,
    BeatFeatures,
    OptunaSearch,
    RecordFeatures,
    Resampler,
    SWTShrink,
    presets,
)
from skecg.beats import detect_beats
from skecg.datasets import CHAPMAN_RHYTHMS, add_noise, extract_beats, load_records, make_ecg
from skecg.io import Record, read_record

TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
FEW_TREES = {
    "classify__estimator__max_iter": 20,
    "classify__estimator__min_samples_leaf": 2,
}


def records(fs, leads, seed, count=1):
    """Return slow hearts, and then as many fast ones."""
    options = {"fs": fs, "n_leads": len(leads), "ectopic_rate": 0, "random_state": seed}
    return [
        Record(x, fs, leads)
        for rate in (60, 100)
        for x in make_ecg(count, heart_rate=rate, duration=8, **options).data
    ]


TRAIN, LABELS = records(250, ["I", "II"], 0, 4), ["slow"] * 4 + ["fast"] * 4


@pytest.mark.parametrize(
    ("model", "X"),
    [
        (presets.rhythm_classifier(), TRAIN),
        (presets.rhythm_classifier(denoiser=presets.clean()), TRAIN),
        (presets.rhythm_classifier(250, presets.clean(250)), TRAIN),
        (
            presets.rhythm_classifier(250, SWTShrink(250), leads=["I", "II"]),
            [r.signal for r in TRAIN],
        ),
    ],
)
def test_a_record_is_resampled_and_its_leads_are_picked(model, X):
    model = pickle.loads(pickle.dumps(model.set_params(**FEW_TREES).fit(X, LABELS)))
    new = records(150, ["V1", "Lead II", "i"], 1)  # taken at 250 Hz, 60 would look like 100
    assert model.predict(new).tolist() == ["slow", "fast"]
    assert model.score(new, ["slow", "slow"]) == 0.5
    by_hand = Resampler(150, 250).transform([new[0].signal[[2, 1]]])
    assert_array_equal(
        model[:-1].transform(new[0]),
        model[:-1].transform(Record(by_hand[0], 250, ["I", "II"])),
    )
    with pytest.raises(
        ValueError, match="leads I are missing from the record, which has V1, II"
    ):
        model.predict_proba(records(250, ["V1", "II"], 1))


def test_leads_without_names_are_taken_in_order_or_refused():
    features = RecordFeatures(250).fit([record.signal for record in TRAIN])
    assert_array_equal(features.transform(TRAIN[0]), features.transform([TRAIN[0].signal]))
    with pytest.raises(
        ValueError, match=r"3 leads in the record \(A, B, C\), and fit saw 2"
    ):
        features.transform(records(250, "ABC", 0))
    named = RecordFeatures().fit(TRAIN)
    assert (named.fs_, named.leads_) == (250, ("I", "II"))
    assert_array_equal(
        named.transform(replace(TRAIN[0], leads=())), named.transform(TRAIN[0])
    )
    channels = replace(TRAIN[0], leads=["ch1", "EKG - B"])
    assert_array_equal(named.transform(channels), named.transform(TRAIN[0]))
    with pytest.warns(UserWarning, match="No beats were found in record 1"):
        named.transform([TRAIN[0], Record(np.full((2, 999), np.nan), 250)])
    with pytest.raises(ValueError, match=r"Several leads .* may be II"):
        named.transform(records(250, ["I", "ii", "MLII"], 0))
    with pytest.warns(UserWarning, match="unusual order"):
        RecordFeatures(250).fit(np.zeros((1, 12, 99))).transform(
            records(250, TWELVE[::-1], 0)
        )


@pytest.mark.parametrize("name", ["V1", "V", "MCL", "MV2", "A-S", "wrist"])
def test_another_placement_is_not_taken_for_the_one_that_was_learnt(name):
    features = RecordFeatures().fit(records(250, ["II"], 0))
    with pytest.raises(ValueError, match=f"leads II are missing .* has {name}"):
        features.transform(records(250, [name], 0))


def test_what_fit_refuses():
    with pytest.raises(ValueError, match="has fs=500, but the record is at 250 Hz"):
        RecordFeatures(500).fit(TRAIN)
    with pytest.raises(ValueError, match="leads has 1 names, but X has 2"):
        RecordFeatures(250, leads="II").fit([TRAIN[0].signal])
    with pytest.raises(ValueError, match="leads must be a lead's name"):
        RecordFeatures(leads=[0]).fit(TRAIN)
    with pytest.raises(ValueError, match="pass fs"):
        RecordFeatures().fit(TRAIN).transform([TRAIN[0].signal])


def test_unfitted_features_name_their_columns():
    features = RecordFeatures(leads="II").set_output(transform="pandas")
    table = features.transform([TRAIN[0], *records(150, ["II"], 1)])
    assert_allclose(table["heart_rate"], [60, 60, 100], rtol=0.05)
    assert not hasattr(features, "n_leads_")
    assert list(table) == list(features.fit(TRAIN).get_feature_names_out())


def test_a_mouse_is_classified_with_its_heart_rate():
    signals = [record.signal for record in TRAIN]
    mouse = presets.rhythm_classifier(2000, heart_rate=8 * 72)["features"]
    assert_array_equal(mouse.transform(signals), RecordFeatures(250).transform(signals))


def test_a_search_of_classifiers_takes_any_rate():
    model = presets.rhythm_classifier(denoiser=SWTShrink()).set_params(**FEW_TREES)
    search = OptunaSearch(model, cv=2, n_trials=2, random_state=0).fit(TRAIN, LABELS)
    assert search.predict(records(150, ["II", "I"], 1)).tolist() == ["slow", "fast"]


def test_the_beat_classifier_labels_each_detected_beat_of_a_record():
    made = make_ecg(2, fs=250, duration=60, n_leads=2, ectopic_rate=0.25, random_state=0)
    beats = extract_beats(made.data[0, 1], 250, made.beats[0])
    labels = made.labels[0][np.isin(made.beats[0], beats.samples)]
    model = presets.beat_classifier(250, SWTShrink(250), leads="II", version=1)
    model.fit(np.tile(beats.data, 3), np.tile(labels, 3))
    record = Resampler(target_fs=400).transform(Record(made.data[0], 250, ["I", "II"]))
    found = model.predict(record)
    assert len(found) == len(detect_beats(record)) == len(made.beats[0])
    assert_array_equal(found == "V", made.labels[0] == "V")
    assert BeatFeatures().fit_transform(record).shape == (len(found), 2 * 33 + 11)
    is_far = np.abs(detect_beats(record) - 10_000) > 8400
    usual = model["features"]._input_for([record])["usual"][is_far]
    for value in (np.nan, 0, 5):  # for two thirds of the time
        record.signal[1, 2000:18_000] = value
        with pytest.warns(UserWarning, match="beats of the record lie in .* its leads II"):
            found = model.predict(record)
        assert_array_equal(found[is_far] == "V", made.labels[0][is_far] == "V")
        with pytest.warns(UserWarning, match="is a guess"):
            beats = model["features"]._input_for([record])
        assert_allclose(beats["usual"][is_far], usual, atol=0.1 * np.ptp(usual))
    with pytest.raises(ValueError, match="No beats were found"):
        model.predict(Record(np.zeros(999), 250))


def test_normal_records_of_another_device_are_not_called_fast(data):
    if not all((data / name).is_dir() for name in ("chapman", "cinc2017")):
        pytest.skip("needs the folders chapman and cinc2017 in SKECG_DATA")
    paths = sorted(data.glob("chapman/*.hea"))[:200]
    train = load_records(paths, leads="I", classes=CHAPMAN_RHYTHMS)
    model = presets.rhythm_classifier(500, leads=train.leads).fit(train.data, train.target)
    lines = (data / "cinc2017/REFERENCE.csv").read_text().split()
    names = [line[:-2] for line in lines if line.endswith(",N")][:30]
    found = model.predict([read_record(data / "cinc2017" / name) for name in names])
    assert np.isin(found, ["SR", "SB"]).sum() >= 25


@pytest.mark.parametrize(
    "denoiser",
    [presets.clean(), make_pipeline(BandpassFilter(high=70), Resampler(target_fs=125))],
)
def test_a_denoiser_sees_at_fit_what_it_sees_later(denoiser):
    front = presets.rhythm_classifier(denoiser=denoiser, leads="II")[:-1]
    X = add_noise(
        [*TRAIN[:2], *records(150, ["II", "I"], 1)[:1]], "white", 9, random_state=0
    )
    assert_array_equal(front.fit_transform(X), front.transform(X))
    assert (
        "sample_weight" in inspect.signature(presets.rhythm_classifier().score).parameters
    )
    with pytest.raises(TypeError, match="extract_beats"):
        presets.beat_classifier(denoiser=SWTShrink()).fit(TRAIN[0], ["N"] * 8)


def test_a_default_name_picks_no_lead_unless_it_was_chosen():
    one, two = (Record(TRAIN[0].signal[:count], 250) for count in (1, 2))
    with pytest.raises(ValueError, match="There are 2 leads"):
        RecordFeatures().fit(one).transform(two)
    assert_array_equal(
        RecordFeatures(leads="ECG1").transform(two), RecordFeatures().transform(one)
    )
    with pytest.raises(ValueError, match="leads must be"):
        RecordFeatures(leads={"I", "II"}).fit(TRAIN)


def test_the_parameters_of_the_steps_are_kept_and_checked():
    assert clone(RecordFeatures(n_jobs=2)).n_jobs == 2
    with pytest.raises(ValueError, match="balance must be"):
        presets.rhythm_classifier().set_params(classify__balance=1.5).fit(TRAIN, LABELS)
