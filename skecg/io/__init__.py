"""Read and write recordings: WFDB, EDF and EDF+, CSV and text, and ``.npy``."""

from ._files import read_record, write_record
from ._record import Annotation, Record

__all__ = ["Annotation", "Record", "read_record", "write_record"]
