"""scikit-learn transformers that clean, measure and compress electrocardiograms."""

from . import (
    base,
    beats,
    compression,
    datasets,
    io,
    measure,
    metrics,
    plot,
    presets,
    quality,
)
from ._docs import fill_docs as _fill_docs
from ._releases import serve_old_paths as _serve_old_paths
from .classification import BeatFeatures, RecordFeatures
from .compression import SMECompressor, WaveletCompressor
from .denoising import (
    AFSModified,
    BandpassFilter,
    BaselineRemover,
    DWTShrink,
    EMDDenoiser,
    NeuralDenoiser,
    PowerlineRemover,
    RecursiveAFS,
    Resampler,
    SWTShrink,
    WaveletWiener,
)
from .measure import Measurements
from .quality import QualityMask
from .streaming import Stream
from .tuning import OptunaSearch

__version__ = "0.3.0"

__all__ = [
    "AFSModified",
    "BandpassFilter",
    "BaselineRemover",
    "BeatFeatures",
    "DWTShrink",
    "EMDDenoiser",
    "Measurements",
    "NeuralDenoiser",
    "OptunaSearch",
    "PowerlineRemover",
    "QualityMask",
    "RecordFeatures",
    "RecursiveAFS",
    "Resampler",
    "SMECompressor",
    "SWTShrink",
    "Stream",
    "WaveletCompressor",
    "WaveletWiener",
    "base",
    "beats",
    "compression",
    "datasets",
    "io",
    "measure",
    "metrics",
    "plot",
    "presets",
    "quality",
]

_fill_docs(map(globals().get, __all__))
_serve_old_paths()
