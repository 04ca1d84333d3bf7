"""The `Record`, which knows its rate, its leads and their units."""

from .rates import (
    carrying_rate,
    check_comparable,
    check_rate,
    is_same_rate,
    only_rate,
    rate_for,
    usual_rate,
)
from .record import (
    COUNTS,
    STANDARD_LEADS,
    Annotation,
    Record,
    called,
    default_name,
    ecg_of,
    ecg_rows,
    is_counts,
    lead_key,
    millivolts_in,
    moved_start,
    numbered,
    plain_spelling,
    records_in,
    rows_named,
    with_ecg,
    with_rows,
    with_signal,
)
