"""Find beats, delineate their waves and flag the noisy ones."""

from ._arguments import all_leads, checked_beats, checked_fs, one_lead, record_by_record
from ._denoised import beats_after_denoising
from ._detect import beats_of, detect_beats
from ._doubts import PAUSE
from ._leads import CLOSEST, SHORT_GAP, Leads
from ._noise_flags import NoiseFlags, classify_noise
from ._pace import check_pace
from ._phantoms import are_phantoms, complex_sizes
from ._qrs import LOWEST_FS, find_qrs, find_qrs_in_each
from ._second_opinion import SecondOpinion
from ._similar_beats import HOP, beat_templates
from ._wave_map import BOUNDS, SHORTEST_READ, WaveMap
from ._waves import Waves, singular_points

__all__ = ["NoiseFlags", "Waves", "classify_noise", "detect_beats", "singular_points"]
__dir__ = __all__.copy  # the other names are offered to skecg's own packages alone
