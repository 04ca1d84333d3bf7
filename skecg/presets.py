"""Ready-made estimators and pipelines, for a sampling rate or for Records."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sklearn.pipeline import Pipeline

from ._params import NONE, POSITIVE, human_rate, one_of, require_fs
from .classification import (
    BeatFeatures,
    RecordFeatures,
    RecordPipeline,
    beat_model,
    rhythm_model,
)
from .denoising import (
    BaselineRemover,
    EMDDenoiser,
    SWTShrink,
    level_below,
    recommended_chain,
)
from .tuning import read_model

__all__ = [
    "beat_classifier",
    "clean",
    "from_file",
    "olarte",
    "rhythm_classifier",
    "smital",
    "zago",
]
__dir__ = __all__.copy
_RATE = POSITIVE | NONE


def _bands_above(
    hertz: float, fs: float | None, heart_rate: float | None
) -> dict[str, Any]:
    """Return the parameters that make `SWTShrink` shrink them: a level, if it is known."""
    _RATE.check("fs", fs)
    if fs is None:
        return {"cutoff": hertz}
    return {"level": level_below(hertz, human_rate(fs, heart_rate))}


def clean(
    fs: float | None = None,
    *,
    version: int = 3,
    heart_rate: float | None = None,
    axis: int | None = None,
    n_jobs: int | None = None,
) -> Pipeline:
    """Return the recommended chain for wander, mains hum, muscle noise and motion.

    It needs no training, and each step leaves alone a lead that has no need of it.
    It takes sampling rates from 90 Hz.

    Parameters
    ----------
    %(fs)s
    version : {1, 2, 3}, default=3
        The first is the chain of skecg 0.1, which leaves motion and bursts in. The second
        is that of 0.2, which leaves light hiss and light wander in.
    %(options)s

    Returns
    -------
    Pipeline
        The steps "baseline", "mains" and "denoise".

    Examples
    --------
    >>> from skecg import presets
    >>> from skecg.datasets import add_noise, make_ecg
    >>> ecg = make_ecg(2, fs=360, random_state=0).data
    >>> noisy = add_noise(ecg, ["muscle", "mains"], snr=0, fs=360, random_state=0)
    >>> presets.clean(fs=360).score(noisy, ecg) > 12
    True
    """
    _RATE.check("fs", fs)
    one_of(1, 2, 3).check("version", version)
    return recommended_chain(fs, heart_rate, version, axis, n_jobs)


def from_file(path: str | os.PathLike[str], fs: float | None = None) -> Pipeline:
    """Return the denoiser that the command ``skecg tune`` has saved.

    Parameters
    ----------
    path : path-like
        The file. It holds plain data, and runs no code.
    fs : float, optional
        Sampling rate of the signals to clean, in Hz. By default that of the tuning.

    Returns
    -------
    Pipeline
        Its steps, ready to transform.

    Examples
    --------
    >>> import tempfile
    >>> from skecg import presets
    >>> from skecg.cli import main
    >>> from skecg.datasets import add_noise, make_ecg
    >>> from skecg.io import Record, write_record
    >>> x = add_noise(make_ecg(fs=250, duration=40, random_state=0).data, random_state=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_record(f"{folder}/a", Record(x, 250))
    ...     _ = main(f"tune {folder} -o {folder}/model --method swt --trials 2 -q".split())
    ...     model = presets.from_file(f"{folder}/model")
    >>> model.transform(x).shape
    (1, 10000)
    """
    return read_model(Path(path), fs and require_fs(fs, "presets.from_file"))


def smital(
    fs: float | None = None, *, heart_rate: float | None = None, axis: int | None = None
) -> SWTShrink:
    """Return the muscle-noise filter of Smital and Kozumplík.

    It is garrote shrinkage of the bior1.3 bands above 16 Hz (four at 500 Hz), at three
    times each band's noise between QRS complexes.

    Parameters
    ----------
    %(fs)s
    %(options)s

    Returns
    -------
    SWTShrink
        The filter; see there for the reference.

    Examples
    --------
    >>> from skecg import presets
    >>> presets.smital(fs=500).level
    4
    """
    return SWTShrink(
        fs,
        wavelet="bior1.3",
        **_bands_above(500 / 2**5, fs, heart_rate),
        rule="garrote",
        threshold=3.0,
        noise="quiet",
        window=None,
        heart_rate=heart_rate,
        axis=axis,
    )


def olarte(
    fs: float | None = None, *, heart_rate: float | None = None, axis: int | None = None
) -> Pipeline:
    """Return the filter of Olarte and Sierra.

    It is stationary-wavelet baseline removal, then soft shrinkage of the bior3.5 bands
    above 11 Hz (four at 360 Hz) at the SURE threshold, with the finest band's noise.

    Parameters
    ----------
    %(fs)s
    %(options)s

    Returns
    -------
    Pipeline
        The steps "baseline" and "denoise"; see `SWTShrink` for the reference.

    Examples
    --------
    >>> from skecg import presets
    >>> presets.olarte(fs=360)["denoise"].threshold
    'sure'
    """
    shrink = SWTShrink(
        fs,
        wavelet="bior3.5",
        **_bands_above(360 / 2**5, fs, heart_rate),
        rule="soft",
        threshold="sure",
        noise="sln",
        window=None,
        heart_rate=heart_rate,
        axis=axis,
    )
    baseline = BaselineRemover(fs, method="swt", heart_rate=heart_rate, axis=axis)
    return Pipeline([("baseline", baseline), ("denoise", shrink)])


def zago(
    fs: float | None = None, *, heart_rate: float | None = None, axis: int | None = None
) -> Pipeline:
    """Return the hybrid of Zago et al.: wavelet baseline removal, then EMD denoising.

    It uses the default rule of `EMDDenoiser`. For the paper's own, call
    ``set_params(denoise__rule="peak")``.

    Parameters
    ----------
    %(fs)s
    %(options)s

    Returns
    -------
    Pipeline
        The steps "baseline" and "denoise"; see `EMDDenoiser` for the reference.

    Examples
    --------
    >>> from skecg import presets
    >>> presets.zago(fs=360)["baseline"].method
    'dwt'
    """
    _RATE.check("fs", fs)
    baseline = BaselineRemover(fs, method="dwt", heart_rate=heart_rate, axis=axis)
    denoiser = EMDDenoiser(fs, heart_rate=heart_rate, axis=axis)
    return Pipeline([("baseline", baseline), ("denoise", denoiser)])


def beat_classifier(
    fs: float | None = None,
    denoiser: Any = "passthrough",
    *,
    leads: str | Sequence[str] | None = None,
    version: int = 2,
) -> Pipeline:
    """Return a pipeline that puts the beats of `load_beats` into AAMI classes.

    Trees on `BeatFeatures` find the ventricular and fusion beats. Among the rest, a
    second model finds the supraventricular ones by their timing and their P waves. Once
    fitted, it also takes a Record at any rate, and labels each beat of `detect_beats`.
    It also learns from the measured waves of beats that were loaded with ``waves=True``.

    Parameters
    ----------
    fs : float, optional
        Sampling rate of the beats, in Hz.
    denoiser : transformer, optional
        Applied to the windows first. `OptunaSearch` tunes it by the classifier's score.
    leads : str or sequence of str, optional
        The names of the beats' leads, so that a Record's can be picked by name.
    version : {1, 2}, default=2
        1 gives the model of skecg 0.1, which finds fewer supraventricular beats.

    Returns
    -------
    Pipeline
        The steps "denoise", "features" and "classify". Raise ``classify__s_odds``
        to find more S beats at the cost of false ones.

    Examples
    --------
    >>> from skecg import SWTShrink, presets
    >>> list(presets.beat_classifier(360, SWTShrink(360)).named_steps)
    ['denoise', 'features', 'classify']
    """
    _RATE.check("fs", fs)
    one_of(1, 2).check("version", version)
    features = BeatFeatures(fs, leads=leads, runs=version == 2)
    features.set_output(transform="pandas")
    return _classifier(denoiser, features, beat_model(version))


def rhythm_classifier(
    fs: float | None = None,
    denoiser: Any = "passthrough",
    *,
    leads: str | Sequence[str] | None = None,
    heart_rate: float | None = None,
    axis: int | None = None,
    n_jobs: int | None = None,
    version: int = 2,
) -> Pipeline:
    """Return a pipeline from whole records to their labels and probabilities.

    It is gradient boosting on `RecordFeatures`. It takes records of one
    lead or many, as an array or as a list of any lengths. The target is a label for each
    record, or a matrix of 0 and 1 with a column for each label.

    Once fitted, it resamples a Record to the rate that it has learnt from, picks that
    Record's leads by name, and says which are missing.

    Parameters
    ----------
    %(fs)s
    denoiser : transformer, optional
        Applied first. `OptunaSearch` tunes or chooses it by the classifier's score.
    %(leads_by_name)s
    heart_rate : float, optional
        A typical rate in beats a minute, for a heart that is not a human adult's. A
        denoiser needs the same.
    axis : int, optional
        The axis of time, if it is not the last. A denoiser needs the same.
    n_jobs : int, optional
        Number of joblib workers that compute the features.
    version : {1, 2}, default=2
        That of `RecordFeatures`. The first is that of skecg 0.2.

    Returns
    -------
    Pipeline
        The steps "denoise", "features" and "classify".

    Examples
    --------
    >>> from skecg import presets
    >>> from skecg.datasets import make_ecg
    >>> slow = make_ecg(13, fs=250, heart_rate=50, random_state=0).data
    >>> fast = make_ecg(13, fs=250, heart_rate=120, random_state=1).data
    >>> model = presets.rhythm_classifier(fs=250)
    >>> _ = model.fit([*slow[1:], *fast[1:]], ["slow"] * 12 + ["fast"] * 12)
    >>> model.predict([slow[0], fast[0, :2000]]).tolist()
    ['slow', 'fast']
    """
    _RATE.check("fs", fs)
    one_of(1, 2).check("version", version)
    features = RecordFeatures(
        fs, leads=leads, heart_rate=heart_rate, axis=axis, n_jobs=n_jobs, version=version
    )
    return _classifier(denoiser, features, rhythm_model())


def _classifier(denoiser: Any, features: Any, model: Any) -> Pipeline:
    return RecordPipeline(
        [("denoise", denoiser), ("features", features), ("classify", model)]
    )
