"""Arrays of samples: checking what a user passes, and signals too long to hold."""

from .lazy import LONG, Lazy, Spool, spans
from .limits import check_size
from .mistakes import FEWEST_TIMES, check_rows_are_records, warn
from .reading import (
    Signals,
    as_array,
    as_lead,
    float_type,
    is_column,
    peak_to_peak,
    refuse_infinity,
)
