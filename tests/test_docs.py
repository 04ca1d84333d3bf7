"""The code in the README and the manual runs as it is written."""

import re
import runpy
import struct
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from matplotlib import pyplot

from skecg import presets
from skecg.datasets import make_ecg
from skecg.io import _files, read_record

ROOT = Path(__file__).parents[1]
PAGES = [
    "README.md",
    *(
        f"docs/{name}.md"
        for name in (
            "getting-started",
            "tuning",
            "beats",
            "measuring",
            "compression",
            "architecture",
            "quality",
            "streams",
        )
    ),
]


def code_of(page):
    """Return a page's code by the file that a block's first line names, or by None."""
    found = {}
    for block in re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text("utf-8")):
        path = re.match(r"# (\S+/\S+\.py)\n", block)
        found[path and path[1]] = f"{found.get(path and path[1], '')}{block}\n"
    return found


@pytest.mark.parametrize("page", PAGES)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code_of(page)[None], {"__name__": "page"})
    pyplot.close("all")


def added(path, monkeypatch):
    """Return a file of the architecture page as a module, as if it were in its place."""
    module = ModuleType(path.removesuffix(".py").replace("/", "."))
    module.__package__ = module.__name__.rpartition(".")[0]
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec(code_of("docs/architecture.md")[path], vars(module))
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
    (command,) = re.findall(
        r"(?m)^python3 .*pytest$", (ROOT / "README.md").read_text("utf-8")
    )
    assert command in (ROOT / ".ci/run").read_text("utf-8")


def test_the_manual_imports_nothing_private():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/plot*")]:
        # A file that is to become part of the project may.
        text = re.sub(r"(?s)```python\n# \S+\.py\n.*?```", "", page.read_text("utf-8"))
        assert not re.search(r"(from|import) skecg[\w.]*\._", text), page
