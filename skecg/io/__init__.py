"""Read recordings as devices and hospitals export them, and write common formats."""

from ..base._record import Annotation, Record
from ._errors import AmbiguousFileError, MissingRateError
from ._files import read_record, write_record

__all__ = [
    "AmbiguousFileError",
    "Annotation",
    "MissingRateError",
    "Record",
    "read_record",
    "write_record",
]
