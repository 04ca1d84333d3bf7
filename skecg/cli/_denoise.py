"""``skecg denoise``."""

import copy
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.pipeline import make_pipeline

from .. import denoising, presets
from .._records import ecg_of, is_same_rate, with_ecg, with_signal
from ..base import apply_steps, output_rate, steps_of, with_time_last
from ..io import Record, check_target, write_guarded
from ..quality import placed
from ..streaming import in_blocks
from ._jobs import Job
from ._pictures import save_overview
from ._quality import grade, note_other_rows

METHODS: dict[str, Callable[[float], Any]] = {
    "clean": presets.clean,
    "neural": lambda fs: make_pipeline(
        denoising.PowerlineRemover(fs), denoising.NeuralDenoiser(fs)
    ),
    "wiener": denoising.WaveletWiener,
    "swt": denoising.SWTShrink,
    "emd": denoising.EMDDenoiser,
    "baseline": denoising.BaselineRemover,
    "mains": denoising.PowerlineRemover,
    "bandpass": denoising.BandpassFilter,
    "smital": presets.smital,
    "olarte": presets.olarte,
    "zago": presets.zago,
}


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
    """Return the method, the model or the estimator that the options name."""
    given = options.estimator
    if given is None and options.model:
        given = presets.from_file(options.model, fs)
    elif given is None:
        given = METHODS[options.method]
    model = given(fs) if callable(given) else copy.deepcopy(given)
    for step in steps_of(model):
        for rate in (getattr(step, "fs", None), output_rate(step)):
            if rate and not is_same_rate(rate, fs):
                raise ValueError(f"it is at {fs:g} Hz, and {step!r} at {rate:g} Hz.")
    return paced(model, options.heart_rate)


def write_result(job: Job, record: Record, options: Namespace) -> None:
    """Write a job's record, and say what its format cannot keep."""
    job.show("writing")
    write_guarded(job.target, record, options.overwrite, job.protected, may_repeat=True)
    if job.target.suffix.lower() == ".npy" and job.source.suffix.lower() != ".npy":
        job.notes.append(
            f"{job.target}: holds bare samples, in {record.units[0]} at {record.fs:g} Hz."
        )


def denoise(job: Job, options: Namespace) -> None:
    """Clean one recording."""
    picture = job.target.with_name(f"{job.target.name.removesuffix('.hea')}.png")
    record = job.read(options, np.float32)
    is_graded = options.plot or options.wants_facts
    scores = grade(job, ecg_of(record), options) if is_graded else None
    if job.is_done:
        return
    note_other_rows(job, record)
    if options.plot:  # a run that is resumed may have left this very picture
        check_target(picture, options.overwrite or options.resume, job.protected)
    steps = with_time_last(steps_of(denoiser_for(record.fs, options)))
    for step in steps:
        if "n_jobs" in step.get_params():
            step.set_params(n_jobs=job.n_threads)
    job.show("cleaning")
    place = placed(steps, record.source)

    def clean(block: np.ndarray, start: float) -> np.ndarray:
        place.start = start
        part = with_signal(record, block)
        return with_ecg(part, apply_steps(steps, ecg_of(part).signal[None])[0]).signal

    cleaned = in_blocks(clean, record.signal, record.fs, job.scratch(), job.advance)
    result = with_signal(record, cleaned)
    if not options.plot:
        write_result(job, result, options)
        return
    model = options.model and Path(options.model).name
    cleaner = f"--model {model}" if model else f"--method {options.method}"
    title = f"{job.source.name}, before and after cleaning with {cleaner}"
    before, after = ecg_of(record), ecg_of(result).signal
    # The picture is drawn first, as a record that is there counts as done.
    with job.staged(picture, options) as stand_in:
        save_overview(stand_in, title, before, scores, after, options)
        write_result(job, result, options)
