"""``skecg compile``: fill the cache of compiled code ahead of time.

A kernel is compiled for the types that it is called with, so this calls every method.
"""

import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from .. import presets
from .._dsp import NOTICE, cache_folder
from ..beats import classify_noise, detect_beats, singular_points
from ..classification import BeatFeatures, RecordFeatures
from ..compression import SMECompressor, WaveletCompressor, decompress
from ..datasets import add_noise, extract_beats, make_ecg
from ..denoising import (
    AFSModified,
    BaselineRemover,
    DWTShrink,
    EMDDenoiser,
    NeuralDenoiser,
    RecursiveAFS,
    Resampler,
    SWTShrink,
    WaveletWiener,
)
from ..io import Record
from ..measure import Measurements
from ..metrics import blind_scorer
from ..quality import assess

_FS = 500.0
_LONG = 2**17 + 1  # samples; some methods take a longer lead in blocks


def _transformers() -> Iterator[Any]:
    """Yield every transformer, with each option that has a kernel of its own."""
    yield from (
        presets.clean(_FS),
        presets.olarte(_FS),
        presets.smital(_FS),
        presets.zago(_FS),
    )
    yield from (AFSModified(_FS), DWTShrink(_FS), RecursiveAFS(_FS), Resampler(_FS, 360))
    yield from (NeuralDenoiser(_FS), NeuralDenoiser(_FS, version=1), EMDDenoiser(_FS))
    yield from (SWTShrink(_FS), SWTShrink(), SWTShrink(_FS, noise="quiet"))
    yield from (WaveletWiener(_FS), WaveletWiener(_FS, window=100))
    yield BaselineRemover(_FS, method="emd")


def _transform(model: Any, record: np.ndarray) -> None:
    model.transform(record[0])
    model.transform(record[None])


def _calls() -> Iterator[Callable[[np.ndarray], Any]]:
    """Yield functions of a record, of shape (n_leads, n_times)."""
    yield from (partial(_transform, model) for model in _transformers())
    yield lambda x: SWTShrink().transform(np.resize(x[1], _LONG))
    yield lambda x: blind_scorer(SWTShrink(_FS), x[1:3])
    yield lambda x: decompress(WaveletCompressor(_FS).compress([x]))
    yield lambda x: decompress(SMECompressor(_FS, lines=True, smooth=True).compress(x[0]))
    yield lambda x: (singular_points(x[1], _FS), classify_noise(x[1], _FS))
    yield lambda x: BeatFeatures(_FS).fit_transform(
        extract_beats(x[1], _FS, detect_beats(x, _FS)).data
    )
    yield lambda x: RecordFeatures(_FS).fit_transform(x[None])
    yield lambda x: (Measurements(_FS).fit_transform(x[None]), assess(Record(x, _FS)))


def compile_all(options: Namespace) -> int:
    """Run the command, and return the exit status."""
    if (folder := cache_folder()) is None:
        raise ValueError(
            "There is no folder to keep compiled code in. Set NUMBA_CACHE_DIR to one that "
            "can be written."
        )
    NOTICE.is_wanted = False
    ecg = make_ecg(fs=_FS, n_leads=12, random_state=0).data[0]
    record = add_noise(ecg, ["muscle", "mains"], 6, fs=_FS, random_state=0)
    record[2] = record[1] - record[0]  # a derived lead
    record[3, 1000:1100] = np.nan
    with warnings.catch_warnings(action="ignore"):  # they would be about the made-up ECG
        for call in tqdm([*_calls()], "Compiling", unit="method", disable=options.quiet):
            for dtype in (np.float64, np.float32):
                call(record.astype(dtype))
    print(f"The compiled code is under {folder}.")
    return 0
