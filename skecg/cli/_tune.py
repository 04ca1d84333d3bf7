"""``skecg tune``: choose and tune a denoiser on recordings that have no reference."""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline
from tqdm import tqdm

from .._dsp.resampling import resample, resample_mask
from ..base._steps import steps_of
from ..denoising._neural import NeuralDenoiser
from ..io._atomic import check_target, staged
from ..io._files import RECORD_SUFFIXES
from ..plot._tuning import draw_tuning
from ..tuning._model_file import write_model
from ..tuning._search import OptunaSearch
from ._batch import gather
from ._denoise import METHODS, paced, save_figure
from ._job import Job
from ._report import EXPECTED_ERRORS, report

_CHOICES = ("clean", "neural", "bandpass")
_STRIP, _MOST_STRIPS = 10, 600  # seconds, and strips of a lead: enough to rank and adapt


def _read_strips(
    sources: list[Path], options: Namespace
) -> tuple[list[Any], list[int], list[float], float]:
    """Return strips from all over the files, each one's file and second, and their rate."""
    chosen = np.unique(np.linspace(0, len(sources) - 1, _MOST_STRIPS).astype(int))
    strips, owners, seconds, fs = [], [], [], 0.0
    for k in tqdm(chosen, desc="Reading", unit="file", disable=options.quiet):
        job = Job(sources[k])
        try:
            record = job.read(options, np.float32)
        except EXPECTED_ERRORS as error:
            report(error)
            continue
        for note in job.notes:
            report(note)
        fs, (n_leads, n_times) = fs or record.fs, record.signal.shape
        length = min(round(_STRIP * record.fs), n_times)
        count = min(n_times // length, max(_MOST_STRIPS // len(chosen) // n_leads, 1))
        for start in np.linspace(0, n_times - length, count).astype(int):
            strip = record.signal[:, start : start + length]
            strips.append(resample(np.nan_to_num(strip), record.fs, fs))
            strips[-1][resample_mask(np.isnan(strip), record.fs, fs)] = np.nan
            owners.append(k)
            seconds.append(start / record.fs)
    if not strips:
        raise ValueError("None of the recordings could be read.")
    return strips, owners, seconds, fs


def tune(options: Namespace) -> int:
    """Tune, save the model, and return the exit status."""
    output, picture = Path(options.output), Path(f"{options.output}.png")
    if options.adapt:
        if options.method not in (None, "neural"):
            raise ValueError(
                f"--adapt trains the network, and --method is {options.method}."
            )
        from ..denoising._neural._training import _trainer  # noqa: F401  # fails early
    sources, protected, failures = gather(
        list(map(Path, options.inputs)), RECORD_SUFFIXES, output
    )
    for problem in failures.values():
        report(problem)
    for path in [output, picture][: 1 + options.plot]:
        check_target(path, options.overwrite, protected)
    if not sources:
        return 2
    strips, owners, seconds, fs = _read_strips(list(sources), options)

    method = options.method or ("neural" if options.adapt else None)
    first = method or _CHOICES[0]
    start = Pipeline([("method", paced(METHODS[first](fs), options.heart_rate))])
    choices = _CHOICES[: 2 if options.heart_rate else None]  # a band-pass has no pace
    methods = [paced(METHODS[name](fs), options.heart_rate) for name in choices]
    space = None if method else {"method": methods}
    search = OptunaSearch(start, space, n_trials=options.trials, random_state=options.seed)
    search.set_params(n_jobs=options.jobs, progress=not options.quiet).fit(
        strips, groups=owners
    )
    lines = [
        f"Tuned on {len(strips)} strips at {fs:g} Hz, from the method '{first}'.",
        str(search.report_),
    ]
    for step in steps_of(search):
        if options.adapt and isinstance(step, NeuralDenoiser):
            step.set_params(adapt=True, n_steps=options.steps, random_state=options.seed)
            step.set_params(progress=not options.quiet).fit(strips)
            verdict = "The shipped weights are kept" if step.weights_ is None else "Adapted"
            lines.append(
                f"{verdict}: training gave {step.gain_:+.2f} dB on held-out pairs."
            )
    with staged(output, options.overwrite, protected) as stand_in:
        write_model(stand_in, search)
    if options.plot:
        names = [(below / path.name).as_posix() for path, below in sources.items()]
        places = [(names[k], second) for k, second in zip(owners, seconds, strict=True)]
        with staged(picture, options.overwrite, protected) as stand_in:
            save_figure(stand_in, partial(draw_tuning, search, strips, None, places))
    if not options.quiet:
        print(*lines, f"Saved {output}, with these steps:", *steps_of(search), sep="\n")
    is_whole = not failures and len(set(owners)) == min(len(sources), _MOST_STRIPS)
    return 0 if is_whole else 1
