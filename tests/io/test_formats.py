import datetime
import os
import runpy
import sys
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import edfio
import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skecg.io import Annotation, Record, read_record, write_record

write = SimpleNamespace(**runpy.run_path(Path(__file__).with_name("writers.py")))
MV = write.DIGITS / 200
OWN_PARSERS = [write.edf, write.bdf, write.ishne, write.muse, write.aecg, write.scp]
OWN_PARSERS += [write.cardiosoft, write.sierra]
SCP = [{"order": 1, "coding": "own"}, {"order": 0, "coding": None}, {"subtracts": True}]


@pytest.mark.parametrize(
    "writer",
    [
        *OWN_PARSERS,
        write.biopac,
        write.dicom,
        write.matlab,
        write.matlab_4,
        write.matlab_hdf5,
        partial(write.cardiosoft, turn=1),
        partial(write.cardiosoft, turn=250),
        partial(write.sierra, how='compression="XLI"'),
        partial(write.sierra, how='dataencoding="Plain"'),
        partial(write.sierra, how='compressflag="False" compressmethod="XLI"'),
        *(partial(write.scp, **o) for o in SCP),
    ],
)
def test_a_format_is_told_by_its_content(writer, tmp_path):
    writer(tmp_path / "export.bin")
    record = read_record(tmp_path / "export.bin")
    assert (record.leads, record.fs) == (("I", "V1"), 250)
    assert_allclose(record.signal, MV, atol=1e-9)
    part = read_record(tmp_path / "export.bin", leads="V1", start=0.996, stop=1.5)
    assert_array_equal(part.signal, record.signal[1:, 249:375])
    if writer not in (write.biopac, write.matlab, write.matlab_4, write.matlab_hdf5):
        assert (str(record.start_date), str(record.start_time)) == (
            "2020-01-02",
            "09:30:05",
        )
        assert part.start_time == datetime.time(9, 30, 5, 996_000)


def test_biopac_markers_become_comments(tmp_path):
    write.biopac(tmp_path / "a.acq", marks=[(0, "rest"), (400, "stand up")])
    marks = read_record(tmp_path / "a.acq").annotations
    assert [(mark.sample, mark.note) for mark in marks] == [(0, "rest"), (400, "stand up")]


def test_a_biopac_file_that_was_cut_off_says_so(tmp_path):
    write.biopac(path := tmp_path / "a.acq", marks=[(0, "rest"), (400, "stand up")])
    os.truncate(path, path.stat().st_size - 20)
    with pytest.warns(UserWarning, match="markers are lost"):
        assert_allclose(read_record(path).signal, MV, atol=1e-9)
    os.truncate(path, 1500)
    with pytest.raises(ValueError, match="BIOPAC file cannot be read"):
        read_record(path)


def wfdb_record(path):
    marks = [Annotation(3, "N"), Annotation(400, "+", "(AFIB", subtype=1, chan=1)]
    write_record(path.with_suffix(""), Record(MV, 250, annotations=marks), overwrite=True)


def device_text(path):
    path.write_text(
        DEVICES["labchart"] + "".join(f"{k * 4}\t{x:.3f}\t1\n" for k, x in enumerate(MV[0]))
    )


@pytest.mark.parametrize(
    ("writer", "name"),
    [
        *((w, "a.bin") for w in OWN_PARSERS),
        (device_text, "a.txt"),
        (partial(np.save, arr=MV), "a.npy"),
        (wfdb_record, "a.hea"),
        (wfdb_record, "a.atr"),
    ],
)
@settings(max_examples=60)
@given(st.data())
def test_a_damaged_file_is_read_or_gets_a_clear_error(tmp_path_factory, writer, name, data):
    path = tmp_path_factory.mktemp("damaged") / name
    writer(path)
    content = bytearray(path.read_bytes())
    places = st.integers(0, min(len(content), 1100) - 1) | st.integers(0, len(content) - 1)
    for place in data.draw(st.lists(places, max_size=4)):
        content[place] = data.draw(st.sampled_from(b"0 9-\0\xff") | st.integers(0, 255))
    path.write_bytes(content[: data.draw(st.none() | places)])
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            assert read_record(path).signal.size < 100 * MV.size
        except (ValueError, OSError) as error:
            assert path.parent.name in str(error)  # noqa: PT017


def test_xml_entities_are_refused_and_a_missing_extra_is_named(tmp_path, monkeypatch):
    write.muse(tmp_path / "a.xml", '<!DOCTYPE RestingECG [<!ENTITY a "b">]>')
    with pytest.raises(ValueError, match="declares entities"):
        read_record(tmp_path / "a.xml")
    write.dicom(tmp_path / "a.dcm")
    monkeypatch.setitem(sys.modules, "pydicom", None)
    with pytest.raises(ImportError, match="the extra 'formats'"):
        read_record(tmp_path / "a.dcm")


@pytest.mark.parametrize(("writer", "n_times"), [(write.edf, 250), (write.ishne, 475)])
def test_a_recording_that_was_cut_off_is_read_as_far_as_it_is_whole(
    tmp_path, writer, n_times
):
    writer(path := tmp_path / "a")
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.warns(UserWarning, match="cut short"):
        assert_allclose(read_record(path).signal, MV[:, :n_times], atol=1e-9)


def test_edf_annotations_and_a_secret_date(tmp_path):
    notes = b"+0\x14W\x14\0+30\x14R\x14\0+1.2\x14R\x14two\nlines\x14\0"
    write.edf(
        tmp_path / "a.edf", notes=notes, date="01.01.85", recording="Startdate X X X X"
    )
    record = read_record(tmp_path / "a.edf")
    assert (record.start_date, str(record.start_time)) == (None, "09:30:05")
    found = [mark[:3] for mark in record.annotations]
    assert found == [
        (0, '"', "W"),
        (300, "R", ""),
        (300, '"', "two\nlines"),
        (7500, '"', "R"),
    ]


@pytest.mark.parametrize(("fs", "n_leads"), [(499.99999, 1), (1e6 / 1667, 8), (8000, 12)])
def test_edf_data_records_stay_small(tmp_path, fs, n_leads):
    write_record(tmp_path / "a.edf", Record(np.resize(MV, (n_leads, 9000)), fs))
    theirs = edfio.read_edf(tmp_path / "a.edf")
    size = (tmp_path / "a.edf").stat().st_size - theirs.bytes_in_header_record
    assert size / theirs.num_data_records <= 61_440
    assert theirs.signals[0].sampling_frequency == pytest.approx(round(fs, 4), abs=1e-4)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_outputs_get_the_usual_permissions(tmp_path):
    (tmp_path / "plain").touch()
    write_record(tmp_path / "a.edf", Record(MV, 250))
    assert (tmp_path / "a.edf").stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.parametrize(
    "form", ["8", "16", "24", "32", "61", "80", "160", "212", "310", "311"]
)
def test_wfdb_signal_formats_against_the_wfdb_package(tmp_path, form):
    raw = np.random.default_rng(0).integers(256, size=1205, dtype=np.uint8)
    raw[8::4] &= 63 if form == "311" else 255  # its top bits are unused
    (tmp_path / "a.dat").write_bytes(raw.tobytes())
    lines = [f"a.dat {form}+5 100(3)/mV 12 0 7 0 0 {name}" for name in ("I", "II", "III")]
    (tmp_path / "a.hea").write_text("\n".join(["a 3 250 99", *lines]))
    theirs = wfdb.rdrecord(str(tmp_path / "a")).p_signal.T
    assert_allclose(read_record(tmp_path / "a").signal, theirs)
    assert_allclose(read_record(tmp_path / "a", start=0.028).signal, theirs[:, 7:])


@pytest.mark.parametrize(
    ("first", "scale", "start"),
    [
        ("a 2 2.5e2", "0.2/µV", "None None"),
        ("x/y/a.mat 2 250/1(0) 0 0:0:0 0/0/0", "200000(0)/V", "None None"),
        ("a 2 250 500 2013-01-02 05:06:07", "2e2", "2013-01-02 05:06:07"),
        ("folder/17 2 250 500 05-Feb-2020 11:39:16", "0/mV", "2020-02-05 11:39:16"),
    ],
)
def test_wfdb_headers(tmp_path, first, scale, start):
    (tmp_path / "a.dat").write_bytes(write.DIGITS.T.astype("<i2").tobytes())
    lines = [f"../gone/a.dat 16 {scale} 16 0 0 0 0 {name}" for name in ("lead I", "V1")]
    (tmp_path / "a.hea").write_text("\r\n".join([first, *lines]), "latin-1")
    record = read_record(tmp_path / "a")
    assert_allclose(record.signal, MV)
    assert (record.fs, f"{record.start_date} {record.start_time}") == (250, start)


def test_wfdb_segments_in_other_units_and_orders(tmp_path):
    whole = Record(MV, 250, ["I", "V1"])
    write_record(tmp_path / "b", whole)
    write_record(
        tmp_path / "c", Record(MV[::-1], 250, ["V1", "aVF"], stored_units=["uV", "V"])
    )
    (tmp_path / "l.hea").write_text(
        "l 2 250 0\n~ 0 1/mV 16 0 0 0 0 I\n~ 0 1/mV 16 0 0 0 0 V1"
    )
    (tmp_path / "a.hea").write_text("a/4 2 250\nl 0\nb 500\n~ 9\nc 500")
    expected = np.hstack([MV, np.full((2, 9), np.nan), MV * [[np.nan], [1]]])
    assert_allclose(read_record(tmp_path / "a").signal, expected, atol=1e-4)
    note = replace(
        whole, annotations=[Annotation(1, '"', "## my note"), Annotation(2000, "N")]
    )
    write_record(tmp_path / "d", note)
    (tmp_path / "d.atr").write_bytes(b"\0" + (tmp_path / "d.atr").read_bytes()[1:])
    assert [mark[:3] for mark in read_record(tmp_path / "d").annotations] == [
        (0, '"', "## my note"),
        (1999, "N", ""),
    ]


def test_real_annotations_are_those_of_the_wfdb_package(real, data):
    theirs = wfdb.rdann(str(data / "mitdb/207"), "atr")
    fields = (
        theirs.sample,
        theirs.symbol,
        [n.rstrip("\0") for n in theirs.aux_note],
        theirs.subtype,
    )
    ours = [(*mark[:3], mark.subtype) for mark in real("mitdb", 207).annotations]
    assert ours == list(zip(*fields, strict=True))


@pytest.mark.parametrize(
    "name",
    [
        "UC",
        "C3-A2",
        "Fpz",
        "hand GSR",
        "FingerEDA",
        "ECG_Status1",
        "ECG HR",
        "LOC",
        "Toco",
        "EEG C4",
        "CS 1-2",
        "CS12",
        "His d",
        "HRA",
        "RVa",
        "ABL 3,4",
        "LA 5-6",
    ],
)
def test_other_signals_are_no_leads(tmp_path, name):
    write_record(tmp_path / "a", Record(MV, 250, [name, "chest belt"]))
    assert read_record(tmp_path / "a").leads == ("chest belt",)


@pytest.mark.parametrize("name", ["CS5", "LA-RA", "RA", "V1-2", "ECG map", "History"])
def test_leads_on_the_skin_are_no_catheters(tmp_path, name):
    write_record(tmp_path / "a", Record(MV, 250, [name, "II"]))
    assert read_record(tmp_path / "a").leads == (name, "II")


def test_a_bug_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    write.dicom(tmp_path / "a.dcm")
    write.matlab(tmp_path / "b.mat")
    write.muse(tmp_path / "a.xml")
    wfdb_record(tmp_path / "a.hea")
    for name, step in {
        "a.dcm": "dicom._is_padding",
        "b.mat": "matlab.variables._within",
        "a.xml": "muse._parts",
        "a.hea": "wfdb.samples._decode",
    }.items():
        monkeypatch.setattr(f"skecg.io._formats.{step}", None)
        with pytest.raises(TypeError, match="not callable"):
            read_record(tmp_path / name)


DEVICES = {
    "labchart": "Interval=\t4 ms\nChannelTitle=\tEKG\tPuls\nUnitName=\t*\tbpm\nRange=\t2,0 mV\t5 V\n",
    "acq": "a.acq\n0.004 sec/sample\n2 channels\nECG\nmV\nRSP\nVolts\nsec\tCH1\tCH2\t\n\t500\t500\t\n",
    "signals": '# OpenSignals Text File Format\n# {"a": {"sampling rate": 250, "convertedValues": 1, '
    '"column": ["nSeq", "CH1", "CH2"], "label": ["CH1", "CH2"], "sensor": ["ECGBIT", "EMG"]}}\n# EndOfHeader\n',
}


@pytest.mark.parametrize("name", DEVICES)
@pytest.mark.parametrize("decimal", ".,")
def test_the_text_of_laboratory_systems(tmp_path, name, decimal):
    rows = "".join(f"{k % 16}\t{x:.3f}\t7.5\n" for k, x in enumerate(MV[0]))
    (tmp_path / "a.txt").write_text(DEVICES[name] + rows.replace(".", decimal))
    record = read_record(tmp_path / "a.txt")
    assert record.fs == 250
    assert_allclose(record.signal, MV[:1])


def test_the_text_of_watches_and_of_openbci(tmp_path):
    microvolts, path = 5 * write.DIGITS[0], tmp_path / "a.csv"
    apple = 'Имя,\nУстройство,"Watch7,3"\nЧастота,"511,422 герц"\n\nОтведение,I\nЕдиница,мкВ\n\n'
    path.write_text(apple + "".join(f"{x},000\n" for x in microvolts), "utf-8")
    assert read_record(path).fs == 511.422
    assert_allclose(read_record(path).signal, MV[:1])
    rows = (f'"2020-01-02",{fs},"{",".join(map(str, microvolts))}"\n' for fs in (300, 500))
    path.write_text("date,frequency,signal\n" + "".join(rows))
    with pytest.raises(ValueError, match="Choose one with recording"):
        read_record(path)
    assert_allclose(read_record(path, 500, recording=1).signal, MV[:1])
    head = "%OpenBCI Raw EEG Data\n%Number of channels = 1\n%Sample Rate = 200.0 Hz\n"
    path.write_text(
        head
        + "".join(f"{k % 99}, {x}.0, 0.9, 09:30:00.041\n" for k, x in enumerate(microvolts))
    )
    assert_allclose(read_record(path, 200).signal, MV[:1])


def test_counts_are_never_taken_for_millivolts(tmp_path):
    counts = 512 + write.DIGITS[0] // 20
    (tmp_path / "a.csv").write_text("ECG\n" + "\n".join(map(str, counts)))
    with pytest.raises(ValueError, match="gain and zero"):
        read_record(tmp_path / "a.csv", 250)
    assert_allclose(
        read_record(tmp_path / "a.csv", 250, gain=10, zero=512).signal[0],
        (counts - 512) / 10,
    )
    kept = read_record(tmp_path / "a.csv", 250, unit="counts")
    assert (kept.units, kept.signal[0].tolist()) == (("counts",), counts.tolist())


def test_each_cell_may_have_its_own_unit(tmp_path):
    (tmp_path / "a.csv").write_text(
        "t;ECG\n0 ms;0,5 mV\n4 ms;20 µV\n0,008 s;-1mV\n", "utf-8"
    )
    record = read_record(tmp_path / "a.csv")
    assert (record.fs, record.signal.tolist()) == (250, [[0.5, 0.02, -1]])


@pytest.mark.parametrize("kind", ["jitter", "wild jitter", "packets", "one stamp a packet"])
@pytest.mark.parametrize("n_lost", [0, 200])
def test_time_stamps_that_stray(tmp_path, kind, n_lost):
    rng = np.random.default_rng(0)
    rows = np.delete(np.arange(5000), np.arange(n_lost) + 2000)
    late = rng.uniform(-1, 1, 5000) * (0.45 if kind == "jitter" else 2)
    is_packed = "packet" in kind
    times = (rows // 20 * 20 + late[rows // 20] if is_packed else rows + late[rows]) / 250
    cells = [
        "" if kind.startswith("one") and k % 20 else f"{t:.5f}"
        for k, t in zip(rows, times, strict=True)
    ]
    lines = (f"{cell},{MV[0, k % 500]}\n" for cell, k in zip(cells, rows, strict=True))
    (tmp_path / "a.csv").write_text("time (s),ECG (mV)\n" + "".join(lines))
    record = read_record(tmp_path / "a.csv")
    assert record.fs == pytest.approx(250, abs=0.1)
    assert np.isnan(record.signal).sum() == pytest.approx(n_lost, abs=n_lost / 50)
