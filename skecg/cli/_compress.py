"""``skecg compress`` and ``skecg decompress``."""

import datetime
import json
import zlib
from argparse import Namespace

import numpy as np

from ..compression._base import Compressor
from ..compression._container import Contents, unpack
from ..compression._sme import SMECompressor
from ..compression._wavelet import WaveletCompressor
from ..io import Annotation, Record
from ..io._atomic import staged
from ._batch import Job
from ._denoise import write_result

_TEXT_FIELDS = ("leads", "units", "stored_units", "comments")
_LONGEST_NOTES = 2**28  # bytes, unpacked
_DAMAGE = (zlib.error, KeyError, TypeError, AttributeError, ValueError, RecursionError)


def _notes(record: Record) -> bytes:
    """Pack all of a record but its signal and rate, as JSON under zlib."""
    fields = {
        name: getattr(record, name) for name in (*_TEXT_FIELDS, "start_date", "start_time")
    }
    if record.annotations:
        # By column, and with steps between the samples, they pack far better.
        samples, *others = zip(*record.annotations, strict=True)
        fields["annotations"] = [np.diff(samples, prepend=0).tolist(), *others]
    return zlib.compress(json.dumps(fields, default=str, separators=(",", ":")).encode(), 9)


def _record(contents: Contents, fs: float | None) -> Record:
    signal, fs = contents.signals, contents.fs or fs
    if isinstance(signal, list) or (signal.ndim == 3 and len(signal) > 1):
        raise ValueError(
            "It holds several records. Read it with skecg.compression.decompress."
        )
    if fs is None:
        raise ValueError("It was compressed without a sampling rate. Give it with fs.")
    signal = signal.reshape(-1, signal.shape[-1])
    if not contents.notes:
        return Record(signal, fs)
    try:
        fields = json.loads(zlib.decompressobj().decompress(contents.notes, _LONGEST_NOTES))
        steps, *others = fields.get("annotations", [[]])
        return Record(
            signal,
            fs,
            annotations=tuple(map(Annotation, np.cumsum(steps).tolist(), *others)),
            start_date=fields["start_date"]
            and datetime.date.fromisoformat(fields["start_date"]),
            start_time=fields["start_time"]
            and datetime.time.fromisoformat(fields["start_time"]),
            **{name: tuple(map(str, fields[name])) for name in _TEXT_FIELDS},
        )
    except _DAMAGE as error:
        raise ValueError(
            "The compressed data is damaged: its notes cannot be read."
        ) from error


def make_compressor(options: Namespace) -> Compressor:
    """Return the compressor that the options ask for, checked."""
    compressor: Compressor = WaveletCompressor(max_prd=options.max_prd)
    if options.max_error is not None:
        # With one band, plateaus end only where the bound makes them: the fewest bytes.
        compressor = SMECompressor(
            max_error=options.max_error, n_bands=1, hold="mean", lines=True, bits=2
        )
    compressor._check_params()
    return compressor


def compress(job: Job, options: Namespace) -> None:
    """Compress one recording, with its header and annotations."""
    record = job.read(options, np.float64)
    job.show("compressing")
    compressor = make_compressor(options).set_params(fs=record.fs, n_jobs=job.n_threads)
    data = compressor._compress(record.signal, _notes(record))
    with staged(job.target, options.overwrite, job.protected) as stand_in:
        stand_in.write_bytes(data)


def decompress(job: Job, options: Namespace) -> None:
    """Write one compressed recording out again."""
    job.show("decompressing")
    write_result(job, _record(unpack(job.source.read_bytes()), options.fs), options)
