"""``skecg compile`` leaves nothing for a usual program to compile."""

import subprocess
import sys

from skecg.cli import _compile, main

PROGRAM = """
import sys
import numpy as np
from numba.extending import is_jitted
from skecg import *
from skecg.cli import main
from skecg.datasets import add_noise, make_ecg
from skecg.io import Record, write_record

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("skecg")]
    kernels = {k for module in modules for k in vars(module).values() if is_jitted(k)}
    return {(kernel.__name__, types) for kernel in kernels for types in kernel.signatures}

assert main(["compile", "--quiet"]) == 0
before = loaded()
ecg = make_ecg(2, fs=250, duration=30, n_leads=8, random_state=5).data
X = add_noise(ecg, ["white", "mains"], 3, fs=250, random_state=5)
X[1, 2] = X[1, 1] - X[1, 0]  # a derived lead
gapped = np.where(np.arange(7500) // 100 == 9, np.nan, X[0, 0])
counts = (200 * X[0, 0]).astype(int)
for signals in (X, gapped, X[:, 0].astype("f4"), counts, X[0, 0, :500]):
    for make in (presets.clean, NeuralDenoiser, SWTShrink, BandpassFilter, QualityMask):
        make(250).transform(signals)
Stream(presets.clean(250), beats=True, quality=True).push(X[0, :2, :2000])
OptunaSearch(presets.clean(250), n_trials=3, random_state=0).fit(X[:, 0])
write_record("a.edf", Record(X[0], 250))
for command in ("denoise -o b.edf", "measure -o a.csv", "compress -o a.skecg"):
    assert main([*command.split(), "a.edf", "--quiet"]) == 0
assert loaded() == before, loaded() - before
"""


def test_nothing_is_left_to_compile(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "The compiled code is under" in done.stdout


def test_it_says_so_if_nothing_can_be_kept(monkeypatch, capsys):
    monkeypatch.setattr(_compile, "cache_folder", lambda: None)
    assert main(["compile"]) == 2
    assert "Set NUMBA_CACHE_DIR" in capsys.readouterr().err
