"""Read recordings as devices and hospitals export them, and write common formats."""

from .._records import Annotation, Record
from ._atomic import check_target, is_same_file, remove_leftovers, staged
from ._channels import is_signal
from ._errors import (
    AmbiguousFileError,
    MissingRateError,
    NoRecordingError,
    UncalibratedError,
)
from ._files import (
    COMPRESSED_SUFFIX,
    FORMATS,
    RECORD_SUFFIXES,
    PathLike,
    files_of,
    list_records,
    naming,
    open_record,
    read_record,
    wfdb_base,
    write_guarded,
    write_record,
)
from ._formats.sheets import SHEET_SUFFIXES, read_sheets
from ._formats.text.header import unescape
from ._formats.text.lines import find_encoding
from ._formats.text.writing import as_cell
from ._formats.wfdb.annotations import write_annotations
from ._request import Request

__all__ = [
    "AmbiguousFileError",
    "Annotation",
    "MissingRateError",
    "Record",
    "read_record",
    "write_record",
]
__dir__ = __all__.copy  # the other names are offered to skecg's own packages alone
