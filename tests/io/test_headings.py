"""What the lines above a table, its time column and its key columns say of the samples."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from skecg.datasets import make_ecg
from skecg.io import AmbiguousFileError, read_record

X = make_ecg(fs=250, duration=3, n_leads=2, random_state=0).data[0].round(4)
TIMES = np.arange(750) / 250


@pytest.fixture
def read(tmp_path):
    def save_and_read(table, fs=None, above="", index=False, **options):
        (tmp_path / "a.csv").write_text(above + pd.DataFrame(table).to_csv(index=index))
        return read_record(tmp_path / "a.csv", fs, **options)

    return save_and_read


@pytest.mark.parametrize(
    ("above", "fs"),
    [
        ("Sampling rate: 5.000000e+02", 500),
        ("Sample rate: 1 000 Hz", 1000),
        ("Sample rate: 1.000 Hz", 1000),
        ("Sample rate: 2,048 Hz", 2048),
        ("Sample rate: 1.024 kHz", 1024),
        ("Sample rate: 500.000", 500),
        ("Sample rate: 512,5 Hz", 512.5),
        ("Sample rate,500,500", 500),
        ("ACC sample rate: 50 Hz\nSample rate: 500 Hz", 500),
        ("Belt sample rate: 50 Hz\nECG sample rate: 500 Hz", 500),
        ("Sampling rate ACC: 50 Hz\nSampling rate (ECG/Resp): 500 Hz", 500),
        ("Sample rate: 500 Hz\nInput range: 5 V FS, 16 bit\nOversampling rate: 128", 500),
        ("Sampling Frequency (Hz): 500\nGyroscope sampling frequency: 52", 500),
        ("Sample rate: 500 Hz\nFS: 10 mV", 500),
        ("Original sampling rate: 1000 Hz\nSampling rate: 500 Hz", 500),
    ],
)
def test_a_stated_rate(read, above, fs):
    assert read({"I": X[0], "II": X[1]}, above=above + "\n").fs == fs


def test_two_stated_rates_need_a_choice(read):
    above = "Sample rate: 50\nSample rate: 250\n"
    with pytest.raises(AmbiguousFileError, match=r"rates \[50.0, 250.0\]"):
        read({"II": X[0]}, above=above)
    assert read({"II": X[0]}, 250, above).fs == 250
    with pytest.raises(ValueError, match="fs is 77 Hz"):
        read({"II": X[0]}, 77, above)
    assert read({"time": TIMES, "II": X[0]}, above=above).fs == 250


def test_a_factor_that_is_not_applied_gets_a_warning(read):
    with pytest.warns(UserWarning, match="'Scale factor,5' is not applied"):
        read({"II (uV)": 200 * X[0]}, 250, "Scale factor,5\n")
    for line in ("Scale,1.0e+00\n", "Scale: 10 mm/mV\n"):
        assert_allclose(read({"II": X[0]}, 250, line).signal, X[:1])


ELAPSED = pd.to_timedelta(4 * np.arange(750), "ms")
CLOCKS = {
    "spring": pd.Timestamp("2024-03-31 01:59:59", tz="Europe/Berlin") + ELAPSED,
    "autumn": pd.Timestamp("2024-11-03 00:59:59", tz="America/St_Johns")
    + pd.Timedelta(hours=1)
    + ELAPSED,
    "midnight in UTC": pd.Timestamp("2024-01-01 05:29:59+05:30") + ELAPSED,
    "durations": ELAPSED,
    "a spreadsheet's days": 45_000.5 + TIMES / 86_400,
}


@pytest.mark.parametrize("name", CLOCKS)
def test_times_with_a_zone_and_in_days(read, tmp_path, name):
    table = pd.DataFrame({"time": CLOCKS[name], "II": X[0]})
    table.to_parquet(tmp_path / "a.parquet")
    for record in (read(table), read_record(tmp_path / "a.parquet")):
        assert record.fs == 250
        assert_allclose(record.signal, X[:1])


def test_times_in_hours(read):
    assert read({"time (h)": TIMES / 3600, "II": X[0]}).fs == 250


def test_a_given_rate_does_not_hide_times_that_run_backwards(read):
    with pytest.raises(ValueError, match="runs backwards"):
        read({"time": TIMES[::-1], "II": X[0]}, 250)
    with pytest.warns(UserWarning, match="jump back after row 750"):
        read({"time": np.tile(TIMES, 2), "II": X.ravel()}, 250)


def test_gaps_at_the_start_and_in_a_count_of_samples(read):
    x = X.copy()
    x[:, :30] = np.nan
    assert_allclose(read({"I": x[0], "II": x[1]}, 250).signal, x)
    table = pd.DataFrame({"sample": range(750), "II": X[0]})
    kept = table.drop(range(100, 200))
    assert_allclose(read(kept, 250).signal[0], kept["II"].reindex(table.index))


@pytest.mark.parametrize(
    "counts",
    [
        {"Counter": np.arange(1500) % 1024},
        {"Sample": np.arange(1500) // 2},
        {"sample_id": np.arange(1500) + 900 * (np.arange(1500) > 700)},
        {"Sample": np.arange(1500), "X": np.arange(1500) / 250},
    ],
)
def test_any_other_count_shows_no_gap_and_no_rate(read, counts):
    record = read(counts | {"II": X.ravel()}, above="Sample rate: 250\n")
    assert_allclose(record.signal, [X.ravel()])


def test_a_state_or_a_packets_number_parts_no_signals(read):
    state = np.where(TIMES < 1, "on", "off")
    for more in ({"Lead": state}, {"record_id": TIMES.astype(int)}):
        assert_allclose(read({"time": TIMES, "II": X[0]} | more).signal, X[:1])


@pytest.mark.parametrize("columns", [[0], [0, 1, 2], [1, 2, 3]])
def test_numbers_as_headings_are_no_sample(read, columns):
    counts = np.tile((200 * X[0] + 1024).round().astype(int), (len(columns), 1))
    record = read(dict(zip(columns, counts, strict=True)), 250, unit="counts")
    assert_allclose(record.signal, counts)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(("key", "values"), [("lead", ["I", "V1"]), ("patient_id", [7, 9])])
def test_the_long_form_holds_several_signals(read, order, key, values):
    keys = np.repeat(values, 750).reshape(2, -1)
    table = {key: keys.ravel(order), "value": X.ravel(order)}
    with pytest.raises(AmbiguousFileError, match="2 signals in the long form"):
        read(table, 250)
    record = read(table, 250, index=True, recording=1)
    assert record.leads == ("V1" if key == "lead" else "value",)
    assert_allclose(record.signal, X[1:])
    if key == "lead":
        table["time"] = np.tile(TIMES, (2, 1)).ravel(order)
        assert read(table, recording=0).fs == 250


def test_measures_of_an_ecg_are_no_leads_and_older_names_are(read):
    table = {"ECG_Raw": X[0], "ECG_Rate": 70 + TIMES, "ECG_R_Peaks": X[0].round()}
    assert read(table, 250).leads == ("ECG_Raw",)
    assert read({"L1": X[0], "aVF": X[1], "C2": X[0]}, 250).leads == ("L1", "aVF", "C2")


@pytest.mark.parametrize("save", [np.save, lambda file, x: savemat(file, {"data": x})])
def test_the_times_in_a_matrix_are_no_lead(tmp_path, save):
    with (tmp_path / "a").open("wb") as file:
        save(file, np.c_[TIMES, X.T])
    record = read_record(tmp_path / "a", 250)
    assert record.other_channels == ("time",)
    assert_allclose(read_record(tmp_path / "a", 250, leads=[1, 2]).signal, X)
    assert_allclose(record.signal, X)
