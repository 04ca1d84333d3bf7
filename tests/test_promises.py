"""What a release stored still opens, and programs written for it still run."""

import gzip
import pickle
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import InconsistentVersionWarning

from skecg import OptunaSearch
from skecg.beats import NoiseFlags, Waves

FOLDER = Path(__file__).with_name("stored") / "0.1.0"
STORED = pickle.loads(gzip.decompress((FOLDER / "pickles.gz").read_bytes()))
WRITER = runpy.run_path(FOLDER.with_name("write_release.py"))


def unpickle(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InconsistentVersionWarning)
        try:
            return pickle.loads(STORED["cases"][name][0])
        except (AttributeError, ImportError, TypeError) as error:
            if "skecg" in str(error) or not caught:
                raise
            pytest.skip(f"this scikit-learn or Optuna cannot open its own part: {error}")


@pytest.mark.parametrize("name", STORED["cases"])
def test_a_pickle_gives_the_results_that_it_gave(name, monkeypatch):
    monkeypatch.chdir(FOLDER)  # one of them names a weights file there
    _, method, X, expected = STORED["cases"][name]
    model = unpickle(name)
    is_single = X.dtype == np.float32 or name in ("NeuralDenoiser", "own weights")
    for same in (model, pickle.loads(pickle.dumps(model))):
        assert_allclose(
            getattr(same, method)(X), expected, atol=2e-5 if is_single else 1e-9
        )
    assert repr(model)


def test_pickled_results_open():
    record, flags, waves = pickle.loads(STORED["results"])
    assert (record.fs, record.signal.shape, len(record.annotations)) == (250, (1, 50), 2)
    assert isinstance(flags, NoiseFlags)
    assert isinstance(waves, Waves)


@pytest.mark.parametrize("name", WRITER["searches"](None))
def test_a_study_resumes(name, tmp_path):
    storage = tmp_path / "study.db"
    storage.write_bytes(gzip.decompress((FOLDER / "study.db.gz").read_bytes()))
    search, is_informed = WRITER["searches"](storage)[name]
    search.set_params(n_trials=5).fit(
        STORED["noisy"], STORED["clean"] if is_informed else None
    )
    # A time is never measured alike twice, so these trials were not run again.
    old = unpickle(name).cv_results_
    for column in ("mean_test_score", "mean_score_time"):
        assert search.cv_results_[column][:-1].tolist() == old[column].tolist()


def test_a_study_of_the_beat_classifier_resumes(tmp_path):
    storage = tmp_path / "study.db"
    storage.write_bytes(gzip.decompress((FOLDER / "beat-study.db.gz").read_bytes()))
    beats, _ = WRITER["beats_and_records"]()
    search = WRITER["classifier_search"](storage).set_params(n_trials=1)
    assert len(search.fit(beats.data, beats.target).cv_results_["params"]) == 2


def test_the_beat_classifier_keeps_its_parameters_and_takes_old_beats():
    from skecg import SWTShrink, presets

    old, new = unpickle("beat_classifier"), presets.beat_classifier(250, SWTShrink(250))
    assert set(old.get_params()) <= set(new.get_params())
    beats = np.tile(STORED["cases"]["beat_classifier"][2][:2], 30)
    assert new.fit(beats, ["N", "S"] * 30).predict(beats[:2]).tolist() == ["N", "S"]


def test_a_resumed_study_keeps_the_defaults_that_it_began_with():
    from skecg import NeuralDenoiser, SWTShrink, presets
    from skecg.tuning._released import as_released

    today = {
        "clean": presets.clean,
        "NeuralDenoiser": NeuralDenoiser,
        "SWTShrink": SWTShrink,
    }
    for name, make in today.items():
        assert repr(as_released(make(250))) == repr(unpickle(name))
    assert repr(presets.clean(250, version=1)) == repr(unpickle("clean"))


def test_the_first_manuals_method_runs_as_written(noisy, clean):
    from scipy.ndimage import uniform_filter1d
    from skecg._base import SignalTransformer
    from skecg._params import POSITIVE
    from skecg._pieces import Blocking

    class MovingAverage(SignalTransformer):
        _allowed = {"width": POSITIVE}

        def __init__(self, fs=None, *, width=0.02, n_jobs=None):
            self.fs = fs
            self.width = width
            self.n_jobs = n_jobs

        def _space(self):
            return {"width": (0.005, 0.05)}

        def _blocking(self, n_leads):
            return Blocking(margin=round(self.width * self._fs))

        def _filter(self, leads):
            return uniform_filter1d(leads, 2 * round(self.width * self._fs / 2) + 1)

    long = np.tile(noisy[0], 50)
    assert_allclose(
        MovingAverage(360).transform(long), uniform_filter1d(long, 9), atol=1e-9
    )
    search = OptunaSearch(MovingAverage(360), n_trials=3).fit(noisy, clean)
    assert list(search.best_params_) == ["width"]
