"""``skecg denoise``."""

import threading
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.pipeline import make_pipeline

from .. import plot, presets
from ..denoising._bandpass import BandpassFilter
from ..denoising._baseline import BaselineRemover
from ..denoising._emd import EMDDenoiser
from ..denoising._neural import NeuralDenoiser
from ..denoising._powerline import PowerlineRemover
from ..denoising._swt_shrink import SWTShrink
from ..denoising._wiener import WaveletWiener
from ..io import Record
from ..io._atomic import check_target, staged
from ..io._files import write_guarded
from ..metrics._steps import steps_of
from ._batch import Job
from ._report import report

METHODS: dict[str, Callable[[float], Any]] = {
    "clean": presets.clean,
    "neural": lambda fs: make_pipeline(PowerlineRemover(fs), NeuralDenoiser(fs)),
    "wiener": WaveletWiener,
    "swt": SWTShrink,
    "emd": EMDDenoiser,
    "baseline": BaselineRemover,
    "mains": PowerlineRemover,
    "bandpass": BandpassFilter,
    "smital": presets.smital,
    "olarte": presets.olarte,
    "zago": presets.zago,
}
_DRAWING = threading.Lock()  # Matplotlib is not safe across threads


def save_figure(path: Path, draw: Callable[[Any], object]) -> None:
    """Save what a function draws on a new figure."""
    from matplotlib.figure import Figure

    with _DRAWING:
        figure = Figure((11, 5.5), layout="constrained")
        draw(figure)
        figure.savefig(path, dpi=110)


def save_picture(
    path: Path, noisy: np.ndarray, cleaned: np.ndarray, fs: float, title: str
) -> None:
    """Save a before-and-after picture of one lead."""

    def draw(figure: Any) -> None:
        ax = plot.before_after(noisy, cleaned, fs, ax=figure.subplots())
        ax.set_title(title, parse_math=False)

    save_figure(path, draw)


def paced(estimator: Any, heart_rate: float | None) -> Any:
    """Tell an estimator's steps the heart rate, if one is given."""
    steps = [step for step in steps_of(estimator) if "heart_rate" in step.get_params()]
    if heart_rate is not None:
        if not steps:
            raise ValueError("This method takes no --heart-rate; clean and neural do.")
        for step in steps:
            step.set_params(heart_rate=heart_rate)
    return estimator


def denoiser_for(fs: float, options: Namespace) -> Any:
    """Return the method or the model that the options name."""
    model = (
        presets.from_file(options.model, fs)
        if options.model
        else METHODS[options.method](fs)
    )
    return paced(model, options.heart_rate)


def write_result(job: Job, record: Record, options: Namespace) -> None:
    """Write a job's record, and say what its format cannot keep."""
    job.show("writing")
    write_guarded(job.target, record, options.overwrite, job.protected)
    if job.target.suffix.lower() == ".npy" and job.source.suffix.lower() != ".npy":
        report(f"{job.target}: holds the samples alone, in mV at {record.fs:g} Hz.")


def denoise(job: Job, options: Namespace) -> None:
    """Clean one recording."""
    picture = job.target.with_name(f"{job.target.name.removesuffix('.hea')}.png")
    if options.plot:
        check_target(picture, options.overwrite, job.protected)
    record = job.read(options, np.float32)
    before = record if options.plot else None
    # Step by step, so that no more than two copies of a long record are held at once.
    for step in steps_of(denoiser_for(record.fs, options)):
        job.show(type(step).__name__)
        step.set_params(n_jobs=job.n_threads)
        record = replace(record, signal=step.transform(record.signal[None])[0])
    write_result(job, record, options)
    if before is not None:

        def draw(figure: Any) -> None:
            plot.overview(
                before, record.signal, heart_rate=options.heart_rate, figure=figure
            )
            figure.suptitle(
                f"{job.source.name}: {options.model or options.method}", parse_math=False
            )

        with staged(picture, options.overwrite, job.protected) as stand_in:
            save_figure(stand_in, draw)
