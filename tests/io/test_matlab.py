"""Signals among the variables and structures of MAT-files."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from skecg.datasets import make_ecg
from skecg.io import AmbiguousFileError, read_record

X = make_ecg(fs=250, duration=2, n_leads=2, random_state=0).data[0]
BREATH = np.sin(np.arange(500) / 99)


@pytest.fixture(params=["5", "7.3"])
def read(request, tmp_path):
    def fill(group, fields):
        for name, value in fields.items():
            if isinstance(value, dict):
                fill(group.create_group(name), value)
            elif np.asarray(value).dtype.kind == "U":
                texts = np.atleast_1d(value)
                rows = [list(map(ord, text.ljust(max(map(len, texts))))) for text in texts]
                group[name] = np.array(rows, np.uint16).T
                group[name].attrs["MATLAB_class"] = np.bytes_("char")
            else:
                group[name] = np.atleast_2d(value).T

    def save_and_read(variables, **options):
        path = tmp_path / "a.mat"
        savemat(path, variables)
        if request.param == "7.3":
            with h5py.File(path, "w", userblock_size=512) as file:
                fill(file, variables)
            with path.open("r+b") as file:
                file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
        return read_record(path, **options)

    return save_and_read


@pytest.mark.parametrize("other", ["resp", "aux", "zz"])
@pytest.mark.parametrize("n_times", [500, 20])
def test_each_structure_keeps_its_own_fields(read, other, n_times):
    record = read(
        {
            "ecg": {"data": 1000 * X.T, "fs": 250, "units": "uV", "labels": ["II", "V5"]},
            other: {"data": BREATH[:n_times], "fs": 25, "units": "V", "labels": "belt"},
        }
    )
    assert (record.leads, record.fs) == (("II", "V5"), 250)
    assert_allclose(record.signal, X)


def test_breathing_is_no_ecg_and_lends_it_no_rate(read):
    resp = {"data": BREATH, "fs": 25}
    with pytest.raises(ValueError, match="is an ECG"):
        read({"resp": resp})
    with pytest.raises(ValueError, match="no sampling rate"):
        read({"ecg": X[0], "resp": resp})
    assert_allclose(read({"ecg": X[0], "resp": resp}, leads="resp").signal[0], BREATH)


@pytest.mark.parametrize("fields", [["raw"], ["raw", "filtered"]])
def test_a_structure_with_an_ecgs_name_outranks_a_field_called_data(read, fields):
    ecg = dict(zip(fields, X, strict=False))
    record = read({"ecg": ecg, "belt": {"data": BREATH}, "fs": 250})
    assert_allclose(np.sort(record.signal, axis=0), np.sort(X[: len(fields)], axis=0))


@pytest.mark.parametrize(
    "other", [{"aux": {"data": BREATH[:20], "fs": 9}}, {"resp": {"fs": 9}}]
)
def test_nor_does_a_short_or_an_absent_signal_lend_its_rate(read, other):
    assert read({"ecg": X[0]} | other, fs=250).fs == 250


def test_settings_and_beats_beside_an_ecg_do_not_hide_it(read):
    beats = X[0, 50:150] + np.random.default_rng(0).normal(0, 0.02, (300, 100))
    record = read({"ecg": X[0], "beats": beats, "cfg": {"fs": 250, "window": BREATH[:99]}})
    assert record.fs == 250
    assert_allclose(record.signal, X[:1])


def test_other_fields_beside_named_leads_and_beside_a_rate(read):
    leads = {"II": X[0], "V5": X[1], "baseline": BREATH}
    record = read({"ECG": leads, "info": {"fs": 250, "RR": BREATH[:20]}})
    assert (record.leads, record.fs) == (("II", "V5"), 250)


def test_a_rate_may_be_the_hearts(read):
    assert read({"ecg": {"data": X[0], "rate": 250}}).fs == 250
    with pytest.raises(AmbiguousFileError, match=r"rates \[72.0, 250.0\]"):
        read({"ecg": {"data": X[0], "rate": 72}, "fs": 250})


def test_labchart_joins_channels_and_blocks_in_one_vector(read):
    export = {
        "data": np.r_[BREATH[:50], X[0] / 1000, X[1, :300] / 1000],
        "datastart": [[1, -1], [51, 551]],
        "dataend": [[50, -1], [550, 850]],
        "titles": ["Resp", "Channel 2"],
        "samplerate": [[25, 0], [250, 250]],
        "unittext": ["L/s", "V"],
        "unittextmap": [[1, -1], [2, 2]],
    }
    with pytest.raises(AmbiguousFileError, match="2 recordings"):
        read(export)
    record = read(export, recording=0)
    assert (record.fs, record.other_channels) == (250, ("Resp",))
    assert_allclose(record.signal, X[:1])
    assert_allclose(read(export, recording=1).signal, X[1:, :300])


def test_a_structure_for_each_lead(read):
    record = read({"fs": 250, "I": {"values": X[0]}, "V1": {"values": X[1]}})
    assert record.leads == ("I", "V1")
    assert_allclose(record.signal, X)


@pytest.mark.parametrize("field", ["ecg", "data"])
def test_structures_with_the_same_leads_are_recordings(read, field):
    variables = {"rest": {field: X[0], "fs": 250}, "run": {field: X[1], "fs": 500}}
    with pytest.raises(AmbiguousFileError, match=f"rest.{field}, run.{field}.*recording"):
        read(variables)
    record = read(variables, recording=1)
    assert record.fs == 500
    assert_allclose(record.signal, X[1:])


def test_the_header_of_ecg_kit_names_and_scales_the_channels(read):
    header = {"desc": ["PPG", "II", "ABP", "V5"], "freq": 250, "units": ["uV"] * 4}
    header |= {"gain": [1, 0.2, 1, 0.4], "adczero": [0, 1024, 0, -7]}
    counts = np.c_[BREATH, 200 * X[0] + 1024, BREATH, 400 * X[1] - 7]
    record = read({"signal": counts, "header": header})
    assert (record.leads, record.other_channels) == (("II", "V5"), ("PPG", "ABP"))
    assert_allclose(record.signal, X, atol=1e-9)


def test_an_array_of_structures(tmp_path):
    channels = [
        {"name": "Resp", "data": BREATH, "fs": 25},
        {"name": "II", "data": X[0], "fs": 250},
    ]
    savemat(tmp_path / "a.mat", {"channel": channels})
    record = read_record(tmp_path / "a.mat")
    assert (record.leads, record.fs) == (("II",), 250)
    assert_allclose(record.signal, X[:1])


def test_version_4_as_physionet_writes_it(tmp_path):
    savemat(tmp_path / "a.mat", {"val": (200 * X).astype(np.int16)}, format="4")
    assert_allclose(read_record(tmp_path / "a.mat", 250, gain=200).signal, X, atol=0.005)


def test_damaged_tags_do_not_crash_python(tmp_path):
    savemat(path := tmp_path / "a.mat", {"ecg": {"data": X[0], "name": "V1"}})
    whole, shape = path.read_bytes(), b"\5\0\0\0\x08\0\0\0\1\0\0\0\2\0\0\0"
    path.write_bytes(whole.replace(shape, b"\5" + bytes(15)))
    with pytest.raises(ValueError, match="fewer than two dimensions"):
        read_record(path, 250)
    small_text = b"\x10\0\2\0V1"
    path.write_bytes(whole.replace(small_text, b"\x10\x0b\2\0V1"))
    with pytest.raises(ValueError, match="unknown type 2832"):
        read_record(path, 250)
    path.write_bytes(whole[:1000])
    with pytest.raises(ValueError, match="ends within a variable"):
        read_record(path, 250)
