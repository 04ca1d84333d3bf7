"""Read and write recordings: WFDB, EDF and EDF+, CSV and text, and ``.npy``."""

from ._errors import AmbiguousFileError, MissingRateError
from ._files import read_record, write_record
from ._record import Annotation, Record

__all__ = [
    "AmbiguousFileError",
    "Annotation",
    "MissingRateError",
    "Record",
    "read_record",
    "write_record",
]
