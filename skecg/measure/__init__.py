"""Measure beats and records: their rate, intervals, ST levels and variability."""

from ._beat_table import as_table, beat_table
from ._labels import FAR, NEAR, running_usual
from ._measurements import Measurements
from ._reading import Reading, read_beats
from ._summary import (
    MEASURES,
    corrected_qt,
    intervals,
    median_of,
    rhythm_measures,
    summary,
    typical,
)

__all__ = ["beat_table"]
__dir__ = __all__.copy  # the other names are offered to skecg's own packages alone
