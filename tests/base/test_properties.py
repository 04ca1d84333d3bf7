"""The contract, over random layouts, lead counts, rates, gaps and faults."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import skecg
from skecg import presets
from skecg.datasets import add_noise, make_ecg
from skecg.io import Record

MAKERS = [
    *(
        kind
        for kind in vars(skecg).values()
        if isinstance(kind, type)
        and issubclass(kind, skecg.base.SignalTransformer)
        and kind is not skecg.Resampler
    ),
    presets.clean,
]
# Random faults can look like either.
pytestmark = pytest.mark.filterwarnings("ignore:.*(fibrillation|This heart seems)")


@dataclass(repr=False)
class Case:
    X: np.ndarray
    fs: int

    def __repr__(self):
        return f"{self.X.shape} at {self.fs} Hz"


def spoil(lead, kind, start, stop, fs):
    if kind == "paced":  # in two chambers, 90 times a minute
        for delay in (0.3, 0.46):
            lead[(np.arange(delay, len(lead) / fs, 2 / 3) * fs).astype(int)] += 6
    elif kind == "jump":
        lead[start:] += 30
    else:
        lead[start:stop] = {"gap": np.nan, "off": -40, "zero": 0}[kind]


@st.composite
def cases(draw):
    fs = draw(st.sampled_from([100, 128, 250, 257, 500]))
    n_leads, seed = draw(st.sampled_from([1, 2, 3, 8, 12])), draw(st.integers(0, 99))
    made = make_ecg(
        2,
        fs=fs,
        duration=draw(st.sampled_from([1, 3.5, 5])),
        n_leads=n_leads,
        random_state=seed,
    )
    X = add_noise(made.data.reshape(2, n_leads, -1), "white", 15, random_state=seed)
    leads, n_times = X.reshape(2 * n_leads, -1), X.shape[2]
    for kind in draw(
        st.lists(
            st.sampled_from(["gap", "gap", "off", "jump", "zero", "paced"]), max_size=5
        )
    ):
        rows = draw(st.lists(st.integers(0, len(leads) - 1), min_size=1, unique=True))
        start = draw(st.integers(0, n_times - 1))
        stop = start + draw(st.sampled_from([1, 5, fs // 3, 2 * fs, n_times]))
        for row in rows:
            spoil(leads[row], kind, start, stop, fs)
    return Case(X.astype(draw(st.sampled_from([np.float64, np.float32]))), fs)


@pytest.mark.parametrize("make", MAKERS)
@settings(max_examples=12)
@given(cases(), st.sampled_from(["list", "time first", "Record", "threads"]))
def test_a_result_depends_on_its_record_alone(make, case, layout):
    X, fs = case.X, case.fs
    X.flags.writeable = False
    batch = make(fs).transform(X)
    assert (batch.shape, batch.dtype) == (X.shape, X.dtype)
    assert not np.isinf(batch).any()
    is_lost = np.isnan(batch) & (np.isnan(X) if make is skecg.QualityMask else True)
    assert_array_equal(is_lost, np.isnan(X))
    other = {
        "list": lambda: make(fs).transform([X[0, :, :77], X[1]])[1],
        "time first": lambda: make(fs, axis=1).transform(X[1:].swapaxes(1, 2))[0].T,
        "Record": lambda: make().transform(Record(X[1], fs)).signal,
        "threads": lambda: make(fs, n_jobs=2).transform(X[[1, 0, 1]])[0],
    }
    assert_array_equal(other[layout](), batch[1])


@pytest.mark.parametrize("make", MAKERS)
@settings(max_examples=6)
@given(cases(), st.sampled_from([-1.0, 1024.0, -(2.0**-60)]))
def test_a_result_scales_with_its_unit(make, case, factor):
    X, model = case.X[:1].astype(np.float64), make(case.fs)
    # A power of two changes no rounding, so no decision that is close can turn.
    assert_allclose(model.transform(factor * X) / factor, model.transform(X), atol=1e-3)
