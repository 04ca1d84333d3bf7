"""WFDB's rarer corners: FLAC streams, differences and annotations of all kinds."""

import numpy as np
import pytest
import soundfile
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skecg.io import Annotation, Record, read_record, write_record

DIGITS = np.random.default_rng(0).integers(-100, 100, (2, 300))


@pytest.mark.parametrize("form", [508, 516, 524])
@pytest.mark.parametrize(
    ("subtype", "bits"), [("PCM_S8", 8), ("PCM_16", 16), ("PCM_24", 24)]
)
def test_a_flac_stream_may_be_shallower_than_its_format(tmp_path, form, subtype, bits):
    scaled = (DIGITS.T << 32 - bits).astype(np.int32)
    soundfile.write(tmp_path / "a.dat", scaled, 96_000, subtype, format="FLAC")
    lines = [f"a.dat {form} 200/mV 8 0 0 0 0 {name}" for name in ("I", "II")]
    (tmp_path / "a.hea").write_text("\n".join(["a 2 250 300", *lines]))
    if bits > form - 500:
        with pytest.raises(ValueError, match=f"of {bits} bits"):
            read_record(tmp_path / "a")
    else:
        assert_allclose(read_record(tmp_path / "a", start=0.2).signal, DIGITS[:, 50:] / 200)


def test_differences_are_summed_across_the_parts_that_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr("skecg.io._source._CHUNK", 64)
    (tmp_path / "a.dat").write_bytes(DIGITS.T.astype("i1").tobytes())
    lines = [f"a.dat 8 200/mV 8 0 7 0 0 {name}" for name in ("I", "II")]
    (tmp_path / "a.hea").write_text("\n".join(["a 2 250 300", *lines]))
    expected = (7 + DIGITS.cumsum(axis=1)) / 200
    assert_allclose(read_record(tmp_path / "a", start=0.2).signal, expected[:, 50:])


def test_annotations_that_the_wfdb_package_wrote_are_written_back(tmp_path):
    write_record(tmp_path / "a", Record(DIGITS / 200, 250))
    fields = {"sample": [5, 9, 70_000], "symbol": ["N", "G", "z"], "chan": [0, 3, 3]}
    fields |= {"subtype": [0, -2, 0], "num": [1, 0, 0], "aux_note": ["", "odd", "even"]}
    own = [(42, "G", "Fibrillation"), (43, "z", "Mine")]
    given = {k: v if isinstance(v[0], str) else np.array(v) for k, v in fields.items()}
    wfdb.wrann("a", "atr", **given, custom_labels=own, write_dir=str(tmp_path))
    marks = [m._replace(num=m.num - 5) for m in read_record(tmp_path / "a").annotations]
    write_record(tmp_path / "b", Record(DIGITS / 200, 250, annotations=marks))
    theirs = wfdb.rdann(str(tmp_path / "b"), "atr")
    assert {k: list(getattr(theirs, k)) for k in fields} == fields | {"num": [-4, -5, -5]}


MARKS = st.builds(
    Annotation,
    st.integers(1, 299),
    st.sampled_from(["N", "V", "|", '"', "+", *"zZgGhHkKmMoOyY", "AF", "é"]),
    st.sampled_from(["", "N", "a|b", "\x01 Aux", "(AFIB", "V|x|atr|0|0|0"]),
    st.sampled_from(["atr", "q1c"]),
    st.sampled_from([0, 0, -128, 127]),
    st.sampled_from([0, 0, 255]),
    st.sampled_from([0, 0, -128, 127]),
)


@pytest.mark.parametrize("name", ["a", "a.edf", "a.csv"])
@settings(max_examples=15)
@given(st.lists(MARKS, max_size=30))
def test_any_annotations_come_back(tmp_path_factory, name, marks):
    path = tmp_path_factory.mktemp("marks") / name
    write_record(path, Record(DIGITS / 200, 250, annotations=marks))
    assert sorted(read_record(path, annotators="all").annotations) == sorted(marks)


@pytest.mark.parametrize("note", ["a;b", "(AFIB", "a b c"])
def test_a_note_on_every_row_does_not_change_a_tables_separator(tmp_path, note):
    marks = tuple(Annotation(k, "+", note, num=1) for k in range(300))
    write_record(tmp_path / "a.csv", Record(DIGITS / 200, 250, annotations=marks))
    assert read_record(tmp_path / "a.csv").annotations == marks


def test_more_symbols_than_wfdb_keeps_free_codes_for(tmp_path):
    marks = [Annotation(k, f"s{k}" if k > 2 else "NV+"[k]) for k in range(40)]
    write_record(tmp_path / "a", Record(DIGITS / 200, 250, annotations=marks))
    assert list(read_record(tmp_path / "a").annotations) == marks


@pytest.mark.parametrize(
    ("mark", "message"),
    [
        ({"num": 128}, "num is from -128 to 127"),
        ({"chan": -1}, "chan"),
        ({"symbol": "a b"}, "symbol"),
    ],
)
def test_what_wfdb_cannot_hold_is_refused(tmp_path, mark, message):
    record = Record([0.0, 1.0], 250, annotations=[Annotation(1, "N")._replace(**mark)])
    with pytest.raises(ValueError, match=message):
        write_record(tmp_path / "a", record)
