"""Long records, clusters and imports."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skecg
from skecg import presets
from skecg.base import Blocking, SignalTransformer, _pieces
from skecg.datasets import add_noise, make_ecg
from skecg.metrics import snr


@pytest.fixture(scope="module")
def long():
    clean = make_ecg(fs=360, duration=1000, n_leads=2, random_state=0).data
    return clean, add_noise(
        clean, ["white", "mains", "respiration"], 6, fs=360, random_state=0
    )


def whole(model, X, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_pieces, "_PIECE_SAMPLES", 2**30)
        return model.transform(X)


@pytest.mark.parametrize(
    "model",
    [
        skecg.SWTShrink(360),
        skecg.WaveletWiener(360, cross_lead=False),
        skecg.BandpassFilter(360),
        skecg.BaselineRemover(360, method="adaptive"),
        *(skecg.BaselineRemover(360, method=m) for m in ("dwt", "median")),
    ],
    ids=repr,
)
def test_blocks_give_what_one_piece_gives(model, long, monkeypatch):
    assert_allclose(model.transform(long[1]), whole(model, long[1], monkeypatch), atol=1e-8)


@pytest.mark.parametrize("make", [presets.clean, skecg.EMDDenoiser, skecg.NeuralDenoiser])
def test_adaptive_blocks_are_as_good_at_their_seams(make, long, monkeypatch):
    clean, noisy = (X[..., :140_000] for X in long)
    errors = [
        (y - clean).reshape(2, -1, 1000).var(axis=-1)
        for y in (make(360).transform(noisy), whole(make(360), noisy, monkeypatch))
    ]
    assert errors[0].mean() == pytest.approx(errors[1].mean(), rel=0.05)
    assert (errors[0] / errors[1]).max() < 2.5


def test_a_gap_across_blocks(long):
    holed = long[1][0, 0].copy()
    holed[60_000:200_000] = np.nan
    result = presets.clean(360).transform(holed)
    assert (np.isnan(result) == np.isnan(holed)).all()
    assert snr(long[0][0, 0], result) > 14


@pytest.mark.parametrize(
    "model",
    [
        skecg.SWTShrink(360),
        skecg.SWTShrink(),
        skecg.DWTShrink(360),
        presets.clean(360),
        skecg.EMDDenoiser(360),
    ],
    ids=["SWTShrink", "SWTShrink without fs", "DWTShrink", "clean", "EMDDenoiser"],
)
def test_memory_stays_within_twice_the_input(model, long):
    X = np.tile(long[1], 10)
    model.transform(long[1][..., :140_000])  # compiling takes memory too
    tracemalloc.start()
    model.transform(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - X.nbytes < 2 * X.nbytes


@pytest.mark.parametrize("make", [skecg.SWTShrink, presets.clean, skecg.EMDDenoiser])
def test_threads_share_the_blocks_of_one_record(make, long):
    alone = make(360).transform(long[1])
    assert_array_equal(make(360, n_jobs=3).transform(long[1]), alone)


def test_records_of_a_list_are_stacked_only_with_their_like(long):
    x = long[1][0, 0]
    records = [x[:900], x[900:1800], x[:900].astype("f"), x[:901], x[:1800].reshape(2, -1)]
    results = presets.clean(360).transform(records)
    for record, result in zip(records, results, strict=True):
        assert result.dtype == record.dtype
        assert_array_equal(result, presets.clean(360).transform([record])[0])


@pytest.mark.parametrize("place", [0, 200_000, -1])
def test_an_error_in_any_thread_reaches_the_caller(place, long):
    x = long[1][0, 0].copy()
    x[place] = np.inf
    with pytest.raises(ValueError, match="infinite"):
        skecg.SWTShrink(360, n_jobs=2).transform(x)


def test_import_leaves_the_heavy_libraries_alone():
    heavy = {"matplotlib", "optuna", "wfdb", "torch"}
    code = f"import sys, skecg; print({heavy} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
    )


def test_blocks_fade_into_each_other_evenly():
    class Levels(SignalTransformer):
        def __init__(self, fs=None, *, n_jobs=None):
            self.fs, self.n_jobs = fs, n_jobs

        def _blocking(self, n_leads):
            return Blocking(0, fade=11)

        def _filter(self, leads):
            return np.ones_like(leads) * (leads[:, :1] > 0)  # 0 in the first block alone

    result = Levels(1).transform(np.arange(300_000.0))
    seam = result.argmax()
    assert_allclose(result[seam - 11 : seam + 2], np.r_[0, np.linspace(0, 1, 11), 1])
