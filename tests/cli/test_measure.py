import io
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from matplotlib import image
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from skecg import Measurements
from skecg.cli import _measure, main
from skecg.io import Record, _files, read_record, write_record
from skecg.measure import _reading, beat_table

SOURCES = ["in/a.csv", "in/deep/b.edf"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, drawn):
    monkeypatch.chdir(tmp_path)
    for name, cycle in zip(SOURCES, (0.8, 1.0), strict=True):
        x = drawn(np.arange(0.6, 19, cycle), 250, 20, sizes={"st": -0.1})[0]
        write_record(name, Record([x, -x / 2], 250, ["II", "V1"]))


def run(command):
    return main(["measure", *command.split(), "--quiet"])


def assert_has_the_librarys_rows(table):
    records = [read_record(name) for name in SOURCES]
    expected = Measurements().set_output(transform="pandas").transform(records)
    assert list(map(Path, table["source"])) == list(map(Path, SOURCES))
    assert_allclose(table[list(expected)], expected, rtol=1e-4, atol=1e-4)


def test_a_row_for_each_file_is_printed_or_written(capsys):
    assert run("in") == 0
    assert_has_the_librarys_rows(pd.read_csv(io.StringIO(capsys.readouterr().out)))
    assert run("in -o out --plot -j 2") == 0
    assert_has_the_librarys_rows(pd.read_csv("out/measurements.csv"))
    assert image.imread("out/deep/b.png").std() > 0.05
    assert run("in -o out") == 2
    assert "--overwrite" in capsys.readouterr().err


def test_a_resumed_run_measures_only_what_is_new(monkeypatch):
    assert run("in/a.csv -o in/all.csv") == 0
    calls, read = [], _measure.read_beats
    monkeypatch.setattr(
        _measure, "read_beats", lambda *a, **k: calls.append(a) or read(*a, **k)
    )
    assert run("in -o in/all.csv --resume") == 0
    assert len(calls) == 1
    assert_has_the_librarys_rows(pd.read_csv("in/all.csv"))


def test_a_row_for_each_beat():
    assert run("in --beats -o out --table all.csv") == 0
    expected = beat_table(read_record(SOURCES[1]))
    found = pd.read_csv("out/deep/b.csv")
    assert_allclose(found.pop("time_s"), expected["sample"] / 250)
    pd.testing.assert_frame_equal(found, expected, atol=0.02, check_dtype=False)
    assert_has_the_librarys_rows(pd.read_csv("all.csv"))


def test_wfdb_reads_the_annotations():
    assert run("in/a.csv --annotations -o out/a") == 0
    marks, table = wfdb.rdann("out/a", "waves"), beat_table(read_record(SOURCES[0]))
    assert "".join(marks.symbol) == "(p)(N)(t)" * len(table)
    columns = ["p_onset", "p_end", "qrs_onset", "sample", "qrs_end", "t_end"]
    assert_allclose(
        marks.sample.reshape(-1, 9)[:, [0, 2, 3, 4, 5, 8]], table[columns], atol=0.51
    )


def test_bad_and_empty_files_have_their_rows(capsys):
    Path("in/bad.edf").write_text("no ECG")
    write_record("in/flat.csv", Record(np.zeros(2500), 250))
    assert run("in -o out/all.csv --plot") == 1
    table = pd.read_csv("out/all.csv")
    assert table["outcome"].tolist() == ["done", "failed", "done", "done"]
    assert "no usable beats" in table["message"][3]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("in --beats", "--beats needs an --output"),
        ("in --resume", "--resume needs an --output"),
        ("in -o all.xlsx", "a folder or a .csv file"),
        ("in -o a.csv --table b.csv", "only one"),
        ("in/a.csv -o in/a.csv --overwrite", "input"),
    ],
)
def test_a_mistake_is_named(command, cause, capsys):
    assert run(command) == 2
    assert cause in capsys.readouterr().err


def test_the_tables_folder_is_searched_too():
    assert run("in --beats -o in/beats") == run("in -o in/deep/all.csv") == 0
    assert run("in -o run.1/") == 0  # the tables in there are no recordings
    assert_has_the_librarys_rows(pd.read_csv("in/deep/all.csv"))


def test_the_picture_shows_the_longest_pause(drawn, monkeypatch):
    onsets = np.r_[0.6:10:0.8, 13:20:0.8, 25:30:0.8]
    write_record("c.csv", Record(drawn(onsets, 250, 30)[0], 250))
    figure = Figure()
    monkeypatch.setattr(
        _measure, "save_figure", lambda path, draw: (draw(figure), path.touch())
    )
    assert run("c.csv --plot") == 0
    assert figure.axes[0].get_legend().texts[-1].get_text() == "2 pauses"
    assert figure.axes[-1].get_title("left") == "The longest pause, from 17.9 s"


def test_the_current_folder_is_searched_too(monkeypatch, capsys):
    monkeypatch.chdir("in/deep")
    assert run("..") == 0
    assert len(pd.read_csv(io.StringIO(capsys.readouterr().out))) == len(SOURCES)


def test_annotations_have_no_crossed_brackets_and_no_guesses():
    table = beat_table(read_record(SOURCES[0]))[:3]
    table.loc[0, "t_end"], table.loc[2, "quality"] = table["p_end"][1], 0.3
    marks = sorted(_measure._marks(table), key=lambda mark: mark.sample)
    assert "".join(mark.symbol for mark in marks) == "(p)(N)(t)" * 2 + "Q"


def test_memory_hardly_grows_with_the_length(drawn, monkeypatch):
    monkeypatch.setattr(_reading, "_BLOCK", 30)
    monkeypatch.setattr(_files, "LONG", 1000)
    x, peaks = drawn(np.arange(0.6, 10, 1.0), 2000)[0], []
    for count in (6, 6, 48):  # the first loads what is needed
        write_record("long.edf", Record(np.tile(x, count), 2000), overwrite=True)
        tracemalloc.start()
        assert run("long.edf") == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]
