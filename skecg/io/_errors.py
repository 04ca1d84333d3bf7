"""The ways in which a file can leave open what a reader must know, or hold no ECG."""


class AmbiguousFileError(ValueError):
    """The file leaves something open, which an option of `read_record` settles.

    Examples
    --------
    >>> from skecg.io import AmbiguousFileError, MissingRateError
    >>> issubclass(MissingRateError, AmbiguousFileError)
    True
    """


class MissingRateError(AmbiguousFileError):
    """The file states no sampling rate, so `read_record` must be given `fs`.

    Examples
    --------
    >>> import tempfile, numpy as np
    >>> from skecg.io import MissingRateError, read_record
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/strip.npy", [0.0, 1.2, 0.1])
    ...     try:
    ...         record = read_record(f"{folder}/strip.npy")
    ...     except MissingRateError:
    ...         record = read_record(f"{folder}/strip.npy", fs=250)
    >>> record.fs
    250.0
    """


class UncalibratedError(AmbiguousFileError):
    """The file holds a converter's counts, or whole numbers that may be such."""


class NoRecordingError(ValueError):
    """The file holds something else than an ECG, such as a table of labels."""
