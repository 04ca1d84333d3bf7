"""``skecg quality``."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ..base._record import ecg_of
from ..io import Annotation
from ..io._atomic import check_target
from ..io._formats.text.writing import as_cell
from ..io._formats.wfdb.annotations import write_annotations
from ..plot._overview import draw_overview
from ..quality._assess import tabulate
from ._denoise import grade, note_other_rows, save_figure
from ._job import Job

ANNOTATOR = "quality"


def _summary(job: Job, table: Any, seconds: float) -> str:
    lines = [f"{job.source}: {seconds:g} s"]
    for lead, share in table.attrs["usable"].items():
        own = table[table["lead"] == lead]
        spans = (own["end"] - own["start"]).groupby(own["cause"]).sum()
        causes = [
            f"{cause} {span:.1f} s" for cause, span in spans.sort_values()[::-1].items()
        ]
        lines.append(f"  {lead:<8}{share:>7.1%} usable" + "".join(f", {c}" for c in causes))
    return "\n".join("".join(filter(str.isprintable, line)) for line in lines)


def _marks(table: Any, leads: tuple[str, ...], fs: float) -> list[Annotation]:
    """Return WFDB's marks of a change in quality, each with its cause as a note."""
    return [
        Annotation(round(seconds * fs), "~", note, ANNOTATOR, chan=leads.index(row.lead))
        for row in table.itertuples()
        for seconds, note in (
            (
                row.start,
                f"{row.cause}, may be fibrillation"
                if row.may_be_fibrillation
                else row.cause,
            ),
            (row.end, "usable"),
        )
    ]


def suffix(options: Namespace) -> str:
    """Return the extension of the tables."""
    if not options.annotations:
        return ".csv"
    if not options.output or Path(options.output).suffix not in ("", f".{ANNOTATOR}"):
        raise ValueError(
            f"--annotations needs an --output: a folder, or a .{ANNOTATOR} file."
        )
    return f".{ANNOTATOR}"


def quality(job: Job, options: Namespace) -> None:
    """Grade one recording."""
    picture = job.target.with_suffix(".png")
    if options.plot:
        check_target(picture, options.overwrite, job.protected)
    whole, rate = job.read(options, np.float32), options.heart_rate
    note_other_rows(job, whole)
    record = ecg_of(whole)
    scores = grade(job, record, options)
    table = tabulate(record, scores, options.threshold, rate)
    tqdm.write(_summary(job, table, record.signal.shape[1] / record.fs))
    if options.output:
        with job.staged(job.target, options) as stand_in:
            if options.annotations:
                marks = sorted(_marks(table, whole.leads, record.fs))
                stand_in.write_bytes(b"\0\0")  # an annotation file without marks
                write_annotations(stand_in.with_suffix(""), marks)
            else:
                table["lead"] = table["lead"].map(as_cell)
                table.to_csv(stand_in, index=False, float_format="%.3f")
    if options.plot:

        def draw(figure: Any) -> None:
            draw_overview(figure, record, scores, None, options.threshold, rate)
            figure.suptitle(job.source.name, parse_math=False)

        with job.staged(picture, options) as stand_in:
            save_figure(stand_in, draw)
