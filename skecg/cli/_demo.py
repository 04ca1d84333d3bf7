"""``skecg demo``: tune on some patients, and check the claimed gain on the others."""

from argparse import Namespace
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from .. import presets
from ..datasets import add_noise, load_windows, make_ecg
from ..denoising import BandpassFilter, BaselineRemover, NeuralDenoiser, SWTShrink
from ..io import check_target, staged
from ..metrics import snr
from ..plot import before_after
from ..tuning import OptunaSearch
from ._pictures import save_figure

PICTURE = "skecg-demo.png"
_FS, _SNR = 360.0, 12.0
_NOISE = ["muscle", "respiration"]
_UNTUNED, _BLIND = "Pipeline, untuned", "Pipeline, tuned blind"
_PAPER, _NETWORK = "Olarte and Sierra", "NeuralDenoiser"
_SEARCHES = {"Pipeline, tuned": "With the clean ECGs", _BLIND: "With no reference"}
_WIDTH = 80  # characters


def _references(folder: str | None, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return windows without a baseline, and each one's patient."""
    if folder is None:
        ecg = make_ecg(120, fs=_FS, random_state=seed)
    else:
        ecg = load_windows(folder, fs=_FS, max_windows=3)
    usable = np.fmax.reduce(ecg.data, axis=1) > np.fmin.reduce(ecg.data, axis=1)
    if len(set(ecg.groups[usable])) < 3:
        raise ValueError(
            f"The demo needs the records of three patients or more, and {folder} has fewer."
        )
    return BaselineRemover(_FS).transform(ecg.data[usable]), ecg.groups[usable]


def _methods() -> dict[str, Any]:
    """Return what the searches choose from, by its row. They start from the pipeline."""
    steps = [("baseline", BaselineRemover(_FS)), ("denoise", SWTShrink(_FS))]
    return {
        "Band-pass, 0.5-40 Hz": BandpassFilter(_FS),
        _PAPER: presets.olarte(_FS),
        "presets.clean": presets.clean(_FS),
        _NETWORK: NeuralDenoiser(_FS),
        _UNTUNED: Pipeline(steps),
    }


def _describe(search: OptunaSearch, methods: dict[str, Any]) -> str:
    """Say which method a search chose, and what it changed there."""
    if search.report_.kept_untuned:
        return f"kept the pipeline. {search.report_.reason}"
    params = dict(search.best_params_)
    method = params.pop("method")
    name = next(n for n, known in methods.items() if known is method)
    # The step's name stays, as two steps can each have a `window`.
    values = ", ".join(
        f"{key.removeprefix('method__')}={v:{'.3g' if isinstance(v, float) else ''}}"
        for key, v in params.items()
    )
    name = "the pipeline" if name == _UNTUNED else name
    return f"chose {name}, with {values}." if values else f"chose {name}."


def _print_gains(searches: dict[str, OptunaSearch], scores: dict[str, float]) -> None:
    """Set what each search claimed, before it met the unseen patients, beside the truth."""
    print(f"\n{'Gain over untuned (dB)':<26}{'claimed':>8}{'true':>8}")
    for name, search in searches.items():
        claim, true = search.report_.claim, scores[name] - scores[_UNTUNED]
        print(f"{_SEARCHES[name]:<26}{claim:+z8.2f}{true:+z8.2f}")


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
    n_unseen = len(patients) // 2
    unseen = np.isin(groups, patients[:n_unseen])
    print(f"{len(clean)} ECGs of 10 s, with muscle noise and breathing at {_SNR:g} dB.")
    print(
        f"Choosing and tuning on {len(patients) - n_unseen} patients, with the clean ECGs "
        "and then without.",
        flush=True,
    )

    methods = _methods()
    start = Pipeline([("method", methods[_UNTUNED])])
    # The paper's method and the network are slow, and are tried as they are.
    as_given = methods[_PAPER], methods[_NETWORK]
    space = {"method": [(m, {}) if m in as_given else m for m in methods.values()]}
    searches = {
        name: OptunaSearch(start, space, n_trials=options.trials, random_state=options.seed)
        .set_params(progress=not options.quiet)
        .fit(noisy[~unseen], y, groups=groups[~unseen])
        for name, y in zip(_SEARCHES, (clean[~unseen], None), strict=True)
    }
    noisy, clean = noisy[unseen], clean[unseen]
    scores = {"No cleaning": snr(clean, noisy)}
    scores |= {name: m.score(noisy, clean) for name, m in (methods | searches).items()}
    print(f"\n{f'On {n_unseen} unseen patients':<26}SNR (dB)")
    for name, score in scores.items():
        print(f"{name:<26}{score:z8.2f}")
    _print_gains(searches, scores)
    print()
    for name, search in searches.items():
        print(fill(f"{_SEARCHES[name]}, the search {_describe(search, methods)}", _WIDTH))
    if options.folder is not None:
        print(
            "NeuralDenoiser was trained on part of MIT-BIH and LUDB, so it may know "
            "these patients."
        )

    def draw(figure: Any) -> None:
        cleaned = searches[_BLIND].transform(noisy[0])
        ax = before_after(noisy[0], cleaned, _FS, ax=figure.subplots())
        ax.set_title("Tuned without a reference, on a patient that the search never saw")

    with staged(picture, overwrite) as stand_in:
        save_figure(stand_in, draw)
    print(f"Saved {picture}")
    return 0
