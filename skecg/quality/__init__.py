"""Say which stretches of a recording can be trusted."""

from ._assess import assess, poor_stretches
from ._fibrillation import (
    Episode,
    Place,
    episodes,
    may_be_fibrillation,
    warn_of_fibrillation,
)
from ._mask import QualityMask, placed, poor_windows
from ._score import THRESHOLD, signal_quality

__all__ = ["assess", "signal_quality"]
__dir__ = __all__.copy  # the other names are offered to skecg's own packages alone
