"""Compiled kernels follow their source, and skecg leaves its host process alone."""

import gc
import os
import runpy
import subprocess
import sys

from skecg._dsp.jit import kernel

HEAD = "from skecg._dsp.jit import kernel\n"


def test_a_change_in_a_callee_or_a_constant_reaches_the_cached_caller(tmp_path):
    callee = HEAD + "STEP = {}\n@kernel\ndef inner(x):\n    return {} * x\n"
    (tmp_path / "caller.py").write_text(
        HEAD + "from callee import STEP, inner\n"
        "@kernel\ndef outer(x):\n    return inner(x) + STEP\n"
    )
    (tmp_path / "main.py").write_text(
        f"""import importlib, os, sys
for step, factor in [(1, 10), (1, 10), (1, 20), (2, 20)]:
    with open("callee.py", "w") as file:
        file.write({callee!r}.format(step, factor))
    os.utime("callee.py", (0, 0))  # as an installer that keeps dates leaves it
    for name in ("callee", "caller"):
        sys.modules.pop(name, None)
    outer = importlib.import_module("caller").outer
    print(outer(1), len(outer.stats.cache_hits))
"""
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    output = subprocess.check_output(
        [sys.executable, "-B", "main.py"], cwd=tmp_path, env=environment, text=True
    )
    assert output.splitlines() == ["11 0", "11 1", "21 0", "22 0"]


def test_a_change_in_an_intrinsic_renames_its_callers_cache(tmp_path):
    def cache_name(result):
        (tmp_path / "part.py").write_text(
            f"from numba.extending import intrinsic\npart = intrinsic(lambda _: {result})"
        )
        (tmp_path / "caller.py").write_text(HEAD + "outer = kernel(lambda: part())")
        part = runpy.run_path(tmp_path / "part.py")["part"]
        return runpy.run_path(tmp_path / "caller.py", {"part": part})["outer"].__qualname__

    assert cache_name(1) == cache_name(1) != cache_name(2)


def test_compiling_does_not_pause_the_garbage_collector(monkeypatch):
    def double(x):
        return 2 * x

    double.__module__ = "skecg._dsp.jit"
    monkeypatch.setattr(gc, "disable", None)
    assert kernel(double)(2) == 4


def test_a_person_is_told_of_compiling_and_only_then(tmp_path):
    code = (
        "import sys, skecg; sys.stderr.isatty = lambda: True; "
        "skecg.BandpassFilter(360).transform([0.0, 1.0] * 400)"
    )
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run([sys.executable, "-c", code], env=variables, capture_output=True)
        for _ in range(2)
    )
    assert (first.stderr.count(b"compiling"), second.stderr) == (1, b"")
