"""Find beats, delineate their waves and flag the noisy ones."""

from ._detect import detect_beats
from ._noise_flags import NoiseFlags, classify_noise
from ._waves import Waves, singular_points

__all__ = ["NoiseFlags", "Waves", "classify_noise", "detect_beats", "singular_points"]
