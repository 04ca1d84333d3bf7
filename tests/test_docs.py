"""The code in the README and the manual runs as it is written."""

import re
import runpy
import shlex
import struct
import sys
from contextlib import chdir
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from matplotlib import pyplot

from skecg import presets
from skecg.cli import main
from skecg.datasets import make_ecg
from skecg.io import Annotation, Record, _files, read_record, write_record

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if "_build" not in path.parts
}
BLOCK = re.compile(r"(?s)```(python|sh)\n(.*?)```(?:\n\n```text\n(.*?)```)?")
NUMBER = re.compile(r"[-+]?\d+\.?\d*")
#: The first line of a block that is to become a file of the project.
NAMED_FILE = re.compile(r"# (\S+/\S+\.py)\n")


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """One folder for all pages, as a reader has, so that their outputs must not collide."""
    with chdir(folder := tmp_path_factory.mktemp("samples")):
        runpy.run_path(ROOT / "examples/sample_files.py")
    return folder / "samples"


def stand_in_for_mitdb(names):
    """Write one short annotated record, in place of a download."""
    ecg = make_ecg(fs=360, duration=60, ectopic_rate=0.4, random_state=int(names[0]))
    marks = list(map(Annotation, ecg.beats[0], ecg.labels[0]))
    write_record(f"mitdb/{names[0]}", Record(ecg.data[0], 360, ["II"], annotations=marks))
    return [Path("mitdb", names[0])]


def run(language, code, names):
    if language == "sh":
        for command in re.findall(r"(?m)^skecg (.*)", code):
            assert main(shlex.split(command)) == 0, command
    elif not NAMED_FILE.match(code):
        exec(code, names)


def assert_printed(printed, shown):
    """Compare words and counts exactly, and decimals as far as machines round alike."""
    assert NUMBER.sub("0", printed).split() == NUMBER.sub("0", shown).split()
    for found, expected in zip(*map(NUMBER.findall, (printed, shown)), strict=True):
        if "." in expected:
            last_digit = 10.0 ** -len(expected.partition(".")[2])
            near = pytest.approx(float(expected), rel=0.02, abs=1.01 * last_digit)
            assert float(found) == near
        else:
            assert found == expected


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in PAGES[page]])
def test_a_page_runs_and_prints_what_it_shows(page, samples, monkeypatch, capsys):
    monkeypatch.chdir(samples)
    monkeypatch.setattr("skecg.datasets.fetch_mitdb", stand_in_for_mitdb)
    names = {"__name__": "page"}
    for language, code, shown in BLOCK.findall(PAGES[page]):
        run(language, code, names)
        printed = capsys.readouterr().out
        if shown:
            assert_printed(printed, shown)
    pyplot.close("all")


def test_the_calls_beside_neurokits_run(samples, monkeypatch):
    monkeypatch.chdir(samples)
    page, names = PAGES["docs/from-neurokit2.md"], {}
    exec(BLOCK.search(page)[2], names)
    calls = re.findall(r"(?m)^\| `nk\..* \| `(.*)` \|$", page)
    assert len(calls) == page.count("| `nk.")
    assert all(eval(call, names) is not None for call in calls)
    pyplot.close("all")


def test_the_readmes_links_lead_somewhere():
    """Sphinx checks those of the other pages."""
    for path, anchor in re.findall(r"\]\(([^#)]+)#?([^)]*)\)", PAGES["README.md"]):
        assert (ROOT / path).is_file()
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in PAGES[path].lower()


def added(path, monkeypatch):
    """Return a file of the architecture page as a module, as if it were in its place."""
    module = ModuleType(path.removesuffix(".py").replace("/", "."))
    module.__package__ = module.__name__.rpartition(".")[0]
    monkeypatch.setitem(sys.modules, module.__name__, module)
    blocks = [code for _, code, _ in BLOCK.findall(PAGES["docs/architecture.md"])]
    (code,) = [code for code in blocks if code.startswith(f"# {path}\n")]
    exec(code, vars(module))
    return module


def test_the_added_reader_reads(tmp_path, monkeypatch):
    reader = added("skecg/io/_formats/raw16.py", monkeypatch)
    monkeypatch.setattr(_files, "BY_CONTENT", [*_files.BY_CONTENT, reader])
    (tmp_path / "a.raw").write_bytes(b"RAW16" + struct.pack("<H3h", 250, 0, 1200, -100))
    record = read_record(tmp_path / "a.raw")
    assert (record.fs, record.leads) == (250, ("II",))
    assert record.signal[0] == pytest.approx([0, 1.2, -0.1])
    (tmp_path / "b.raw").write_bytes(b"RAW16")
    with pytest.raises(ValueError, match=r"b\.raw: The file is cut short"):
        read_record(tmp_path / "b.raw")


def test_the_added_network_learns(tmp_path, monkeypatch):
    pytest.importorskip("torch", reason="PyTorch is only in the extra 'train'")
    monkeypatch.chdir(tmp_path)
    network = added("skecg/_networks/peaks.py", monkeypatch)
    added("examples/training/peaks.py", monkeypatch)
    network.shipped = lambda name, version: tmp_path / f"{name}-{version}.npz"
    ecg = make_ecg(fs=360, ectopic_rate=0, random_state=1)
    is_peak = network.score_peaks(np.float32(ecg.data))[0] > 0
    assert is_peak[ecg.beats[0] // 4].all()
    assert is_peak.sum() < 5 * len(ecg.beats[0])


@pytest.mark.parametrize("name", ["atrial_runs", "fibrillation"])
def test_the_fits_of_constants_find_what_they_import(name):
    assert callable(runpy.run_path(ROOT / f"examples/training/{name}.py")["main"])


def test_the_fit_of_the_beat_filter_reaches_its_table(monkeypatch, clean, noisy):
    monkeypatch.setattr(sys, "path", [*sys.path])
    fit = runpy.run_path(ROOT / "examples/training/beat_gains.py")
    cases, table = [fit["gain_case"](clean, noisy, 360)], fit["_beat_gains"].FOR_FEW_LEADS
    keeps_all = table._replace(residual=(1e-9,) * 6)
    kept, shipped = (fit["figures"]("FOR_FEW_LEADS", t, cases) for t in (keeps_all, table))
    assert kept["gain"] < shipped["gain"] - 3
    assert shipped["gain"] == pytest.approx(
        presets.clean(360, version=2).score(noisy, clean) - 6, abs=0.01
    )


def test_the_example_for_pytorch_learns():
    pytest.importorskip("torch", reason="PyTorch is only in the extra 'train'")
    assert runpy.run_path(f"{ROOT}/examples/torch_model.py")["accuracy"] > 0.85


def test_the_running_plot_marks_the_beats():
    example = runpy.run_path(ROOT / "examples/live_plot.py")
    for chunk in example["device"][:80]:
        example["update"](chunk)
    heights = example["marks"].get_ydata()
    pyplot.close("all")
    assert 5 <= len(heights) <= 10
    assert np.abs(heights).min() > 0.3


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"(?m)^python3 .*pytest$", PAGES["README.md"])
    assert command in (ROOT / ".ci/run").read_text("utf-8")


def test_the_manual_imports_nothing_private():
    examples = {path: path.read_text("utf-8") for path in ROOT.glob("examples/plot*")}
    for page, text in (PAGES | examples).items():
        # A file that is to become part of the project may.
        text = re.sub(r"(?s)```python\n# \S+\.py\n.*?```", "", text)
        assert not re.search(r"(from|import) skecg[\w.]*\._", text), page
