"""Each line of the contract, on every signal transformer."""

import inspect
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import Pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import skecg
from skecg.base import SignalTransformer
from skecg.datasets import add_noise, make_ecg
from skecg.metrics import snr

FS = 360
CLASSES = [
    c
    for c in vars(skecg).values()
    if inspect.isclass(c) and issubclass(c, SignalTransformer)
]
DEFAULTS = [c(FS, 250) if c is skecg.Resampler else c(FS) for c in CLASSES]
VARIANTS = [
    *(
        skecg.BaselineRemover(FS, method=m)
        for m in ("adaptive", "swt", "dwt", "median", "emd")
    ),
    skecg.SWTShrink(),
    skecg.presets.clean(FS)[-1],
    skecg.SWTShrink(FS, noise="quiet"),
    skecg.SWTShrink(FS, noise="sln", threshold="sure", rule="soft"),
    skecg.DWTShrink(threshold="heursure", noise="mln"),
    skecg.EMDDenoiser(FS, rule="peak"),
    skecg.SMECompressor(FS, method=2, lines=True, smooth=True, hold="mean"),
]
# Eight leads are the fewest that every path across leads takes.
ECG = make_ecg(3, fs=FS, duration=7, n_leads=8, random_state=1).data
X3 = add_noise(ECG, ["white", "mains", "respiration"], 8, fs=FS, random_state=1)
X = X3[:, 1].copy()


@pytest.fixture(params=DEFAULTS + VARIANTS, ids=lambda e: " ".join(repr(e).split()))
def model(request):
    return clone(request.param).fit(X)


def length_out(model, n_times):
    return -(-n_times * 250 // FS) if isinstance(model, skecg.Resampler) else n_times


def is_mask(model):
    return isinstance(model, skecg.QualityMask)


def test_the_suite_covers_every_transformer():
    assert len(CLASSES) == 14


@pytest.mark.filterwarnings("ignore:y holds labels")
@parametrize_with_checks(
    [
        *DEFAULTS,
        skecg.SMECompressor(method=2),
        skecg.BeatFeatures(FS),
        skecg.RecordFeatures(FS),
        skecg.Measurements(FS),
    ]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_layouts_agree(model):
    batch = model.transform(X)
    assert batch.shape == (3, length_out(model, X.shape[1]))
    assert_array_equal(model.transform(X[1]), batch[1])
    assert_array_equal(model.transform(X[:, None])[:, 0], batch)
    assert_array_equal(model.transform(X.tolist()), batch)
    assert model.transform(X3).shape == (3, 8, batch.shape[1])


def test_a_list_of_unequal_records_gives_a_list(model):
    records = [X[0], X[1, :900], X3[2, :, :1300]]
    results = model.transform(records)
    assert isinstance(results, list)
    assert_array_equal(results[1], model.transform(records[1]))
    assert_array_equal(results[2], model.transform(records[2][None])[0])


def test_data_frames(model):
    frame = pd.DataFrame(X, index=list("abc")).add_prefix("t")
    expected = model.transform(X)
    result = model.set_output(transform="pandas").fit_transform(frame)
    assert_array_equal(result, expected)
    assert list(result.index) == list("abc")
    assert list(result.columns) == list(model.get_feature_names_out())
    assert model.transform(frame.iloc[:, :720]).shape == (3, length_out(model, 720))


@pytest.mark.parametrize(
    ("shape", "how"), [((500, 16), r"X\.T"), ((2, 1000, 12), r"\(0, 2, 1\)")]
)
def test_transposed_input_is_refused(model, shape, how):
    for method in (model.fit, model.transform):
        with pytest.raises(ValueError, match=f"transpose.*{how}"):
            method(np.zeros(shape))


def test_any_length(model):
    for n_times in (1, 2, 3, 5, 8, 17, 40, 73, 129, 361, 1001):
        result = model.transform(X3[:1, :, :n_times])
        assert result.shape == (1, 8, length_out(model, n_times))
        # One sample is flat, which the mask blanks.
        assert np.isfinite(result).all() or (is_mask(model) and n_times == 1)


def test_edges_do_not_wrap_around(model):
    x = np.tile(X[0], 6) + np.linspace(0, 3, 6 * X.shape[1])
    result = model.transform(x)
    # Wrapping would put a step of 3 mV at both ends.
    for end in (result[:60], result[::-1][:60]):
        assert np.ptp(end) < max(np.ptp(x[:60]), np.ptp(x[-60:])) + 0.5


@pytest.mark.parametrize("kind", CLASSES)
def test_no_rate_is_guessed(kind):
    assert kind().fs is None
    bare = kind(target_fs=250) if kind is skecg.Resampler else kind()
    if kind._needs_fs:
        with pytest.raises(ValueError, match=r"\bfs\b"):
            bare.fit(X)
    else:
        assert bare.fit_transform(X).shape == X.shape


@pytest.mark.parametrize("factor", [1000, -1, -0.37, 1e-200, 1e200])
def test_units_and_polarity_do_not_matter(model, factor):
    atol = (
        1e-4 if isinstance(model, skecg.NeuralDenoiser) else 1e-8
    )  # its network is float32
    assert_allclose(
        model.transform(factor * X3[:1]) / factor, model.transform(X3[:1]), atol=atol
    )


def test_integers_are_numbers(model):
    steps = np.round(200 * X + 1024).astype(np.uint16)
    result = model.transform(steps)
    assert result.dtype == np.float64
    assert_array_equal(result, model.transform(steps.astype(float)))


def test_records_are_independent(model):
    batch = X3[[0, 1, 2, 0]] * np.arange(1, 5)[:, None, None]
    together = model.transform(batch)
    assert_array_equal(model.transform(batch[2:3]), together[2:3])
    assert_array_equal(model.set_params(n_jobs=2).transform(batch), together)


def test_y_is_ignored(model):
    with pytest.warns(UserWarning, match="y holds labels"):
        assert np.isnan(model.score(X, ["N", "V", "N"]))
    assert_array_equal(
        clone(model).fit(X, ["N", "V", "N"]).transform(X), model.transform(X)
    )


def test_gaps_stay_local(model):
    holed = X3.copy()
    holed[0, 0, 1000:1100] = holed[0, 1, :3] = holed[1, :, -1] = holed[2, 1] = np.nan
    result = model.transform(holed)
    if isinstance(model, skecg.Resampler):
        assert np.flatnonzero(np.isnan(result[0, 0])).tolist() == list(range(694, 764))
        assert np.isnan(result[1, :, -1]).all()
    else:
        assert_array_equal(np.isnan(result), np.isnan(holed))
    assert not np.isinf(result).any()
    far = length_out(model, np.r_[FS : 1000 - FS, 1100 + FS : X.shape[1] - FS])
    whole = model.transform(X3[:2])
    assert snr(whole[..., far], result[:2, :, far], average=False).min() > 25


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_flat_leads_come_back_flat(model, dtype):
    record = X3[:1].astype(dtype)
    record[0, 0], record[0, 1] = 0, 5
    result = model.transform(record)
    if is_mask(model):
        assert np.isnan(result).mean(axis=2).tolist() == [[1, 1, 0, 0, 0, 0, 0, 0]]
        return
    assert np.isfinite(result).all()
    assert_array_equal(result[0, 0], 0)
    assert np.ptp(result[0, 1]) < 1e-4


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (np.array([1.0, np.inf, np.nan]), "infinite"),
        (np.array([1j, 2]), "complex"),
        (np.array(["1", "2"]), "text"),
        (np.array([1, "2"], object), "real numbers"),
        ([1.0, None], "real numbers"),
        ({"x": [0.5] * 999}, r"found .{,50}$"),
        ({"data": [0.5]}, "whole dataset"),
        (np.empty((2, 0)), "empty"),
        ([], "empty"),
        (3.0, "shape"),
        (np.zeros((1, 1, 1, 9)), "shape"),
        (sparse.eye(3), "sparse"),
    ],
)
def test_bad_input_names_its_cause(model, bad, cause):
    for method in (model.fit, model.transform):
        with pytest.raises((ValueError, TypeError), match=cause):
            method(bad)


def test_masks_and_nullable_columns_are_gaps():
    identity = skecg.BandpassFilter(FS, low=None, high=None)
    masked = np.ma.array([[1, 2, 3]], mask=[[0, 1, 0]])
    for holed in (masked, pd.DataFrame([[1, None, 3]], dtype="Int64")):
        assert_array_equal(identity.transform(holed), [[1, np.nan, 3]])


def test_input_is_never_changed(model, tmp_path):
    holed = X.copy()
    holed[0, 5] = np.nan
    np.save(tmp_path / "x.npy", holed)
    mapped = np.load(tmp_path / "x.npy", mmap_mode="r")
    result = model.transform(holed)
    assert_array_equal(holed, mapped)
    assert not np.shares_memory(result, holed)
    assert_array_equal(model.transform(mapped), result)
    assert_array_equal(model.transform(np.asfortranarray(holed)), result)


def test_float32_stays_float32(model):
    single = model.transform(X3.astype(np.float32))
    assert single.dtype == np.float32
    # There a rounding error can tip a coefficient into the next step.
    least = 35 if isinstance(model, skecg.WaveletCompressor) else 90
    assert snr(model.transform(X3), single, average=False).min() > least
    assert model.transform(X.astype(np.float16)).dtype == np.float64


def test_score_is_the_snr(model):
    result = model.transform(X)
    reference = result + np.resize([0.1, -0.1], result.shape[1])
    assert model.score(X, reference) == pytest.approx(
        np.mean(10 * np.log10(reference.var(1) / 0.01))
    )


@pytest.mark.parametrize("default", DEFAULTS, ids=lambda e: type(e).__name__)
def test_a_bad_parameter_is_named(default):
    for name in default.get_params():
        for value in ("nonsense", np.nan, [1, 2]):
            with pytest.raises(ValueError, match=f"^{name} must be "):
                clone(default).set_params(**{name: value}).fit(X)


def test_every_corner_of_the_search_space_works(model):
    space = model.search_space()
    is_fixed = isinstance(model, skecg.Resampler | skecg.QualityMask)
    assert space or is_fixed or model.method == "median"
    for name, spec in space.items():
        for value in getattr(spec, "choices", None) or (spec.low, spec.high):
            assert np.isfinite(
                clone(model).set_params(**{name: value}).fit_transform(X[0])
            ).all()


def test_pickle(model):
    assert_array_equal(pickle.loads(pickle.dumps(model)).transform(X), model.transform(X))


@pytest.mark.parametrize("default", DEFAULTS, ids=lambda e: type(e).__name__)
def test_model_selection(default):
    from optuna.distributions import CategoricalDistribution
    from optuna_integration import OptunaSearchCV

    pipeline = Pipeline([("front", skecg.BandpassFilter(FS, high=None)), ("last", default)])
    y = (
        skecg.Resampler(FS, 250).transform(ECG[:, 1])
        if isinstance(default, skecg.Resampler)
        else ECG[:, 1]
    )
    scores = cross_validate(pipeline, X, y, cv=3)["test_score"]
    assert scores.mean() == pytest.approx(pipeline.score(X, y))
    grid = GridSearchCV(pipeline, {"front__low": [5, 0.5]}, cv=3, n_jobs=2).fit(X, y)
    assert grid.best_score_ == pytest.approx(scores.mean())
    with warnings.catch_warnings(action="ignore"):  # it is experimental, and says so
        search = OptunaSearchCV(
            pipeline, {"front__low": CategoricalDistribution([0.5])}, cv=3, n_trials=1
        )
        best = search.fit(X, y).best_score_
    assert best == pytest.approx(scores.mean())


def test_any_axis_can_be_time(model):
    for signals, axis in ((X3, 1), (X3, 0), (X, -2)):
        turned = clone(model).set_params(axis=axis).fit(np.moveaxis(signals, -1, axis))
        expected = clone(model).fit(signals).transform(signals)
        result = turned.transform(np.moveaxis(signals, -1, axis))
        assert_array_equal(result, np.moveaxis(expected, -1, axis))
    assert_array_equal(turned.transform([X.T])[0], model.transform([X])[0].T)
