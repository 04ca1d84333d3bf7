"""Say which stretches of a recording can be trusted."""

from ._assess import assess
from ._score import signal_quality

__all__ = ["assess", "signal_quality"]
