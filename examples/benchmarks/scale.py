"""Memory for a day of Holter, time against length, and the cost of starting."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial

import numpy as np
from common import command_line, print_table
from threadpoolctl import threadpool_limits

import skecg
from skecg import presets
from skecg.datasets import add_noise
from skecg.io import Record, write_record

DAY = 24 * 3600 * 360
# Started from a small process, as a child's peak counts its parent's size at the fork.
PEAK_OF_COMMAND = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit)
"""
TIME_OF_CODE = """
import sklearn, numba, time
{}
start = time.perf_counter()
{}
print(time.perf_counter() - start)
"""


def python(*arguments, **variables):
    done = subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | variables,
        check=True,
        capture_output=True,
    )
    return float(done.stdout)


def memory(data):
    day = np.tile(data.read("mitdb", "100").signal, 48)[None, :, :DAY]
    rows = []
    for name, make in {
        "`SWTShrink`": skecg.SWTShrink,
        "`SWTShrink` without `fs`": lambda fs: skecg.SWTShrink(),
        "`presets.clean`": presets.clean,
        "`EMDDenoiser`": skecg.EMDDenoiser,
        "`DWTShrink`": skecg.DWTShrink,
        "`presets.olarte`": presets.olarte,
    }.items():
        make(360).transform(day[..., :200_000])
        tracemalloc.start()
        make(360).transform(day)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append([name, peak / day.nbytes - 1])
    print_table(
        "A day of two leads",
        ["method", "memory beyond input and output, in inputs"],
        rows,
        digits=2,
    )


def command(data):
    half_hour = data.read("mitdb", "100", dtype=np.float32).signal

    def row(n_days):
        with tempfile.TemporaryDirectory() as folder:
            write_record(f"{folder}/in", Record(np.tile(half_hour, 48 * n_days), 360))
            start = time.perf_counter()
            line = ["-m", "skecg", "denoise", f"{folder}/in", "-o", f"{folder}/out"]
            peak = python("-c", PEAK_OF_COMMAND, sys.executable, *line)
            return [n_days, peak / 1e6, time.perf_counter() - start]

    header = ["days of two leads", "peak MB", "seconds"]
    print_table("`skecg denoise`", header, map(row, (3, 7)), digits=0)


def length(data):
    # With hum, or PowerlineRemover would have work in some blocks and none in others.
    x = data.read("mitdb", "100").signal[0, :216_000]
    x = np.tile(add_noise(x, "mains", 12, fs=360, mains=60, random_state=0), 10)
    makers = {
        name: getattr(skecg, name)
        for name in skecg.__all__
        if hasattr(getattr(skecg, name), "_filter")
    }
    makers["Resampler"] = partial(skecg.Resampler, target_fs=250)
    makers |= {
        f"BaselineRemover, {m}": partial(skecg.BaselineRemover, method=m)
        for m in ("adaptive", "swt", "dwt", "median", "emd")
    }
    makers["SWTShrink without fs"] = lambda fs: skecg.SWTShrink()
    makers["SWTShrink, sure"] = partial(skecg.SWTShrink, threshold="sure")
    makers |= {
        f"presets.{name}": getattr(presets, name)
        for name in ("clean", "smital", "olarte", "zago")
    }

    def row(name, make):
        transform, short, long = make(360).transform, [], []
        transform(x[:216_000])
        while len(long) < 6 or sum(long) < 3:
            for times, n_times in ((short, 216_000), (long, len(x))):
                start = time.process_time()
                transform(x[:n_times])
                times.append(time.process_time() - start)
        return [name, 1e9 * min(long) / len(x), min(long) / min(short)]

    with threadpool_limits(1):
        print_table(
            "Length",
            ["transformer", "ns a sample", "time for 100 minutes over that for 10"],
            (row(*m) for m in makers.items()),
        )


def time_of(command, cache):
    """Return the seconds of a whole command, with its imports."""
    variables, start = os.environ | {"NUMBA_CACHE_DIR": cache}, time.perf_counter()
    arguments = [sys.executable, "-m", "skecg", command, "--quiet"]
    subprocess.run(arguments, env=variables, cwd=cache, check=True, capture_output=True)
    return time.perf_counter() - start


def start(data):
    imports = [python("-c", TIME_OF_CODE.format("pass", "import skecg")) for _ in range(5)]
    rows = [["`import skecg`, after scikit-learn and Numba", min(imports), ""]]
    setup = "import skecg; from skecg.datasets import add_noise, make_ecg; "
    setup += "x = add_noise(make_ecg(fs=360).data[0], 'mains', fs=360)"
    calls = {
        name: f"skecg.{name}(360).transform(x)"
        for name in (
            "SWTShrink",
            "presets.clean",
            "EMDDenoiser",
            "NeuralDenoiser",
            "WaveletCompressor",
            "SMECompressor",
        )
    }
    for name, call in (
        calls | {"detect_beats": "skecg.beats.detect_beats(x, 360)"}
    ).items():
        with tempfile.TemporaryDirectory() as cache:
            times = [
                python("-c", TIME_OF_CODE.format(setup, call), NUMBA_CACHE_DIR=cache)
                for _ in range(2)
            ]
        rows.append([f"first call of `{name}`", *times])
    for command in ("demo", "compile"):
        with tempfile.TemporaryDirectory() as cache:
            rows.append(
                [f"`skecg {command}`", *(time_of(command, cache) for _ in range(2))]
            )
    print_table("Start", ["seconds", "first process", "later processes"], rows, digits=2)


if __name__ == "__main__":
    command_line(__doc__, memory, command, length, start)
