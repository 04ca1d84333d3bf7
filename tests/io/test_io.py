import datetime
from dataclasses import replace

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from skecg.io import Annotation, Record, read_record, write_record

MARKS = (
    Annotation(0, "+", "(AFIB"),
    Annotation(10, "N"),
    Annotation(10, "(", "", "v1", 0, 1, 2),
    Annotation(700, '"', "=1+1, felt dizzy"),
)


@pytest.fixture
def record(clean):
    signal = clean[:3, :1001].copy()
    signal[0, 50:90] = signal[2] = np.nan
    return Record(
        signal,
        360,
        ["II", "-aVR", "chest belt"],
        annotations=MARKS,
        stored_units=["mV", "uV", "V"],
    )


@pytest.mark.parametrize("fs", [360, 249.89])
@pytest.mark.parametrize("name", ["a", "a.hea", "a.edf", "a.csv", "a.tsv", "a.txt"])
def test_round_trip(tmp_path, record, name, fs):
    write_record(tmp_path / name, replace(record, fs=fs))
    back = read_record(tmp_path / name, annotators="all")
    assert_allclose(back.signal, record.signal, atol=1e-4)
    assert back.fs == pytest.approx(fs, rel=1e-9)
    assert (back.leads, back.units, back.stored_units) == (
        record.leads,
        ("mV",) * 3,
        record.stored_units,
    )
    assert sorted(back.annotations) == sorted(MARKS)
    assert not list(tmp_path.glob(".skecg*"))


def test_other_libraries_read_what_is_written(tmp_path, record):
    dated = replace(
        record,
        comments=("age: 60",),
        start_date=datetime.date(2020, 3, 4),
        start_time=datetime.time(5, 6, 7),
    )
    write_record(tmp_path / "a", dated)
    write_record(tmp_path / "a.edf", dated)
    theirs = wfdb.rdrecord(str(tmp_path / "a"))
    assert_allclose(theirs.p_signal[:, 1], 1000 * record.signal[1], atol=0.1)
    assert (theirs.comments, theirs.base_datetime.isoformat()) == (
        ["age: 60"],
        "2020-03-04T05:06:07",
    )
    assert wfdb.rdann(str(tmp_path / "a"), "atr").symbol == ["+", "N", '"']
    assert_allclose(
        edfio.read_edf(tmp_path / "a.edf").signals[1].data[:1001],
        1000 * record.signal[1],
        atol=0.1,
    )
    assert read_record(tmp_path / "a.edf").start_date == dated.start_date


def test_a_comment_at_the_start_survives_wfdb(tmp_path):
    write_record(
        tmp_path / "a", Record([0.0, 1.0], 360, annotations=[Annotation(0, '"', "Start")])
    )
    assert read_record(tmp_path / "a").annotations == (Annotation(1, '"', "Start"),)


def test_a_wide_range_keeps_its_microvolts(tmp_path):
    write_record(tmp_path / "a", Record([300.0, 300.001], 360))
    assert_allclose(
        read_record(tmp_path / "a.dat").signal, [[300, 300.001]], atol=1e-6, rtol=0
    )


def test_text_stays_text_in_a_spreadsheet(tmp_path, record):
    write_record(tmp_path / "a.csv", record)
    text = (tmp_path / "a.csv").read_text("utf-8-sig")
    assert all(cell in text for cell in (",'-aVR (uV)", ",'+|(AFIB", "\"'=1+1"))


def test_npy(tmp_path, record):
    write_record(tmp_path / "a.npy", record)
    assert_array_equal(read_record(tmp_path / "a.npy", 360).signal, record.signal)
    np.save(tmp_path / "tall.npy", 1000 * record.signal.T)
    assert_allclose(
        read_record(tmp_path / "tall.npy", 360, unit="uV").signal, record.signal
    )
    for options, message in (({}, "with fs"), ({"fs": 360}, "with unit")):
        with pytest.raises(ValueError, match=message):
            read_record(tmp_path / "tall.npy", **options)
    np.save(tmp_path / "code.npy", np.array([print], object))
    with pytest.raises(ValueError, match="array of numbers"):
        read_record(tmp_path / "code.npy", 360)


def test_nothing_is_replaced_unasked_or_left_half_written(tmp_path, record):
    write_record(tmp_path / "a", record)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(FileExistsError, match="overwrite"):
        write_record(tmp_path / "a", record)
    with pytest.raises(ValueError, match="WFDB note"):
        write_record(
            tmp_path / "a",
            replace(record, annotations=[*MARKS, Annotation(0, "N", "\n")]),
            overwrite=True,
        )
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_old_annotations_do_not_outlive_their_record(tmp_path, record):
    write_record(tmp_path / "a", record)
    with pytest.raises(FileExistsError, match=r"a\.atr annotates"):
        write_record(tmp_path / "a", Record([1.0, 2.0], 360), overwrite=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fs": 250}, "file says 360 Hz"),
        ({"leads": "V6"}, "not one of"),
        ({"leads": 3}, "not one of"),
        ({"unit": "uV"}, "gives II in mV"),
        ({"unit": "feet"}, "unit must be"),
    ],
)
def test_options_that_contradict_the_file(tmp_path, record, options, message):
    write_record(tmp_path / "a", record)
    with pytest.raises(ValueError, match=message):
        read_record(tmp_path / "a", **options)


@pytest.mark.parametrize(
    ("length", "message"), [(10**13, "size limit"), (10**9, "cut short")]
)
def test_false_claims_of_size_are_refused(tmp_path, record, length, message):
    write_record(tmp_path / "a", record)
    header = tmp_path / "a.hea"
    header.write_text(header.read_text().replace(" 1001", f" {length}", 1))
    with pytest.raises(ValueError, match=message):
        read_record(header)
    write_record(tmp_path / "a.edf", record)
    with (tmp_path / "a.edf").open("r+b") as file:
        file.seek(236)
        file.write(b"99999999" if length > 10**9 else b"9999    ")
    with pytest.raises(ValueError, match=message):
        read_record(tmp_path / "a.edf")
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (length,)}
        )
    with pytest.raises(ValueError, match="not a whole"):
        read_record(tmp_path / "a.npy", 360)


@pytest.mark.parametrize("name", ["a.hea", "a.edf", "a.npy", "a.csv", "a.xlsx"])
@pytest.mark.parametrize("content", [b"", b"hello world\n", bytes(range(256)) * 3])
def test_junk_gets_an_error_that_names_the_file(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=name):
        read_record(tmp_path / name, 360)


@pytest.mark.parametrize(
    ("name", "fs", "n_times", "leads", "first"),
    [
        # The first sample is the header's initial value over its gain.
        ("v102s", 250, 75_000, ["II", "V"], -26 / 2281),
        ("s0010_re.hea", 1000, 38_400, ["i", "ii", "iii"], -489 / 2000),
        ("a103l.mat", 250, 82_500, ["II", "V"], -171 / 7247),
        ("HR06000", 500, 5000, ["I", "II", "III"], 10 / 1000),
        ("03700181.dat", 500, 300_000, ["MCL1"], 67 / 2963.77),
        ("mixedsignals", 249.89, 57_600, ["II", "III", "V"], np.nan),
        ("041s", 500, 8000, ["III", "I", "V"], 168 / 2000),
    ],
)
def test_awkward_real_records(real, name, fs, n_times, leads, first):
    record = real("formats", name)
    assert (record.fs, record.signal.shape[1]) == (pytest.approx(fs), n_times)
    assert list(record.leads[:3]) == leads
    assert set(record.units) == {"mV"}
    assert_allclose(record.signal[0, 0], first)


def test_other_channels_and_missing_samples(real, data):
    assert len(real("formats", "s0010_re").leads) == 15
    assert real("formats", "041s").other_channels == ("ABP", "PAP", "PLETH", "RESP")
    pressure = real("formats", "03700181", leads="abp")
    assert (pressure.fs, pressure.units) == (125, ("mmHg",))
    with pytest.raises(ValueError, match="MCL1 at 500 Hz, ABP at 125 Hz"):
        real("formats", "03700181", leads="all")
    theirs = wfdb.rdrecord(str(data / "formats/v102s")).p_signal.T
    assert np.isnan(theirs[:2]).any()
    assert_array_equal(real("formats", "v102s", leads="all").signal, theirs)


def test_real_edf_in_microvolts(real, data):
    record = real("formats", "test_generator_2.edf")
    assert (record.leads, record.fs, len(record.annotations)) == (("ECG",), 200, 2)
    theirs = edfio.read_edf(data / "formats/test_generator_2.edf").get_signal("ECG")
    assert_allclose(record.signal[0], theirs.data / 1000)
