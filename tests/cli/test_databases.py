"""Recordings in blocks, and runs that are stopped and go on."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skecg import BandpassFilter, SWTShrink
from skecg.cli import denoise_files, main
from skecg.datasets import add_noise, make_ecg
from skecg.io import Annotation, Record, read_record, write_record
from skecg.io._atomic import staged
from skecg.metrics import snr


@pytest.fixture
def long(tmp_path, monkeypatch):
    """A record that counts as long, with a gap across its blocks."""
    monkeypatch.chdir(tmp_path)
    for name in ("io._files", "compression._container", "streaming._windows"):
        monkeypatch.setattr(f"skecg.{name}.LONG", 2**14)
    monkeypatch.setattr("skecg._arrays.lazy.spans.__defaults__", (1, 2**13))
    monkeypatch.setattr("skecg.compression._leads.LONGEST_FRAME", 2**13)
    monkeypatch.setattr("skecg.io._formats.text.rows.PART_ROWS", 2**13)
    monkeypatch.setattr("skecg.io._formats.text.rows._CHUNK_CELLS", 2**13)
    x = add_noise(
        make_ecg(fs=100, duration=600, n_leads=2, random_state=0).data[0],
        snr=12,
        random_state=0,
    )
    x[0, 23_000:25_000] = np.nan
    return Record(x, 100, annotations=[Annotation(50_000, "V")])


@pytest.mark.parametrize(
    ("source", "target"),
    [("a", "b.edf"), ("a.edf", "b.csv"), ("a.csv", "b.hea"), ("a", "b.npy")],
)
def test_a_long_recording_is_cleaned_in_blocks(long, source, target):
    write_record(source, long)
    assert main(["denoise", source, "-o", target, "--method", "bandpass", "-q"]) == 0
    result = read_record(target, 100)
    expected = BandpassFilter(100).transform(long.signal)
    assert_allclose(result.signal, expected, atol=1e-3)
    assert result.annotations == long.annotations * (target != "b.npy")


def test_rows_that_are_missing_between_two_parts_of_a_table(long):
    times = np.delete(np.arange(30_000), np.arange(8192, 8300))
    Path("a.csv").write_text(
        "time (s),ECG (mV)\n" + "".join(f"{k / 100},{k % 7 / 4}\n" for k in times)
    )
    signal = read_record("a.csv").signal[0]
    assert_array_equal(np.flatnonzero(~np.isnan(signal)), times)
    assert_array_equal(signal[times], times % 7 / 4)


def test_a_long_recording_is_graded_and_compressed_in_blocks(long):
    write_record("a", long)
    assert main(["quality", "a", "-o", "bad.csv", "--plot", "-q"]) == 0
    assert pd.read_csv("bad.csv").values.tolist() == [["ECG1", 230, 250, "missing", False]]
    assert main(["compress", "a", "-o", "a.skecg", "-q"]) == 0
    assert main(["decompress", "a.skecg", "-o", "b", "-q"]) == 0
    assert_array_equal(np.isnan(read_record("b").signal), np.isnan(long.signal))
    assert snr(long.signal, read_record("b").signal) == pytest.approx(26, abs=0.2)


@pytest.fixture
def folder(tmp_path, monkeypatch, noisy):
    monkeypatch.chdir(tmp_path)
    for k, x in enumerate(noisy):
        write_record(f"in/{k}", Record(x, 360))
    Path("in/bad.edf").write_text("no")
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_an_interrupted_run_leaves_nothing_partial_and_resumes(folder, monkeypatch):
    whole = denoise_files("in", "whole", quiet=True)
    assert whole["outcome"].tolist() == ["done"] * 6 + ["failed"]
    assert whole["quality"][:6].between(0.8, 0.97).all()
    arguments = ["denoise", "in", "-o", "out", "--table", "runs.csv", "--resume", "-q"]

    def interrupt(base, marks):
        if base.name == "3":
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("skecg.io._formats.wfdb.writing.write_annotations", interrupt)
        assert main(arguments) == 130
    assert sorted(contents("out")) == [
        f"{k}.{kind}" for k in range(3) for kind in ("dat", "hea")
    ]
    Path("runs.csv").write_bytes(Path("runs.csv").read_bytes()[:-20])  # as if it was killed
    stamps = {path: path.stat().st_mtime_ns for path in Path("out").iterdir()}
    assert main(arguments) == 1
    assert contents("out") == contents("whole")
    assert stamps == {path: path.stat().st_mtime_ns for path in stamps}
    assert_allclose(pd.read_csv("runs.csv")["quality"], whole["quality"])


def test_resuming_removes_what_a_killed_worker_left_of_a_finished_file(folder):
    denoise_files("in", "out", SWTShrink, quiet=True)
    before = contents("out")
    never_closed = staged(Path("out/0"), overwrite=True)
    never_closed.__enter__().write_bytes(b"half")
    denoise_files("in", "out", SWTShrink, resume=True, quiet=True)
    assert contents("out") == before


def test_a_fitted_estimator_must_have_the_files_rate(folder):
    table = denoise_files("in/0", "a.csv", SWTShrink(250), quiet=True)
    assert "at 360 Hz" in table["message"][0]
    with pytest.raises(TypeError, match="no option 'job'"):
        denoise_files("in", "out", job=2)
