"""Run in processes of their own, as the thread that sets a limit on BLAS owns it."""

import os
import subprocess
import sys

import pytest

START = """
import threading
import numpy as np
from threadpoolctl import threadpool_info
from skecg._dsp.one_thread import one_blas_thread

def threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

if threads() != {2}:
    raise SystemExit(77)
"""


def run(code):
    env = os.environ | dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"], "2")
    done = subprocess.run(
        [sys.executable, "-c", START + code], env=env, capture_output=True
    )
    if done.returncode == 77:
        pytest.skip("needs two cores, and a BLAS whose threads can be set")
    assert done.returncode == 0, done.stderr.decode()


def test_the_networks_run_on_one_thread_and_give_the_others_back():
    run("""
from skecg import NeuralDenoiser
from skecg._networks import denoiser, quality, waves, windows

X, seen = np.random.default_rng(0).standard_normal((1, 1000)), []
for module in (denoiser, windows):
    module.mirror = lambda *a, real=module.mirror: seen.append(threads()) or real(*a)
NeuralDenoiser(360).transform(X)
quality.estimate_snr(X, 360, 2)
waves.wave_odds(X, 360)
assert seen == [{1}, {1}, {1}], seen
assert threads() == {2}
""")


def test_the_limit_is_lifted_when_the_first_thread_in_is_the_first_out():
    run("""
is_inside, may_leave = threading.Event(), threading.Event()

def second():
    with one_blas_thread():
        is_inside.set()
        may_leave.wait()

with one_blas_thread():
    (thread := threading.Thread(target=second)).start()
    is_inside.wait()
may_leave.set()
thread.join()
assert threads() == {2}
""")


def test_a_worker_keeps_the_limit_after_another_has_finished():
    run("""
from skecg import NeuralDenoiser
from skecg._networks import denoiser
from skecg.base import _workers

first_is_in, second_is_in, first_is_done = (threading.Event() for _ in range(3))
first, seen = threading.Lock(), []

def apply(*args, real=_workers._apply):
    assert first.acquire(blocking=False) or first_is_in.wait(60)
    result = real(*args)
    first_is_done.set()
    return result

def mirror(*args, real=denoiser.mirror):
    is_second = first_is_in.is_set()
    (second_is_in if is_second else first_is_in).set()
    assert (first_is_done if is_second else second_is_in).wait(60)
    seen.append(threads())
    return real(*args)

_workers._apply, denoiser.mirror = apply, mirror
x = np.random.default_rng(0).standard_normal(1000)
NeuralDenoiser(360, n_jobs=2).transform([x, x[:900]])  # unequal, so a task each
assert seen == [{1}, {1}], seen
assert threads() == {2}
""")
