"""What a release stored still opens, and programs written for it still run."""

import gzip
import inspect
import json
import os
import pickle
import re
import runpy
import shutil
import warnings
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import optuna
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from packaging.version import Version
from sklearn.base import clone
from sklearn.exceptions import InconsistentVersionWarning

from skecg import (
    BaselineRemover,
    NeuralDenoiser,
    OptunaSearch,
    RecordFeatures,
    SWTShrink,
    WaveletWiener,
    presets,
)
from skecg._releases import as_released, defaults
from skecg.base import SignalTransformer, number
from skecg.beats import NoiseFlags, Waves, classify_noise
from skecg.compression import decompress
from skecg.datasets import make_ecg
from skecg.io import Annotation, Record
from skecg.tuning._naming import _changed_params, _contents

FOLDER = Path(__file__).with_name("stored")
RELEASES = {
    release: pickle.loads(gzip.decompress((FOLDER / release / "pickles.gz").read_bytes()))
    for release in ("0.1.0", "0.2.0", "0.3.0")
}
FIRST, SECOND, THIRD = RELEASES.values()
LATER = list(RELEASES)[1:]
IS_OPTUNA_OLDER = Version(optuna.__version__) < Version("5")  # than that of the pickles
WRITER = runpy.run_path(FOLDER / "write_release.py")


def opened(stored):
    """Unpickle, or skip if a library is older than the one that wrote its own part."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InconsistentVersionWarning)
        try:
            model = pickle.loads(stored)
        except (AttributeError, ImportError, TypeError) as error:
            if "skecg" in str(error) or not (caught or IS_OPTUNA_OLDER):
                raise
            pytest.skip(f"this scikit-learn or Optuna cannot open its own part: {error}")
    for note in (one.message for one in caught):
        if getattr(note, "estimator_name", "") == "ColumnTransformer" and (
            Version(note.current_sklearn_version) < Version(note.original_sklearn_version)
        ):
            pytest.skip("this scikit-learn cannot run the models of a later one")
    return model


def unpickle(name, release="0.1.0"):
    return opened(RELEASES[release]["cases"][name][0])


def unpacked(release, name, folder):
    """Return a copy of a stored study, which a search may write to."""
    (folder / name).write_bytes(
        gzip.decompress((FOLDER / release / f"{name}.gz").read_bytes())
    )
    return folder / name


@pytest.mark.parametrize(
    ("release", "name"), [(r, name) for r in RELEASES for name in RELEASES[r]["cases"]]
)
def test_a_pickle_gives_the_results_that_it_gave(release, name, monkeypatch):
    monkeypatch.chdir(FOLDER / release)  # one of them names a weights file there
    _, method, X, expected = RELEASES[release]["cases"][name]
    model = unpickle(name, release)
    # The networks, and the filter by similar beats, work in single precision.
    is_single = X.dtype == np.float32 or re.search("Neural|pilot='beats'", repr(model))
    # Since 0.3 these two run networks as well, whose last digit depends on the processor.
    is_single = is_single or (
        release >= "0.3" and name in ("Measurements", "RecordFeatures")
    )
    for same in (model, pickle.loads(pickle.dumps(model))):
        assert_allclose(
            getattr(same, method)(X), expected, atol=2e-5 if is_single else 1e-9
        )
    assert str(getattr(model, "report_", model))


@pytest.mark.parametrize("release", RELEASES)
def test_pickled_results_open(release):
    record, flags, waves = pickle.loads(RELEASES[release]["results"])
    assert (record.fs, record.signal.shape, len(record.annotations)) == (250, (1, 50), 2)
    assert (type(record), record.source) == (Record, "")
    assert isinstance(flags, NoiseFlags)
    assert isinstance(waves, Waves)


@pytest.mark.parametrize("release", LATER)
@pytest.mark.parametrize("name", SECOND["streams"])
def test_a_pickled_stream_carries_on(name, release):
    stored, chunk, expected = RELEASES[release]["streams"][name]
    stream = opened(stored)
    found = stream.push(chunk), stream.beats_, stream.quality_, stream.flush()
    for part, old in zip(found, expected, strict=True):
        assert old.size
        assert_allclose(part, old, atol=2e-5)


@pytest.mark.parametrize("release", LATER)
@pytest.mark.parametrize("name", SECOND["models"][1])
def test_a_model_of_the_command_gives_the_results_that_it_gave(name, release):
    lead, expected = RELEASES[release]["models"]
    model = presets.from_file(FOLDER / release / name)
    assert_allclose(model.transform(lead), expected[name], atol=2e-5)


def test_compressed_bytes_open():
    assert [data[4] for data, _ in THIRD["compressed"]] == [1, 1, 2]  # both formats
    for data, expected in SECOND["compressed"] + THIRD["compressed"]:
        assert_array_equal(decompress(data), expected, strict=True)


UNGUIDED = ["blind search", "search of methods"]


@pytest.mark.parametrize(
    ("release", "name"),
    [
        (release, name)
        for release in RELEASES
        for name in WRITER["searches"](None)
        if release != "0.2.0" or name not in UNGUIDED
    ],
)
def test_a_study_resumes(release, name, tmp_path):
    storage, stored = unpacked(release, "study.db", tmp_path), RELEASES[release]
    search, is_informed = WRITER["searches"](storage)[name]
    search.set_params(n_trials=5)
    search.fit(stored["noisy"], stored["clean"] if is_informed else None)
    # A time is never measured alike twice, so these trials were not run again.
    old = unpickle(name, release).cv_results_
    for column in ("mean_test_score", "mean_score_time"):
        assert search.cv_results_[column][:-1].tolist() == old[column].tolist()


def unguided_search_of_0_2(name, storage):
    """Return the search that wrote a study, and its signals."""
    if name in UNGUIDED:
        return WRITER["searches"](storage)[name][0], SECOND["noisy"]
    if name == "search by SURE":
        return OptunaSearch(SWTShrink(250), n_trials=4, storage=storage), SECOND["hiss"]
    search, is_one = WRITER["remixing_searches"](storage)[name]
    return search, SECOND["recorded"].ravel() if is_one else SECOND["recorded"]


@pytest.mark.parametrize(
    "name", [*UNGUIDED, *WRITER["remixing_searches"](None), "search by SURE"]
)
def test_a_study_under_the_judge_of_0_2_keeps_its_candidates(name, tmp_path):
    search, X = unguided_search_of_0_2(name, unpacked("0.2.0", "study.db", tmp_path))
    old = unpickle(name, "0.2.0")
    # Another seed, and fewer trials than it has, so that no candidate comes by chance.
    first = search.set_params(n_trials=1, random_state=5).fit(X).cv_results_
    assert repr(first["params"]) == repr(old.cv_results_["params"])
    assert "An earlier release began this study" in str(search.report_)
    fresh = clone(search).set_params(storage=None).fit(X)
    assert first["mean_test_score"][0] == fresh.cv_results_["mean_test_score"][0]

    longer = search.set_params(n_trials=5).fit(X).cv_results_
    assert longer["mean_score_time"][:-1].tolist() == first["mean_score_time"].tolist()
    assert np.isfinite(old.score(X))


@pytest.mark.parametrize("release", RELEASES)
def test_a_study_of_the_beat_classifier_resumes(release, tmp_path):
    beats, _ = WRITER["beats_and_records"]()
    search = WRITER["classifier_search"](unpacked(release, "beat-study.db", tmp_path))
    search.set_params(n_trials=1).fit(beats.data, beats.target)
    assert len(search.cv_results_["params"]) == 2


def test_a_study_of_the_rhythm_classifier_resumes(tmp_path):
    search, _, y = WRITER["rhythm_search"](unpacked("0.2.0", "rhythm-study.db", tmp_path))
    X = SECOND["clean"]  # as stored, since each CPU rounds make_ecg its own way
    assert len(search.set_params(n_trials=1).fit(X, y).cv_results_["params"]) == 2


@pytest.mark.parametrize("name", ["clean", "rhythm_classifier"])
def test_a_pickle_takes_records(name):
    _, method, X, expected = SECOND["cases"][name]
    records = [Record(x, 250) for x in X]
    found = getattr(unpickle(name, "0.2.0"), method)(records)
    assert_allclose(
        np.vstack([getattr(row, "signal", row) for row in found]), expected, atol=2e-5
    )


@pytest.mark.parametrize("release", RELEASES)
def test_pickled_beat_features_take_a_record_at_another_rate(release):
    model, n_leads = (
        unpickle("beat_classifier", release),
        RELEASES[release]["cases"]["beat_classifier"][2]["signal"].shape[1],
    )
    made = make_ecg(fs=400, n_leads=n_leads, random_state=0)
    assert len(model[1:].predict(Record(made.data[0], 400))) == len(made.beats[0])


def test_the_beat_classifier_keeps_its_parameters_and_takes_old_beats():
    old, new = unpickle("beat_classifier"), presets.beat_classifier(250, SWTShrink(250))
    assert set(old.get_params()) <= set(new.get_params())
    beats = np.tile(FIRST["cases"]["beat_classifier"][2][:2], 30)
    assert new.fit(beats, ["N", "S"] * 30).predict(beats[:2]).tolist() == ["N", "S"]


def test_a_resumed_study_keeps_the_defaults_that_it_began_with():
    today = {
        "clean": presets.clean,
        "NeuralDenoiser": NeuralDenoiser,
        "SWTShrink": SWTShrink,
    }
    for name, make in today.items():
        assert repr(as_released(make(250), "0.1")) == repr(unpickle(name))
    assert repr(presets.clean(250, version=1)) == repr(unpickle("clean"))


def test_the_first_manuals_method_runs_as_written(noisy, clean):
    from scipy.ndimage import uniform_filter1d
    from skecg._base import SignalTransformer
    from skecg._pieces import Blocking

    from skecg._params import POSITIVE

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


@pytest.fixture
def new_default(monkeypatch):
    """Give `SWTShrink` another default, as a later release might, and the row for it."""

    def change(name, value, row=None):
        monkeypatch.setitem(SWTShrink.__init__.__kwdefaults__, name, value)
        rows = [*defaults.OLD_DEFAULTS, *([row] if row else [])]
        monkeypatch.setattr(defaults, "OLD_DEFAULTS", rows)
        defaults.original_defaults.cache_clear()

    yield change
    defaults.original_defaults.cache_clear()


@pytest.mark.parametrize("has_row", [True, False])
@pytest.mark.parametrize("release", RELEASES)
def test_one_row_keeps_a_default_for_studies(release, has_row, new_default, tmp_path):
    new_default(
        "rule", "soft", ("0.3", "SWTShrink", "rule", "garrote") if has_row else None
    )
    storage, stored = unpacked(release, "study.db", tmp_path), RELEASES[release]
    search = WRITER["searches"](storage)["informed search"][0].set_params(n_trials=1)
    search.fit(stored["noisy"], stored["clean"])
    # The first trial, which is not run again, is the estimator as it was given then.
    first, *others = search.cv_results_["params"]
    assert (first["swtshrink__rule"], len(others)) == ("garrote" if has_row else "soft", 3)
    assert search.estimator[-1].rule == "soft"


@pytest.mark.parametrize("has_row", [True, False])
def test_one_row_fills_in_what_a_pickle_or_a_model_lacks(has_row, new_default, tmp_path):
    model = SWTShrink(250)
    del model.rule  # as if it had not been a parameter then
    stored = pickle.dumps(model)
    steps = [{"class": "SWTShrink", "params": {"fs": 250}}]
    np.savez(tmp_path / "model", model=json.dumps({"format_version": 1, "steps": steps}))
    new_default(
        "rule", "soft", ("0.2", "SWTShrink", "rule", "garrote") if has_row else None
    )
    for old in (pickle.loads(stored), presets.from_file(tmp_path / "model.npz")[0]):
        assert old.rule == ("garrote" if has_row else "soft")
    assert SWTShrink(250).rule == "soft"


def test_every_row_names_a_parameter_whose_default_has_changed():
    for _, owner, name, value in defaults.OLD_DEFAULTS:
        owner = "SWTShrink" if owner == "SignalTransformer" else owner
        parameters = inspect.signature(resolve_name(f"skecg.{owner}")).parameters
        assert parameters[name].default != value


def test_a_subclass_with_the_constructor_of_0_1_gives_what_it_gave():
    class Mine(SWTShrink):
        def __init__(self, fs=None):
            vars(self).update(unpickled_state, fs=fs)

    unpickled_state = vars(unpickle("SWTShrink"))
    for name in ("cutoff", "faults", "heart_rate", "axis"):
        del unpickled_state[name]
    _, _, X, expected = FIRST["cases"]["SWTShrink"]
    assert_allclose(Mine(250).transform(X), expected, atol=1e-9)


def test_two_weights_files_of_one_relative_name_are_told_apart(tmp_path, monkeypatch):
    results = []
    for release in RELEASES:
        (tmp_path / release).mkdir()
        monkeypatch.chdir(tmp_path / release)
        os.utime(shutil.copy(FOLDER / release / "weights.npz", "."), (0, 0))
        results.append(NeuralDenoiser(250, weights="weights.npz").transform(FIRST["noisy"]))
    assert np.abs(results[0] - results[1]).max() > 0.01


class Subclass(SWTShrink):
    """A user's, which takes skecg's constructor."""


def test_a_row_holds_for_a_subclass_and_renames_none_of_its_studies(new_default):
    assert _changed_params(Subclass(250)) == {"fs": 250}  # as 0.2 named it
    new_default("rule", "soft", ("0.2", "SWTShrink", "rule", "garrote"))
    assert _changed_params(Subclass(250)) == {"fs": 250, "rule": "soft"}
    for release in ("0.1", "0.2"):
        assert _changed_params(as_released(Subclass(250), release)) == {"fs": 250}


class Gentler(NeuralDenoiser):
    """A user's, which leaves the version to skecg's constructor."""

    def __init__(self, fs=None, *, strength=0.9):
        super().__init__(fs, strength=strength)


def test_a_subclass_that_hides_the_version_keeps_it_for_clones_and_studies(tmp_path):
    def search():
        model = OptunaSearch(Gentler(250), {"strength": [0.8]}, n_trials=2, cv=2)
        return model.set_params(storage=tmp_path / "s.db").fit(
            FIRST["noisy"], FIRST["clean"]
        )

    with pytest.MonkeyPatch.context() as patch:  # as 0.2 was
        patch.setattr("skecg.tuning._storage._studies.GENERATION", 2)
        patch.setitem(NeuralDenoiser.__init__.__kwdefaults__, "version", 2)
        patch.setattr(defaults, "OLD_DEFAULTS", defaults.OLD_DEFAULTS[:6])
        old, stored = search(), pickle.dumps(Gentler(250))
    assert (clone(pickle.loads(stored)).version, clone(Gentler(250)).version) == (2, 3)
    resumed = search()
    assert resumed.study_.study_name == old.study_.study_name
    assert resumed.best_estimator_.version == 2
    assert "begun by skecg 0.2" in str(resumed.report_)


def test_the_clone_of_a_subclass_from_0_1_keeps_the_first_network():
    old = Gentler(250)
    del old.version  # it was no parameter then
    assert clone(pickle.loads(pickle.dumps(old))).version == 1


@pytest.mark.parametrize("release", ["0.1", "0.2"])
@pytest.mark.parametrize(
    "step",
    [
        BaselineRemover(250, method="adaptive", follow=0.7),
        BaselineRemover(250, method="adaptive", tolerance=0.08),
        WaveletWiener(250, spare_hiss=0.06, spare_odd_beats=True),
    ],
)
def test_a_step_that_tries_a_new_parameter_is_not_taken_for_the_presets(release, step):
    tried = {
        name: value for name, value in _changed_params(step).items() if name != "faults"
    }
    assert tried.items() <= as_released(step, release).get_params().items()


@pytest.mark.parametrize(
    "changes",
    [{"denoise__spare": 0.05}, {"denoise__window": 4.0}, {"baseline__cutoff": 0.4}],
)
@pytest.mark.parametrize(("release", "version"), [("0.1", 1), ("0.2", 2)])
def test_a_preset_that_the_user_changed_is_still_found(release, version, changes):
    today, then = (
        presets.clean(250, version=k).set_params(**changes) for k in (3, version)
    )
    assert repr(as_released(today, release)) == repr(then)


def test_one_row_keeps_a_preset_that_gains_a_step(monkeypatch):
    then = presets.clean

    def clean(fs=None, *, version=3, axis=None):
        chain = then(fs, version=min(version, 2), axis=axis)
        chain.steps += [("more", SWTShrink(fs, axis=axis))] if version == 3 else []
        return chain

    monkeypatch.setattr(presets, "clean", clean)
    monkeypatch.setattr(defaults, "OLD_DEFAULTS", rows := defaults.OLD_DEFAULTS.copy())
    expected = then(250, version=2, axis=0)
    assert repr(as_released(clean(250, axis=0), "0.2")) == repr(expected)
    assert repr(as_released(clean(250), "0.1")) == repr(then(250, version=1))
    for other in (SWTShrink(250), clean(250)[1:]):
        assert repr(as_released(other, "0.2")) == repr(other)
    rows.append(("0.2", "WaveletWiener", "strength", 0.5))
    assert as_released(clean(250), "0.2")["denoise"].strength == 0.5


def test_a_study_that_chose_the_later_default_is_preferred(new_default, tmp_path):
    def search(**params):
        model = OptunaSearch(SWTShrink(250, **params), n_trials=2, cv=2)
        return model.set_params(storage=tmp_path / "s.db").fit(
            FIRST["noisy"], FIRST["clean"]
        )

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("skecg.tuning._storage._studies.GENERATION", 2)
        _, soft = search(), search(rule="soft")
    new_default("rule", "soft", ("0.2", "SWTShrink", "rule", "garrote"))
    assert search(rule="soft").study_.study_name == soft.study_.study_name


@pytest.mark.parametrize(
    ("parent", "members"),
    [(SWTShrink, ["set_score_request", "set_transform_request"]), (RecordFeatures, [])],
)
def test_a_subclass_gains_no_attribute_that_it_lacked_in_0_2(parent, members):
    """They are part of a study's name, and would hide those of a mixin."""
    found = {name for name in vars(type("Mine", (parent,), {})) if name[0] != "_"}
    assert found <= set(members)


def test_a_method_without_the_parameter_still_has_faults():
    class Mine(SignalTransformer):
        pass

    assert Mine().faults is False
    assert not hasattr(Mine(), "cutoff")


def test_a_study_names_what_has_moved_as_0_2_did():
    assert _contents(Record)[0] == _contents(Annotation)[0] == "skecg.io._record"
    assert _contents(number) == ["skecg.base._params", "number"]


def test_a_list_of_records_refuses_beats_that_are_given_twice():
    record, beats = Record(make_ecg(fs=250, random_state=0).data, 250), [[300, 500]]
    assert classify_noise([record], beats=beats)[0].beats.tolist() == beats[0]
    with pytest.raises(TypeError, match="multiple values for argument 'beats'"):
        classify_noise([record], None, beats, beats=beats)
