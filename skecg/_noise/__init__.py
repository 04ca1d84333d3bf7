"""Noise: its models, cutting it out of recordings, and mixing it into others."""

from .harvest import DOUBTFUL, Harvest
from .judged_pairs import REFERENCES, JudgedPairs
from .median_beat import is_regular, less_median_beat
from .mixing import mix_into, noise_sources
from .strips import CannotRemixError, cut_strips
from .varied import VARIED_KINDS, varied_noise

__all__ = [
    "DOUBTFUL",
    "REFERENCES",
    "VARIED_KINDS",
    "CannotRemixError",
    "Harvest",
    "JudgedPairs",
    "cut_strips",
    "is_regular",
    "less_median_beat",
    "mix_into",
    "noise_sources",
    "varied_noise",
]
