"""The code in the README and the manual runs as it is written."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
PAGES = [
    "README.md",
    *(
        f"docs/{name}.md"
        for name in (
            "getting-started",
            "tuning",
            "beats",
            "compression",
            "architecture",
            "quality",
            "streams",
        )
    ),
]


@pytest.mark.parametrize("page", PAGES)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {"__name__": "page"})
    pyplot.close("all")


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
        assert not re.search(r"(from|import) skecg[\w.]*\._", page.read_text("utf-8")), page
