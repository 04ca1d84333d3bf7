"""``skecg compress`` and ``skecg decompress``."""

import threading
from argparse import Namespace

import numpy as np
from joblib import Parallel

from .._arrays import Lazy, peak_to_peak, warn
from .._records import COUNTS, with_signal
from ..compression import (
    Compressor,
    Contents,
    SMECompressor,
    WaveletCompressor,
    encode_records,
    notes_of_file,
    pack,
    records_of,
    unpack,
)
from ..io import Record
from ._denoise import write_result
from ._jobs import Job
from ._quality import grade

_PART = 2**16  # samples


def _record(contents: Contents, fs: float | None) -> Record:
    signal, fs = contents.signals, contents.fs or fs
    if isinstance(signal, list) or (len(signal.shape) == 3 and len(signal) > 1):
        raise ValueError(
            "It holds several records. Read it with skecg.compression.decompress."
        )
    if fs is None:
        raise ValueError("It was compressed without a sampling rate. Give it with fs.")
    signal = signal if isinstance(signal, Lazy) else signal.reshape(-1, signal.shape[-1])
    if contents.notes:
        return records_of(contents.notes, [signal], fs)[0]
    return with_signal(Record(np.zeros((len(signal), _PART)), fs), signal)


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


def _check_bound(record: Record, max_error: float) -> None:
    """Warn of a bound that lets a flat line pass, and so is likely in the wrong unit."""
    swing = np.fmax.reduce(peak_to_peak(record.signal[:, :_PART]))
    if 0 < swing <= max_error:
        warn(
            f"max_error is {max_error:g} {record.units[0]}, and the signal spans only "
            f"{swing:.3g}, so it may come back as a flat line."
        )


def compress(job: Job, options: Namespace) -> None:
    """Compress one recording, with its header and annotations."""
    record = job.read(options, np.float64)
    if options.max_error is not None and COUNTS in record.units and not options.unit:
        raise ValueError(
            "max_error is in mV, but the file holds counts. Convert them with gain, or "
            "bound the error in counts with unit: counts."
        )
    if options.max_error is not None:
        _check_bound(record, options.max_error)
    if options.wants_facts:
        grade(job, record, options)
    if job.is_done:
        return
    job.show("compressing")
    codec = make_compressor(options).set_params(fs=record.fs)._codec()
    signal = record.signal
    (n_leads, n_times), reading = signal.shape, threading.Lock()

    def read(rows: slice, span: slice) -> np.ndarray:
        out = np.empty((rows.stop - rows.start, span.stop - span.start))
        with reading:
            job.advance(out.size / n_times / n_leads)
            # In parts, as a file gives all its leads at once.
            for first in range(span.start, span.stop, _PART):
                part = signal[rows, first : min(first + _PART, span.stop)]
                out[:, first - span.start :][:, :_PART] = part
        return out

    parallel = Parallel(job.n_threads, require="sharedmem")
    leads = encode_records([(read, signal.shape, codec)], parallel)
    data = pack([signal], False, leads, record.fs, notes_of_file(record))
    with job.staged(job.target, options) as stand_in:
        stand_in.write_bytes(data)


def decompress(job: Job, options: Namespace) -> None:
    """Write one compressed recording out again."""
    job.show("decompressing")
    write_result(
        job, _record(unpack(job.source.read_bytes(), lazily=True), options.fs), options
    )
