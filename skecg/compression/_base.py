"""What the compressors have in common."""

from functools import partial
from typing import Any, Self

import numpy as np
from joblib import Parallel

from .._arrays import Signals, check_size, float_type
from ..base import Batch, SignalTransformer
from ._container import pack
from ._frames import Codec
from ._leads import encode_records, round_trip
from ._notes import notes_of_records


def _part_of(record: np.ndarray, rows: slice, span: slice) -> np.ndarray:
    return np.array(record[rows, span], float_type(record))


class Compressor(SignalTransformer):
    """Base class of the transformers whose output is a reconstruction from bytes."""

    _needs_fs = False
    _checks_rows = False  # that needs the rate, and only some bytes are at stake
    _takes_any_channel = True
    _is_unit_free = False  # a frame scales itself, and must see what `compress` sees

    def compress(self, X: Signals) -> bytes:
        """Compress signals.

        Parameters
        ----------
        X : array-like, Record or list of these
            Signals, as for `transform`.

        Returns
        -------
        bytes
            All that `skecg.compression.decompress` needs to give ``transform(X)``, but
            with time on the last axis.
        """
        self._check_params()
        batch = Batch.read_finite(X, axis=self.axis, all_rows=True)
        steps = self._for_each(batch)
        if batch.carrier is not None:
            raise ValueError(
                "compress stores signals alone, and would lose the other fields. Pass "
                "X['signal']."
            )
        for array in batch.arrays:
            check_size(array[..., 0].size, array.shape[-1])
        records = [
            (partial(_part_of, record), record.shape, step._codec())
            for step, record in zip(steps, batch.records, strict=True)
        ]
        leads = encode_records(records, Parallel(self.n_jobs, prefer="threads"))
        notes = notes_of_records(batch.sources) if batch.sources else b""
        is_list = batch.is_list and not batch.is_lone
        return pack(batch.arrays, is_list, leads, steps[0].fs, notes)

    def _for_each(self, batch: Batch) -> list[Self]:
        """Return this compressor as it works on each record, at that one's rate."""
        return list(map(self._for, batch.sources)) or [self] * len(batch.records)

    def _codec(self) -> Codec:
        raise NotImplementedError

    def _blind_parts(self) -> tuple[Any, Any]:
        return self, None

    def _filter_records(
        self, records: np.ndarray, missing: np.ndarray | None
    ) -> np.ndarray:
        if missing is not None:
            records[missing] = np.nan
        codec = self._codec()
        for record in records:
            round_trip(record, codec)
        return records
