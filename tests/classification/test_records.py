import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skecg import BandpassFilter, BeatFeatures, OptunaSearch, RecordFeatures, presets
from skecg.datasets import (
    CHAPMAN_RHYTHMS,
    extract_beats,
    load_beats,
    load_records,
    make_ecg,
)
from skecg.io import Annotation, Record, write_record
from skecg.measure import beat_table

FS = 250


def ecg(count=1, seed=0, **options):
    return make_ecg(count, fs=FS, random_state=seed, **{"ectopic_rate": 0} | options)


def describe(records):
    return RecordFeatures(FS).set_output(transform="pandas").fit_transform(records)


def test_features_mean_what_they_say():
    steady, ectopic = ecg(heart_rate=75, duration=30), ecg(duration=40, ectopic_rate=0.2)
    table = describe([steady.data[0], ectopic.data[0], -1000 * steady.data[0] + 5])
    rr = np.diff(steady.beats[0]) / FS
    assert_allclose(
        table.loc[0, ["heart_rate", "rr_cv"]],
        [60 / rr.mean(), rr.std() / rr.mean()],
        rtol=0.03,
    )
    assert table["lead0_qrs_size"][0] == pytest.approx(np.ptp(steady.data), rel=0.15)
    rmssd = np.sqrt(np.mean(np.diff(rr) ** 2))
    assert_allclose(table.loc[0, ["rr_rmssd", "nn_rmssd"]], rmssd, atol=0.002)
    assert table["rr_rmssd_ratio"][0] == pytest.approx(
        table["rr_rmssd"][0] / np.median(rr), rel=0.01
    )
    premature = table["premature_alike"] + table["premature_unlike"]
    n_ectopic = (ectopic.labels[0][1:-1] != "N").sum()
    assert premature[0] == 0
    assert n_ectopic / 2 <= premature[1] <= n_ectopic  # only a pause after it counts one
    unsigned = table.filter(regex="rr_|likeness|width|atrial|quality")
    assert_allclose(unsigned.loc[2], unsigned.loc[0], atol=1e-3)


def test_hum_is_found_at_the_true_rate_of_a_fast_heart(drawn):
    x, _ = drawn(np.arange(0.5, 20, 0.9), seconds=20)
    x += 2 * np.sin(2 * np.pi * 50 * np.arange(len(x)) / 1000)
    features = RecordFeatures(1000, heart_rate=144).set_output(transform="pandas")
    assert features.transform([x])["pr_interval"][0] == pytest.approx(0.16, abs=0.02)


def test_the_intervals_are_in_seconds(drawn):
    x, _ = drawn(np.arange(0.5, 10, 0.9), pr=0.22, qrs=0.1, qt=0.42)
    row = RecordFeatures(500).set_output(transform="pandas").transform([x]).iloc[0]
    marked = beat_table(x, 500)[["pr_ms", "qrs_ms", "qt_ms"]].median()
    assert marked["pr_ms"] == pytest.approx(220, abs=20)
    for prefix in ("", "lead0_"):
        names = [prefix + name for name in ("pr_interval", "qrs_duration", "qt_interval")]
        assert_allclose(row[names], marked / 1000, rtol=1e-5)


def test_the_first_version_has_the_same_columns_first():
    X = ecg(2, n_leads=2).data
    old, new = (
        RecordFeatures(FS, version=v).fit(X).get_feature_names_out() for v in (1, 2)
    )
    assert list(new[: len(old)]) == list(old)
    assert len(set(new)) == len(new) > len(old)


def test_what_cannot_be_measured_is_nan():
    X = ecg(4, n_leads=2).data
    X[1, 0], X[2], X[3, :, 600:1400] = 0, np.nan, np.nan
    table = describe([*X, X[0, :, :3]])
    assert table["heart_rate"].isna().tolist() == [False, False, True, False, True]
    assert table["lead0_qrs_width"].isna().tolist() == [False, True, True, False, True]
    assert table["rr_q100"][3] < 1.2  # the gap is no pause
    with pytest.raises(ValueError, match="the same leads"):
        RecordFeatures(FS).fit(X).transform(X[:, 0])


@pytest.mark.parametrize("is_multilabel", [False, True])
def test_the_preset_learns_rhythms(is_multilabel):
    kinds = [(55, 0), (115, 0), (55, 0.4)]
    X = [
        x[: 2500 + 9 * k]
        for r, e in kinds
        for k, x in enumerate(ecg(9, r, heart_rate=r, ectopic_rate=e, duration=11).data)
    ]
    y = np.repeat(
        [[0, 0, 1], [1, 0, 1], [0, 1, 1]] if is_multilabel else ["slow", "fast", "ectopic"],
        9,
        axis=0,
    )
    is_seen = np.arange(27) % 9 > 0
    model = presets.rhythm_classifier(FS).set_params(classify__estimator__max_iter=20)
    model.fit([x for x, seen in zip(X, is_seen, strict=True) if seen], y[is_seen])
    model = pickle.loads(pickle.dumps(model))
    assert_array_equal(model.predict(X[::9]), y[::9])
    assert model.predict_proba([X[0], np.zeros(99)]).shape == (2, 3)


def test_a_search_chooses_the_denoiser_by_f1():
    X = np.concatenate(
        [ecg(8, rate, heart_rate=rate, n_leads=2).data for rate in (55, 115)]
    )
    model = presets.rhythm_classifier(FS, BandpassFilter(FS, low=None, high=0.01))
    model.set_params(
        classify__estimator__max_iter=5, classify__estimator__min_samples_leaf=2
    )
    search = OptunaSearch(
        model, {"denoise": [presets.clean(FS)]}, scoring="f1_macro", cv=2, n_trials=2
    )
    assert search.fit(X, [0] * 8 + [1] * 8).best_score_ == 1


def test_beats_from_an_array_are_those_from_a_file(tmp_path):
    made = ecg(duration=30, n_leads=2, ectopic_rate=0.2)
    marks = list(map(Annotation, made.beats[0], made.labels[0]))
    write_record(tmp_path / "a.csv", Record(made.data[0], FS, annotations=marks))
    loaded = load_beats(tmp_path, leads=None)
    cut = extract_beats(made.data[0].T, FS, made.beats[0], axis=0)
    assert_array_equal(cut.samples, loaded.samples)
    for name in loaded.data.dtype.names:
        assert_allclose(cut.data[name], loaded.data[name], atol=1e-5)
    assert_allclose(cut.data["run"][9], np.diff(cut.samples[1:18]) / FS, rtol=1e-6)
    assert_allclose(extract_beats(made.data[0, 1], FS).samples, cut.samples, atol=8)
    assert len(extract_beats(np.zeros(999), FS).data) == 0


def test_beats_can_bring_their_measured_waves(drawn):
    onsets = np.arange(0.6, 29, 0.8)
    x, _ = drawn(onsets, seconds=30, p=np.delete(onsets, 20) - 0.2)
    marks = np.round((onsets + 0.04) * 500).astype(int)
    plain, measured = (extract_beats(x, 500, marks, waves=w).data for w in (False, True))
    assert_allclose(measured["waves"][10], [0.2, 0.09, 0.2, 0.09, 1], atol=0.02)

    features = BeatFeatures(500).set_output(transform="pandas").fit(measured)
    for table in map(features.transform, (measured, Record(x, 500))):
        assert np.flatnonzero(table["waves_p_seen"] == 0).tolist() == [20]
        assert np.isfinite(table.to_numpy()).all()
    with pytest.raises(ValueError, match="same value of waves"):
        features.transform(plain)
    without = BeatFeatures(500).fit(plain)
    assert_array_equal(without.transform(measured), without.transform(plain))


def test_beat_features_do_not_take_records_in_silence():
    with pytest.warns(UserWarning, match="RecordFeatures"):
        BeatFeatures(FS).fit(ecg(2).data)


def save(path, seconds=2, leads=("I", "II"), **fields):
    write_record(
        path,
        Record(np.outer(np.arange(1, 3), np.ones(seconds * 100)), 100, leads, **fields),
    )


def test_the_2017_layout(tmp_path):
    for name, seconds in (("A00/A00001", 2), ("A01/A01000", 3), ("A01/A01001", 3)):
        save(tmp_path / name, seconds)
    (tmp_path / "REFERENCE.csv").write_text("A00/A00001,O\nA01/A01000,O\n")
    (tmp_path / "REFERENCE-v3.csv").write_text("A01/A01000,~\nA00/A00001,N\n")
    records = load_records(tmp_path, fs=50, leads=0, n_jobs=2)
    assert (records.target.tolist(), records.unlabelled) == (["N", "~"], ["A01001"])
    assert [x.shape for x in records.data] == [(100,), (150,)]


def test_the_2017_challenges_corrected_labels_win_and_other_rivals_are_asked_about(
    tmp_path,
):
    save(tmp_path / "A00001")
    for name, label in {"": "A", "-original": "N", "-v0": "N", "-copy": "A"}.items():
        (tmp_path / f"REFERENCE{name}.csv").write_text(f"A00001,{label}\n")
    assert load_records(tmp_path).target.tolist() == ["A"]
    (tmp_path / "REFERENCE-mine.csv").write_text("A00001,O\n")
    with pytest.raises(ValueError, match=r"REFERENCE-mine\.csv.*differ on 1.*with labels"):
        load_records(tmp_path)
    for name, label in {"-v10": "~", "-v9": "O"}.items():
        (tmp_path / f"REFERENCE{name}.csv").write_text(f"A00001,{label}\n")
    (tmp_path / "REFERENCE-mine.csv").unlink()
    (tmp_path / "REFERENCE-copy.csv").unlink()
    assert load_records(tmp_path).target.tolist() == ["~"]


def test_chapmans_first_release_with_its_spreadsheets(tmp_path):
    (tmp_path / "ECGData").mkdir()
    for name in "ab":
        lead = pd.DataFrame({"I": 900 * np.sin(np.arange(99) / 5)})
        lead.to_csv(tmp_path / f"ECGData/MUSE_{name}.csv", index=False)
    table = {"FileName": ["MUSE_b", "MUSE_a"], "Rhythm": ["SB", "AF"], "PatientAge": 85}
    for name in ("Diagnostics", "RhythmNames"):
        pd.DataFrame(table).to_excel(tmp_path / f"{name}.xlsx", index=False)
    for folder in (tmp_path, tmp_path / "ECGData"):
        records = load_records(folder)
        assert (records.target.tolist(), records.fs) == (["AF", "SB"], 500)
        assert records.groups.tolist() == ["MUSE_a", "MUSE_b"]


@pytest.mark.filterwarnings("ignore:The column .* is empty for 1 of the records")
def test_the_columns_of_a_table_of_labels_are_told_by_whole_headings(tmp_path):
    for name in "abc":
        save(tmp_path / name)
    table = {
        "recording_date": 2020,
        "group": "control",
        "subject_sex": "f",
        "file": list("abc"),
    }
    table = pd.DataFrame(table | {"Patient ID": ["7", "7", ""], "label": list("xyz")})
    table.to_parquet(tmp_path / "labels.parquet")
    records = load_records(tmp_path, labels=tmp_path / "labels.parquet")
    assert (records.groups.tolist(), records.target.tolist()) == (
        ["7", "7", "c"],
        list("xyz"),
    )

    def groups(heading):
        renamed = table.drop(columns="group").rename(columns={"Patient ID": heading})
        return "".join(load_records(tmp_path, labels=renamed).groups)

    for heading in (
        "patient_trace_id",
        "PatientGUID",
        "Patienten-ID",
        "subject_id2",
        "MRN",
    ):
        assert groups(heading) == "77c"
    for heading in ("PatientAge", "patientage", "patient_diagnosis", "group_age"):
        assert groups(heading) == "abc"
    with pytest.warns(UserWarning, match="'patient_ref' of labels is taken for"):
        assert groups("patient_ref") == "77c"


def test_names_in_an_index_lists_of_labels_and_a_doubt_about_their_column(tmp_path):
    for name in "ab":
        save(tmp_path / name)

    def target(**columns):
        table = pd.DataFrame(columns, index=["a", "b"])
        return load_records(tmp_path, labels=table).target.tolist()

    assert target(patient=[7, 8], AF=[0, 1]) == [0, 1]
    assert target(ecg=["b", "a"], AF=[0, 1]) == [1, 0]
    assert target(label=["['AF', 'PVC']", "['AF']"]) == [[1, 1], [1, 0]]
    with pytest.warns(UserWarning, match="'AF' alone is taken"):
        assert target(AF=[0, 1], LBBB=[1, 0]) == [0, 1]


def test_records_of_one_name_are_told_by_their_folders(tmp_path):
    for name in ("p1/rest", "p2/rest"):
        save(tmp_path / name)
    records = load_records(tmp_path, labels={"p2/rest": "y", "p1/rest.hea": "x"})
    assert records.target.tolist() == ["x", "y"]
    with pytest.raises(ValueError, match=r"same name. Give their folders"):
        load_records(tmp_path, labels={"rest": "x"})
    (tmp_path / "labels.csv").write_text("record,label\np1/rest,x\n")
    with pytest.raises(ValueError, match=r"no ECG.*with labels"):
        load_records([tmp_path / "p1", tmp_path / "labels.csv"])


def test_other_leads_are_not_stacked_in_silence(tmp_path):
    save(tmp_path / "a", leads=("I", "II"))
    save(tmp_path / "b", leads=("V5", "II"))
    with pytest.warns(UserWarning, match=r"differ in their leads.*V5"):
        load_records(tmp_path)
    assert load_records(tmp_path, leads="II").leads == ("II",)


def test_labels_in_headers(tmp_path):
    save(tmp_path / "g1/a", comments=("Dx: 164890007,59118001",))
    save(tmp_path / "g2/b", leads=("ii", "i"), comments=("Age: 5", "Dx: 426177001"))
    records = load_records(tmp_path)
    assert records.target_names.tolist() == ["164890007", "426177001", "59118001"]
    assert records.target.tolist() == [[1, 0, 1], [0, 1, 0]]
    assert records.data[..., 0].tolist() == [[1, 2], [2, 1]]  # in the first one's order
    assert load_records(tmp_path, classes=CHAPMAN_RHYTHMS).target.tolist() == ["AFIB", "SB"]


def test_a_table_of_labels_and_files_without_a_rate(tmp_path):
    for name in ("007", "b"):
        np.save(tmp_path / f"{name}.npy", np.linspace(0, 1, 99))
    (tmp_path / "labels.csv").write_text("Subject;Label;File\nx;NA;b.npy\nx;AF;007\n")
    options = {"labels": tmp_path / "labels.csv"}
    with pytest.raises(ValueError, match="read_options"):
        load_records(tmp_path, **options)
    records = load_records(tmp_path, read_options={"fs": 100}, **options)
    assert (records.target.tolist(), records.groups.tolist()) == (["AF", "NA"], ["x", "x"])
    with pytest.raises(ValueError, match="names none of the records"):
        load_records(tmp_path, labels=pd.DataFrame({"record": ["c"], "label": [1]}))


@pytest.mark.parametrize("order", [[0, 1, 2], [0, 2, 1], [1, 0, 2]])
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_headings_of_ones_own_are_not_misread_in_silence(suffix, order, tmp_path):
    for name in "abc":
        save(tmp_path / "ecgs" / name)
    columns = {
        "Export": list("abc"),
        "Study no.": ["P1", "P1", "P2"],
        "Verdict": list("xyx"),
    }
    table, path = pd.DataFrame(columns).iloc[:, order], tmp_path / f"labels.{suffix}"
    (table.to_csv if suffix == "csv" else table.to_excel)(path, index=False)
    with (
        pytest.warns(UserWarning, match="If 'Study no.' names them, call it 'patient'"),
        pytest.warns(UserWarning, match="'Verdict' alone is taken"),
    ):
        records = load_records(tmp_path / "ecgs", labels=path)
    assert records.target.tolist() == list("xyx")


def test_a_numbered_outcome_is_not_passed_over_beside_known_patients(tmp_path):
    for name in "ab":
        save(tmp_path / name)
    columns = {"record": list("ab"), "patient": 1, "Outcome no.": [1, 2], "Age": [50, 60]}
    with pytest.warns(UserWarning, match="'Outcome no.' alone is taken"):
        records = load_records(tmp_path, labels=pd.DataFrame(columns))
    assert records.target.tolist() == [1, 2]


def test_files_without_a_label_are_listed_and_not_read(tmp_path):
    save(tmp_path / "b.csv")
    (tmp_path / "a.csv").write_bytes(b"Device;Pocket\r\nSerial;0047" + bytes(900))
    (tmp_path / "notes.txt").write_text("Clinic notes\nThe patient moved, so repeat it.")
    records = load_records(tmp_path, labels={"b": "x"})
    assert (records.records.tolist(), records.unlabelled) == (["b"], ["a", "notes"])
    with pytest.raises(ValueError, match=r"a\.csv: This holds no ECG.*cut off"):
        load_records(tmp_path, labels={"a": "x", "b": "y"})
    with pytest.raises(ValueError, match=r"none of the records, such as 'a'.* has \[7\]"):
        load_records(tmp_path, labels={7: "x"})


def test_a_dozen_records_are_enough_to_learn_from():
    X = np.vstack([ecg(7, seed=rate, heart_rate=rate).data for rate in (50, 120)])
    model = presets.rhythm_classifier(FS).fit(X[1:-1], np.repeat(["slow", "fast"], 6))
    assert model.predict(X[[0, -1]]).tolist() == ["slow", "fast"]


@pytest.mark.parametrize(
    ("lead", "message"),
    [
        (ecg(duration=3).data, "Too few beats"),
        (np.random.default_rng(0).normal(0, 0.2, (1, 30 * FS)), "unreadable|beats were"),
        (ecg().data + np.random.default_rng(0).normal(0, 0.7, 10 * FS), "unreadable"),
    ],
)
def test_a_record_that_tells_nothing_gets_a_warning(lead, message):
    with pytest.warns(UserWarning, match=message):
        RecordFeatures().transform(Record(lead, FS))


def test_real_ptbxl(data):
    if not (data / "ptbxl").is_dir():
        pytest.skip("needs the folder ptbxl in SKECG_DATA")
    records = load_records(
        [data / f"ptbxl/records500/00000/0000{k}_hr" for k in (8, 1)], fs=100
    )
    assert (records.data.shape, records.target.tolist()) == ((2, 12, 1000), ["MI", "NORM"])
    assert (records.groups[1], records.table["strat_fold"][1]) == (15709, 3)
