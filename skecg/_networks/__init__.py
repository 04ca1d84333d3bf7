"""The networks, a file to each, and the layers that run them without PyTorch.

Only `training` needs PyTorch, so it is imported by its own name.
"""

from .denoiser import DENOISER_VERSIONS, checked_denoiser, load_denoiser, run_denoiser
from .files import read_arrays, shipped
from .labels import ectopic_chances
from .layers import STRIDE, Network
from .quality import estimate_snr
from .scaling import NETWORK_FS
from .waves import QRS, SUPRAVENTRICULAR, VENTRICULAR, WAVES_FS, P, T, wave_odds
