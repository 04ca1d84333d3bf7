"""``skecg demo``: tune a pipeline on some patients, and score it on the others."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from .. import presets
from ..datasets import add_noise, load_windows, make_ecg
from ..denoising._bandpass import BandpassFilter
from ..denoising._baseline import BaselineRemover
from ..denoising._neural import NeuralDenoiser
from ..denoising._swt_shrink import SWTShrink
from ..io._atomic import check_target, staged
from ..metrics import snr
from ..tuning._search import OptunaSearch
from ._denoise import save_picture

PICTURE = "skecg-demo.png"
_FS, _SNR = 360.0, 12.0
_NOISE = ["muscle", "respiration"]


def _references(folder: str | None, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return windows without a baseline, and each one's patient."""
    if folder is None:
        ecg = make_ecg(36, fs=_FS, random_state=seed)
    else:
        ecg = load_windows(folder, fs=_FS, max_windows=3)
    usable = np.fmax.reduce(ecg.data, axis=1) > np.fmin.reduce(ecg.data, axis=1)
    if len(set(ecg.groups[usable])) < 3:
        raise ValueError(
            f"The demo needs the records of three patients or more, and {folder} has fewer."
        )
    return BaselineRemover(_FS).transform(ecg.data[usable]), ecg.groups[usable]


def _describe(params: dict[str, Any]) -> str:
    return ", ".join(
        f"{name}={value:.3g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in params.items()
    )


def demo(options: Namespace) -> int:
    """Run the demo, and return the exit status."""
    picture = Path(options.output)
    overwrite = options.overwrite or options.output == PICTURE  # that one is the demo's own
    if picture.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"The picture must end in .png, .pdf or .svg; got {picture}.")
    check_target(picture, overwrite)
    clean, groups = _references(options.folder, options.seed)
    noisy = add_noise(clean, _NOISE, _SNR, fs=_FS, random_state=options.seed)
    patients = np.random.default_rng(options.seed).permutation(np.unique(groups))
    n_unseen = len(patients) // 3
    unseen = np.isin(groups, patients[:n_unseen])
    print(f"{len(clean)} ECGs of 10 s, with muscle noise and breathing at {_SNR:g} dB.")
    print(
        f"Tuning on {len(patients) - n_unseen} patients, with the clean ECGs and "
        "then without.",
        flush=True,
    )

    pipeline = Pipeline([("baseline", BaselineRemover(_FS)), ("denoise", SWTShrink(_FS))])
    settings = {
        "n_trials": options.trials,
        "random_state": options.seed,
        "progress": not options.quiet,
    }
    tuned = OptunaSearch(pipeline, **settings).fit(
        noisy[~unseen], clean[~unseen], groups=groups[~unseen]
    )
    blind = OptunaSearch(pipeline, **settings).fit(noisy[~unseen], groups=groups[~unseen])
    methods = {
        "Band-pass, 0.5-40 Hz": BandpassFilter(_FS),
        "Olarte and Sierra": presets.olarte(_FS),
        "Pipeline, untuned": pipeline,
        "Pipeline, tuned": tuned,
        "Pipeline, tuned blind": blind,
        "presets.clean": presets.clean(_FS),
        "NeuralDenoiser": NeuralDenoiser(_FS),
    }
    noisy, clean = noisy[unseen], clean[unseen]
    print(f"\n{f'On {n_unseen} unseen patients':<26}SNR (dB)")
    print(f"{'No cleaning':<26}{snr(clean, noisy):z8.2f}")
    for name, method in methods.items():
        print(f"{name:<26}{snr(clean, method.transform(noisy)):8.2f}", flush=True)
    if options.folder is not None:
        print(
            "NeuralDenoiser was trained on part of MIT-BIH and LUDB, so it may know "
            "these patients."
        )
    print(f"\nTuned: {_describe(tuned.best_params_)}")
    with staged(picture, overwrite) as stand_in:
        save_picture(
            stand_in,
            noisy[0],
            tuned.transform(noisy[0]),
            _FS,
            "The tuned pipeline, on a patient that it never saw",
        )
    print(f"Saved {picture}")
    return 0
