"""Figures. Each returns the Matplotlib axes or figure that it drew on."""

from ._overview import draw_overview, overview
from ._traces import beats, before_after, emd_modes, leads, wavelet_bands
from ._tuning import draw_tuning, tuning
from ._waves import draw_waves

__all__ = [
    "beats",
    "before_after",
    "emd_modes",
    "leads",
    "overview",
    "tuning",
    "wavelet_bands",
]
__dir__ = __all__.copy  # the other names are offered to skecg's own packages alone
