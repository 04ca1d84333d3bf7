"""Tables in other shapes than a row to a sample, in spreadsheets, and of other things."""

import sys

import numpy as np
import pandas as pd
import pytest
import xlwt
from numpy.testing import assert_allclose
from scipy.io import savemat

from skecg.datasets import make_ecg
from skecg.io import AmbiguousFileError, read_record

X = make_ecg(fs=250, duration=3, n_leads=2, random_state=0).data[0].round(4)
TIMES = np.arange(750) / 250
RNG = np.random.default_rng(0)
LONG = make_ecg(fs=125, duration=300, random_state=1)
BEATS = np.array([LONG.data[0, k - 40 : k + 60] for k in LONG.beats[0][1:301]])
BEATS = (BEATS + RNG.normal(0, 0.02, BEATS.shape)).round(4)


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, fs=None, **options):
        (tmp_path / "a.csv").write_text(text)
        return read_record(tmp_path / "a.csv", fs, **options)

    return save_and_read


@pytest.mark.parametrize("n_times", [17, 250, 750])
@pytest.mark.parametrize(
    "form",
    [
        lambda x: lines([x], " "),
        lambda x: lines([x]).replace("\n", ","),
        lambda x: lines([x], ";").replace(".", ","),
        lambda x: str(x.tolist()),
        lambda x: "Strip 7\n\n" + lines([["II (mV)", *x]], "\t"),
        lambda x: pd.DataFrame([x]).to_csv(),
    ],
)
def test_a_signal_on_one_line(read, form, n_times):
    x = X[0, 50:][:n_times]
    assert_allclose(read(form(x), 250).signal, [x])


def test_a_typo_on_one_line_is_reported(read):
    with pytest.raises(ValueError, match="has 'oops'"):
        read(lines([[*X[0, :50], "oops", *X[0, :50]]]), 250)


@pytest.mark.parametrize("n_rows", [30, 750])
@pytest.mark.parametrize("note", ["Median beat,{}\nI,II\n", "Peaks,{}\n"])
def test_one_long_line_in_a_header_is_not_the_signal(read, note, n_rows):
    x = X[:, 70:][:, :n_rows]
    text = note.format(",".join(map(str, X[0, :400]))) + lines(x.T)
    assert_allclose(read(text, 250, unit="mV").signal, x)


def test_a_short_line_below_a_long_one_is_not_lost_in_silence(read):
    with pytest.raises(ValueError, match="row of 10 numbers follows"):
        read(lines([X[0, :300], X[0, 300:310]]), 250)
    with pytest.warns(UserWarning, match="left out: 'Rate 72'"):
        assert_allclose(read(lines([X[0], [], ["Rate", 72]]), 250).signal, X[:1])


def test_a_lead_in_each_row(read):
    assert_allclose(read(lines(X), 250).signal, X)
    rows = [
        ["time", *TIMES[:99]],
        ["I", *X[0, :99]],
        ["Resp", *X[0, :99]],
        ["V1", *X[1, :99]],
    ]
    record = read(lines(rows))
    assert (record.leads, record.fs) == (("I", "V1"), 250)
    assert_allclose(record.signal, X[:, :99])
    assert_allclose(read("fs: 250\n" + lines(X), recording=1).signal, X[1:])


@pytest.mark.parametrize("n_beats", [3, 50, 300])
@pytest.mark.parametrize("heading", [None, "{}", "V{}"])
def test_a_beat_in_each_row_is_not_a_hundred_leads(read, n_beats, heading):
    names = [[heading.format(k) for k in range(100)]] if heading else []
    text = lines([*names, *BEATS[:n_beats]])
    with pytest.raises(
        AmbiguousFileError, match=f"each of its {n_beats} rows.*with recording"
    ):
        read(text, 125)
    assert_allclose(read(text, 125, recording=2).signal, BEATS[2:3])


def test_the_class_after_a_beat_is_no_sample(read):
    with pytest.warns(
        UserWarning, match="last number in the row, 3.0, is taken for a label"
    ):
        record = read(lines(np.c_[BEATS, np.arange(300) % 5]), 125, recording=3)
    assert_allclose(record.signal, BEATS[3:4])
    named = lines([f"beat{k}", *row, "N"] for k, row in enumerate(BEATS))
    assert_allclose(read(named, 125, recording=3).signal, BEATS[3:4])


@pytest.mark.parametrize("save", [np.save, lambda file, x: savemat(file, {"data": x})])
def test_arrays_of_beats_are_not_leads_either(tmp_path, save):
    with (tmp_path / "a").open("wb") as file:
        save(file, BEATS)
    with pytest.raises(AmbiguousFileError, match="300 rows"):
        read_record(tmp_path / "a", 125)
    assert_allclose(read_record(tmp_path / "a", 125, recording=9).signal, BEATS[9:10])
    assert_allclose(read_record(tmp_path / "a", 125, leads="all").signal, BEATS.T)


def test_an_array_of_fewer_beats_than_samples_is_told_from_a_map(tmp_path):
    np.save(path := tmp_path / "a.npy", BEATS[:50])
    with pytest.raises(AmbiguousFileError, match="50 rows"):
        read_record(path, 125)
    assert_allclose(read_record(path, 125, leads="all").signal, BEATS[:50])
    np.save(path, leads := np.outer(np.sin(np.linspace(0.2, 6, 50)), BEATS[0]))
    assert_allclose(read_record(path, 125, unit="mV").signal, leads)


def test_a_fast_map_that_starts_between_two_beats_keeps_its_leads(read):
    x = make_ecg(fs=2000, duration=1, random_state=0).data[0]
    leads = np.outer(np.sin(np.linspace(0.2, 6, 40)), np.r_[np.zeros(600), x[:1200]] + 0.05)
    leads = (leads + RNG.normal(0, 0.01, leads.shape)).round(4)
    assert_allclose(read(lines(leads.T), 2000).signal, leads)


def test_beats_on_a_wandering_baseline_are_not_leads(read):
    wander = np.sin(np.arange(300) / 10).round(4)[:, None]
    with pytest.raises(AmbiguousFileError, match="300 rows"):
        read(lines(BEATS + wander), 125)


@pytest.mark.parametrize("noise", [0, 0.05, 1])
def test_a_map_of_the_body_surface_keeps_its_leads(read, noise):
    angles = np.linspace(0, 6, 64)
    leads = np.c_[np.sin(angles), np.cos(angles)] @ X[:, :300]
    leads = (leads + RNG.normal(0, noise, leads.shape)).round(4)
    assert_allclose(read(lines(leads.T), 250).signal, leads)


BLOCKS = "".join(
    f"Channel #: {k}\nLabel: {name}\nUnits: {unit}\nRange: 5mv\nSample rate: 250Hz\n"
    for k, (name, unit) in enumerate([("II", "uV"), ("CS 1-2", "mV"), ("V5", "mV")])
)


@pytest.mark.parametrize(
    "head",
    [
        f"[Header]\nName: A B C\n{BLOCKS}\n[Data]\n",
        f"{BLOCKS}ch1,ch2,ch3\n",
        "# fs = 250\n# Labels: II, His d, V5\n# Units: uV, mV, mV\n",
        "Leads: II Resp V5\nUnits: uV V mV\nSampling rate: 250\n",
        "Channel 1: II (uV)\nChannel 2: HRA (mV)\nChannel 3: V5 (mV)\nfs 250\n",
        "II (uV),RVa (mV),V5 (mV)\nSample rate: 250\nFilter: off\n[Data]\n",
    ],
)
@pytest.mark.parametrize("has_times", [False, True])
def test_names_and_units_that_stand_apart_from_the_data(read, head, has_times):
    if has_times:
        head = head.replace("\nch1", "\ntime,ch1").replace("II (uV),", "t,II (uV),")
    columns = [TIMES] * has_times + [(1000 * X[0]).round(1), X[0, ::-1], X[1]]
    record = read(head + lines(np.transpose(columns)))
    assert (record.leads, record.fs, len(record.other_channels)) == (("II", "V5"), 250, 1)
    assert_allclose(record.signal, X)


def test_a_persons_name_names_no_leads(read):
    assert read("Name: Henry II\n" + lines(X.T), 250).leads == ("ECG1", "ECG2")


@pytest.mark.parametrize("n_off", [5, 4000])
def test_a_lead_that_is_off(read, n_off):
    off, nothing = [["!", "!"]] * n_off, np.full((2, n_off), np.nan)
    assert_allclose(read(lines([*off, *X.T, *off]), 250).signal, np.c_[nothing, X, nothing])
    text = "!\n" * n_off + lines(X.T[:, :1]) + "!\n0.5\n"
    assert_allclose(read(text, 250).signal[0], np.r_[nothing[0], X[0], np.nan, 0.5])
    rows = [*([x, "!"] for x in np.resize(X[0], n_off)), *X.T]
    assert_allclose(read(lines(rows), 250).signal[1], np.r_[nothing[0], X[1]])


def test_volts_with_no_unit_ask_for_it(read):
    text = "Values\n" + "".join(f"{x / 1000:E}\n" for x in X[0])
    with pytest.raises(AmbiguousFileError, match=r"with unit: V, mV or uV\.$"):
        read(text, 250)
    assert_allclose(read(text, 250, unit="v").signal, X[:1])


@pytest.mark.parametrize(
    ("factor", "option"),
    [(1000, {"unit": "mV"}), (1, {"unit": "uV"}), (200, {"gain": 0.2})],
)
def test_a_unit_that_gives_no_ecgs_size_gets_a_warning(read, factor, option):
    with pytest.warns(UserWarning, match=r"a\.csv: Read with .* a lead spans"):
        read(lines(factor * X.T), 250, **option)


def stamped(times, head="time (s),II\n"):
    return head + lines(np.c_[times.round(5), X[0]])


@pytest.mark.parametrize("head", ["time (s),II\n", "time,II\n", "Sample rate: 500\nt,II\n"])
@pytest.mark.parametrize("clock", [497.5, 500, 505])
def test_a_given_rate_wins_over_a_clock_that_is_a_little_off(read, head, clock):
    times = np.arange(750) / clock * (1 if "(s)" in head else 1000)
    assert read(stamped(times, head), 500).fs == 500
    assert read(stamped(times, head)).fs == (500 if "rate" in head else clock)


def test_a_given_rate_that_is_further_off(read):
    with pytest.warns(UserWarning, match="read at 256 Hz, though its clock gives 250"):
        assert read(stamped(TIMES), 256).fs == 256
    with pytest.raises(ValueError, match="file says 250 Hz"):
        read(stamped(TIMES), 270)
    assert read("Sample rate: 513.9\n" + lines(X.T), 512).fs == 512
    with pytest.raises(ValueError, match="file says 250 Hz"):
        read("Sample rate: 250\n" + lines(X.T), 256)


def test_uneven_stamps_can_still_speak_against_a_given_rate(read):
    uneven = TIMES + 0.05 * np.sin(2 * TIMES)
    assert_allclose(read(stamped(uneven), 250).signal, X[:1])
    with pytest.warns(UserWarning, match=r"about 2\d\d rows a second"):
        read(stamped(1000 * uneven, "time,II\n"), 500)
    with pytest.warns(UserWarning, match="pause of 9 s"):
        read(stamped(uneven + 9 * (TIMES > 1)), 250)


def listing(n_rows):
    rng = np.random.default_rng(0)
    columns = {"FileName": [f"MUSE_{k}" for k in range(n_rows)], "Rhythm": "SB"}
    columns |= {"ecg_id": np.arange(n_rows), "patient_id": np.arange(n_rows) // 2}
    columns |= {"QRSCount": rng.integers(8, 20, n_rows), "QT": rng.normal(4, 1, n_rows)}
    return pd.DataFrame(columns)


@pytest.mark.parametrize("n_rows", [31, 2000])
def test_a_table_of_labels_is_no_ecg(read, n_rows):
    table = listing(n_rows)
    for text in (table.to_csv(), table.iloc[:, 2:].to_csv(), table.to_csv(header=False)):
        with pytest.raises(ValueError, match="table of labels"):
            read(text, 500, unit="mV")
    assert read(table.to_csv(), 500, leads="QT").signal.shape == (1, n_rows)


@pytest.mark.parametrize("names", ["file", "patient"])
def test_a_sorted_table_of_labels_is_none_either(read, names):
    rng = np.random.default_rng(0)
    people = rng.permutation(500)
    table = pd.DataFrame({"weight": np.arange(500) / 10 + rng.normal(50, 3, 500)})
    table[names] = [f"a/{k}" for k in people] if names == "file" else people
    with pytest.raises(ValueError, match="table of labels"):
        read(table.to_csv(index=False), 500, unit="mV")


@pytest.mark.parametrize("name", ["ptbxl_database.csv", "scp_statements.csv"])
def test_nor_are_the_tables_of_a_real_database(data, name):
    if not (data / "ptbxl").is_dir():
        pytest.skip("needs PTB-XL")
    with pytest.raises(ValueError, match="table of labels"):
        read_record(data / "ptbxl" / name, 500, unit="counts")


def test_an_ecg_beside_labels_is_one(read):
    table = pd.DataFrame({"patient": 7, "label": TIMES > 1, "recording 1": X[0]})
    assert_allclose(read(table.to_csv(index=False), 250).signal, X[:1])
    assert read(pd.DataFrame({"Patient": X[0]}).to_csv(), 250).leads == ("Patient",)
    keys = [f"key{k}" for k in range(750)]
    for names in (["id", "value"], ["record_key", "time", "value"]):
        table = pd.DataFrame({"id": keys, "record_key": keys, "time": TIMES, "value": X[0]})
        assert_allclose(read(table[names].to_csv(index=False), 250).signal, X[:1])
    late = np.r_[
        RNG.normal(0, 0.01, 4000).round(4), X[0]
    ]  # the electrodes were put on late
    table = pd.DataFrame({"value": late, "label": "N"})
    assert_allclose(read(table.to_csv(index=False), 250).signal, [late])


def save_xls(table, path):
    sheet = (book := xlwt.Workbook()).add_sheet("ECG")
    for i, row in enumerate([table.columns, *table.to_numpy()]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(path)


TABLE = pd.DataFrame({"time (s)": TIMES, "I (uV)": 1000 * X[0], "V1": X[1], "Resp": 1.5})
STAMPS = pd.Timestamp("2024-02-29 23:59:59") + pd.to_timedelta(4 * np.arange(750), "ms")
BY_INDEX = TABLE.iloc[:, 1:]
SHEETS = {
    "xlsx": lambda path: TABLE.to_excel(path, index=False, startrow=2, startcol=1),
    "xlsx with dates": lambda path: BY_INDEX.set_index(STAMPS).to_excel(path),
    "xlsx of text": lambda path: TABLE.map(lambda x: str(x).replace(".", ",")).to_excel(
        path
    ),
    "xlsx across": lambda path: TABLE.T.to_excel(path, header=False),
    "xls": lambda path: save_xls(TABLE, path),
    "parquet": TABLE.to_parquet,
    "parquet of float32": TABLE.astype(np.float32).to_parquet,
    "parquet of nullable floats": TABLE.astype("Float64").to_parquet,
    "parquet with dates": BY_INDEX.set_index(STAMPS.tz_localize("UTC")).to_parquet,
    "parquet with durations": BY_INDEX.set_index(STAMPS - STAMPS[0]).to_parquet,
    "parquet with seconds": BY_INDEX.set_index(TIMES).to_parquet,
}


@pytest.mark.parametrize("name", SHEETS)
def test_spreadsheets(tmp_path, name):
    SHEETS[name](path := tmp_path / f"a.{name.split()[0]}")
    for options in ({}, {"decimal": ","}):  # that is for numbers stored as text alone
        record = read_record(path, **options)
        assert (record.leads, record.fs, record.other_channels) == (
            ("I", "V1"),
            250,
            ("Resp",),
        )
        assert_allclose(record.signal, X, atol=1e-6)


def test_the_sheets_of_a_workbook_and_their_empty_cells(tmp_path, monkeypatch):
    first = TABLE[:99].mask(X[1, 5] == TABLE)
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"age": [50]}).to_excel(book, sheet_name="Notes")
        first.to_excel(book, sheet_name="Rest", index=False)
        TABLE[99:198].to_excel(book, sheet_name="Run", index=False)
    with pytest.raises(
        AmbiguousFileError, match=r"\['Rest', 'Run'\]. Choose one with recording"
    ):
        read_record(tmp_path / "a.xlsx")
    assert_allclose(read_record(tmp_path / "a.xlsx", recording=0).signal[1], first["V1"])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="the extra 'formats'"):
        read_record(tmp_path / "a.xlsx")


def test_recording_reaches_a_short_sheet_and_a_row_beside_notes(tmp_path):
    path = tmp_path / "a.xlsx"
    with pd.ExcelWriter(path) as book:
        for name, n_times in {"Rest": 210, "Run": 2200}.items():
            pd.Series(np.resize(X[0], n_times), name="II").to_excel(book, sheet_name=name)
    assert_allclose(read_record(path, 250, recording=0).signal, X[:1, :210])
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(BEATS[:5]).to_excel(book, sheet_name="Beats")
        pd.DataFrame({"age": [50]}).to_excel(book, sheet_name="Notes")
    assert_allclose(read_record(path, 125, recording=3).signal, BEATS[3:4])


def test_the_index_of_a_parquet_table_shows_its_gaps(tmp_path):
    table = pd.DataFrame({"II": X[0]}, index=4 * np.arange(750))
    table.drop(table.index[300:400]).to_parquet(tmp_path / "a.parquet")
    table.iloc[300:400] = np.nan
    assert_allclose(read_record(tmp_path / "a.parquet", 250).signal, table.T)
    for index in (2 * np.arange(750), np.arange(750) % 300):  # of slices, and of parts
        pd.DataFrame({"II": X[0]}, index).to_parquet(tmp_path / "a.parquet")
        assert_allclose(read_record(tmp_path / "a.parquet", 250).signal, X[:1])
