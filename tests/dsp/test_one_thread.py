import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from skecg import NeuralDenoiser
from skecg._dsp.network import windows
from skecg._dsp.network.one_thread import one_blas_thread


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("needs a BLAS whose threads can be set")
        yield


def test_the_network_runs_on_one_thread_and_gives_the_others_back(noisy, monkeypatch):
    seen = set()

    def record_threads(network, lead):
        seen.update(blas_threads())
        return np.zeros_like(lead)

    monkeypatch.setattr(windows, "_denoise_lead", record_threads)
    NeuralDenoiser(360).transform(noisy[:2])
    assert (seen, blas_threads()) == ({1}, {2})


def test_the_last_to_leave_lifts_the_limit():
    first, second = one_blas_thread(), one_blas_thread()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert blas_threads() == {1}
    second.__exit__(None, None, None)
    assert blas_threads() == {2}
