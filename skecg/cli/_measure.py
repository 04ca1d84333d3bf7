"""``skecg measure``."""

import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .._records import ecg_of, with_rows
from ..io import Annotation, check_target, write_annotations
from ..measure import MEASURES, as_table, read_beats, summary
from ..plot import draw_waves
from ..quality import THRESHOLD, warn_of_fibrillation
from ._jobs import Job, Outcome, convert_all, write_rows
from ._pictures import save_figure
from ._quality import note_other_rows

ANNOTATOR = "waves"
_COLUMNS = ("source", "outcome", *MEASURES, "message")
_TABLE_IN_FOLDER = "measurements.csv"


def _marks(table: Any) -> list[Annotation]:
    """Return marks as the QT Database has them: each wave's symbol between its brackets.

    The peaks of P and T waves are not looked for, so their symbols are at their middles.
    A beat in poor signal is "Q", and has no waves.
    """
    marks: list[Annotation] = []
    # Brackets must not cross, so a T wave ends where the next beat's first wave begins.
    following = table[["p_onset", "qrs_onset", "sample"]].min(axis=1).shift(-1)
    for beat in table.assign(t_end=table["t_end"].clip(upper=following)).itertuples():
        waves = [
            ("(p)", beat.p_onset, (beat.p_onset + beat.p_end) / 2, beat.p_end),
            (f"({beat.label})", beat.qrs_onset, beat.sample, beat.qrs_end),
            ("(t)", beat.t_onset, (beat.t_onset + beat.t_end) / 2, beat.t_end),
        ]
        if beat.quality < THRESHOLD:
            waves = [("(Q)", np.nan, beat.sample, np.nan)]
        for symbols, *places in waves:
            if not (np.isnan(places[1]) or places[0] > places[2]):
                known = (
                    pair
                    for pair in zip(places, symbols, strict=True)
                    if np.isfinite(pair[0])
                )
                marks += [
                    Annotation(round(k), symbol, "", ANNOTATOR) for k, symbol in known
                ]
    return marks


def measure(job: Job, options: Namespace) -> None:
    """Measure one recording."""
    picture = job.target.with_suffix(".png")
    if options.plot and not job.is_done:
        check_target(picture, options.overwrite, job.protected)
    record = job.read(options, np.float32)
    note_other_rows(job, record)
    record = ecg_of(record)
    job.show("measuring")
    reading = read_beats(record.signal, record.fs, options.heart_rate, advance=job.advance)
    warn_of_fibrillation(reading.fibrillation)
    measures = summary(reading, record.leads, record.units)
    job.facts |= {name: round(value, 4) for name, value in measures.items()}
    if not job.facts["n_beats"]:
        job.notes.append("no usable beats were found.")
    if job.is_done:
        return
    table = as_table(reading)
    if options.plot:
        counts = np.isfinite(reading.qrs_areas).sum(axis=1)  # of each lead's usable beats
        rows = np.flatnonzero(counts >= 0.8 * counts.max()).tolist()

        def draw(figure: Any) -> None:
            shown = with_rows(record, rows)
            draw_waves(figure, shown, table, reading.pauses, reading.human_fs)
            figure.suptitle(job.source.name, parse_math=False)

        with job.staged(picture, options) as stand_in:
            save_figure(stand_in, draw)
    if options.output:  # last, since it tells a resumed run that the file is done
        with job.staged(job.target, options) as stand_in:
            if options.annotations:
                stand_in.write_bytes(b"\0\0")  # an annotation file without marks
                write_annotations(stand_in.with_suffix(""), _marks(table))
            else:
                table["time_s"] = table["sample"] / record.fs
                table.to_csv(stand_in, index=False, float_format="%.3f")


def measure_all(options: Namespace) -> list[Outcome]:
    """Measure every input, and write the rows of the files or those of their beats."""
    suffix, output = (
        f".{ANNOTATOR}" if options.annotations else ".csv",
        Path(options.output or ""),
    )
    is_for_each = options.beats or options.annotations
    if is_for_each and not options.output:
        flag = "--beats" if options.beats else "--annotations"
        raise ValueError(f"{flag} needs an --output: a folder, or a {suffix} file.")
    is_folder = (
        output.is_dir() or not output.suffix or options.output.endswith(("/", os.sep))
    )
    if output.suffix.lower() != suffix and not is_folder:
        raise ValueError(f"--output must be a folder or a {suffix} file; got {output}.")
    if options.output and not is_for_each:  # the table of the run is all that is written
        if options.table:
            raise ValueError("--table is the same as --output here, so give only one.")
        options.table = output / _TABLE_IN_FOLDER if is_folder else output
        options.output, options.wants_facts = None, True
    if options.resume and not (options.output or options.table):
        raise ValueError("--resume needs an --output.")
    rows = convert_all(measure, options, default_suffix=suffix, columns=_COLUMNS)
    if not (options.output or options.table):
        write_rows(sys.stdout, _COLUMNS, rows)
    return rows
