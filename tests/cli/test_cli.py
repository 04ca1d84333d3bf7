import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import image
from numpy.testing import assert_allclose

from skecg import presets
from skecg.cli import main
from skecg.cli._denoise import METHODS
from skecg.io import Annotation, Record, read_record, write_record
from skecg.metrics import prd

MARKS = (Annotation(5, "N"), Annotation(90, "+", "(AFIB"))


@pytest.fixture(autouse=True)
def record(tmp_path, monkeypatch, noisy):
    monkeypatch.chdir(tmp_path)
    record = Record(
        noisy[:2], 360, ["II", "V5"], annotations=MARKS, stored_units=["uV", "mV"]
    )
    for name in ("in/a", "in/b.csv", "in/deep/c.edf"):
        write_record(name, record)
    return record


def run(command):
    return main([*command.split(), "--quiet"])


def files(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file()
    }


def test_a_folder_is_cleaned_and_keeps_what_it_knew(record, capsys):
    assert main(["denoise", "in", "-o", "out", "--jobs", "2", "--plot"]) == 0
    assert "3/3" in capsys.readouterr().err
    assert set(files("out")) == {*files("in"), "a.png", "b.csv.png", "deep/c.edf.png"}
    for name in ("a", "b.csv", "deep/c.edf"):
        result = read_record(f"out/{name}")
        assert (result.leads, result.stored_units, result.annotations) == (
            record.leads,
            record.stored_units,
            MARKS,
        )
        assert_allclose(
            result.signal, presets.clean(360).transform(record.signal[None])[0], atol=0.01
        )
    assert image.imread("out/a.png").std() > 0.05


@pytest.mark.parametrize("method", METHODS)
def test_every_method(record, method):
    assert run(f"denoise in/a.hea -o out.csv --method {method} --leads V5") == 0
    expected = METHODS[method](360).transform(
        read_record("in/a", leads=1, dtype=np.float32).signal
    )
    assert_allclose(read_record("out.csv").signal, expected, atol=1e-5)


@pytest.mark.parametrize(
    "command",
    [
        "in/b.csv -o in/b.csv",
        "in/a -o in/a.dat",
        "in -o in",
        "in/b.csv in/a -o in --format wfdb",
    ],
)
def test_an_input_is_never_overwritten(command, capsys):
    before = files("in")
    assert run(f"denoise {command} --overwrite") == 1
    assert "is an input" in capsys.readouterr().err
    assert before.items() <= files("in").items()


def test_another_file_is_replaced_only_when_asked(capsys):
    Path("out.csv").write_text("mine")
    assert run("denoise in/a -o out.csv") == 1
    assert "--overwrite" in capsys.readouterr().err
    assert Path("out.csv").read_text() == "mine"
    assert run("denoise in/a -o out.csv --overwrite") == 0
    assert read_record("out.csv").fs == 360


def test_one_bad_file_does_not_stop_the_rest(capsys):
    Path("in/aa.csv").write_text("II\n0.1\n0.5\n")
    assert run("denoise in -o out") == 1
    assert re.fullmatch(r"skecg: in.aa\.csv: .*--fs\.\n", capsys.readouterr().err)
    assert set(files("out")) == set(files("in")) - {"aa.csv"}
    assert run("denoise in/aa.csv -o out --fs 250") == 0


def test_two_inputs_never_share_an_output(capsys):
    write_record("in/a.csv", Record([0.0, 1.0], 360))
    assert run("compress in -o out --overwrite") == 1
    assert "is also that of" in capsys.readouterr().err


@pytest.mark.parametrize(
    "command",
    [
        "denoise absent.csv -o out.csv",
        "denoise in -o out.csv",
        "denoise in/a -o out.docx",
        "denoise in/a -o in/b.csv/out.csv",
        "denoise in/a -o out.csv --format edf",
        "denoise in/a -o out --jobs 0",
        "denoise in/a -o out --method magic",
        "denoise in/a -o out --leads V9",
        "denoise in/a",
        "compress in -o out --max-prd -1",
        "decompress in/b.csv -o out",
        "decompress in -o out",
        "demo absent",
        "demo in/deep",
    ],
)
def test_a_mistake_gets_one_line(command, capsys):
    try:
        status = run(command)
    except SystemExit as error:
        status = error.code
    assert status in (1, 2)
    assert re.fullmatch(r"skecg: .+\n", capsys.readouterr().err)


def test_compress_and_decompress(record):
    assert (
        run("compress in -o small --max-prd 3")
        == run("decompress small -o back --format edf")
        == 0
    )
    result = read_record("back/a.edf")
    assert (result.fs, result.leads, result.stored_units, result.annotations) == (
        360,
        record.leads,
        record.stored_units,
        MARKS,
    )
    assert 2.9 < prd(record.signal, result.signal) < 3.01
    assert (
        run("compress in/a -o one --max-error 0.1")
        == run("decompress one.skecg -o one")
        == 0
    )
    assert 0.05 < np.abs(read_record("one").signal - record.signal).max() <= 0.1


def scores_in(output):
    return {
        name: float(value)
        for name, value in re.findall(r"(?m)^(\S.*?) +(-?\d+\.\d\d)$", output)
    }


def gains_in(output):
    """Return the claimed and the true gain of each search."""
    rows = re.findall(r"(?m)^With (\S.*?) +([-+]\d+\.\d\d) +([-+]\d+\.\d\d)$", output)
    return {name: (float(claim), float(true)) for name, claim, true in rows}


def test_demo(capsys):
    assert main(["demo", "--trials", "15", "--seed", "1"]) == 0
    captured = capsys.readouterr()
    scores = scores_in(captured.out)
    assert (
        scores["No cleaning"]
        < scores["Band-pass, 0.5-40 Hz"]
        < scores["Pipeline, untuned"]
        < scores["Pipeline, tuned"]
    )
    claim, true = gains_in(captured.out)["no reference"]
    gain = scores["Pipeline, tuned blind"] - scores["Pipeline, untuned"]
    assert true == pytest.approx(gain, abs=0.011)
    assert true > 0.25
    assert 0 < claim <= 1.5 * true + 1
    for choice in captured.out.split("the search chose")[1:]:
        names = re.findall(r"(\w+)=", choice)
        assert len(set(names)) == len(names) >= bool(re.search(r",\swith\s", choice))
        assert all("__" in name for name in names)  # each says which step it belongs to
    assert "15/15" in captured.err
    assert image.imread("skecg-demo.png").std() > 0.05


def test_demo_on_real_records(data, capsys):
    assert main(["demo", str(data / "mitdb"), "--quiet"]) == 0
    gains = gains_in(capsys.readouterr().out)
    assert gains["the clean ECGs"][1] > 0
    claim, true = gains["no reference"]
    assert true >= 0
    assert claim <= 1.5 * true + 1
