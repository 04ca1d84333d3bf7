"""Run the jobs of a command, here or on a Dask cluster."""

from argparse import Namespace
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

from joblib import Parallel, delayed
from tqdm import tqdm

from ..._dsp import one_blas_thread
from ...io import RECORD_SUFFIXES, check_target, is_same_file, remove_leftovers
from .._report import report
from ._batch import make_jobs
from ._cluster import on_cluster
from ._job import Convert, Job, Outcome
from ._table import COLUMNS, Table

_BAR = "{l_bar}{bar}| {n:.0f}/{total_fmt} [{elapsed}, {remaining} left{postfix}]"


def _here(
    convert: Convert,
    jobs: list[Job],
    options: Namespace,
    finish: Callable[[Outcome], None],
    bar: tqdm,
) -> None:
    def run(job: Job) -> None:
        shares: list[float] = []

        def advance(share: float) -> None:
            shares.append(0.99 * share)  # the rest is for the writing
            bar.update(shares[-1])

        job.show = lambda stage: bar.set_postfix_str(stage, len(jobs) == 1)
        job.advance = advance
        job.n_threads = options.jobs if len(jobs) == 1 else 1
        row = job.run(convert, options)
        bar.n -= sum(shares)
        finish(row)

    with one_blas_thread():
        Parallel(options.jobs, require="sharedmem")(delayed(run)(job) for job in jobs)


def _left_to_do(jobs: list[Job], table: Table, options: Namespace) -> list[Job]:
    """Return the jobs that lack their output, or the facts for their row in the table."""
    left = []
    for job in jobs:
        is_input = any(is_same_file(job.target, path) for path in job.protected)
        has_row = table.row_of(str(job.source)).get("outcome") == "done"
        job.is_done = job.target.is_file() and not is_input if options.output else has_row
        if not job.is_done or (options.wants_facts and not has_row):
            left.append(job)
        elif not has_row:
            table.add(job.row("done", []))
    return left


def convert_all(
    convert: Convert,
    options: Namespace,
    suffixes: Collection[str] = RECORD_SUFFIXES,
    default_suffix: str | None = None,
    columns: tuple[str, ...] = COLUMNS,
) -> list[Outcome]:
    """Convert every input, report those that fail, and return a row for each.

    With no output, the table of the run is its result. That has these `columns`.
    """
    path = options.table and Path(options.table)
    jobs, refused, protected = make_jobs(options, suffixes, default_suffix)
    if path:
        check_target(path, options.overwrite or options.resume, protected)
    table, names = Table(path, options.resume, columns), [str(job.source) for job in jobs]
    # A file that is done may have been begun before, by a worker that died.
    targets = [job.target for job in jobs]
    if options.resume:
        jobs = _left_to_do(jobs, table, options)
    if options.resume or options.scheduler:
        remove_leftovers(targets)
    n_done = len(names) - len(jobs)
    bar = tqdm(
        total=len(names) + len(refused),
        initial=n_done,
        bar_format=_BAR,
        disable=options.quiet,
    )

    def finish(row: Outcome) -> None:
        for note in row["notes"]:
            report(note)
        table.add(row)
        bar.update(min(1, bar.total - bar.n))

    with bar:
        for row in refused:
            finish(row)
        if options.scheduler and jobs:
            on_cluster(convert, jobs, options, finish)
            with suppress(OSError):
                remove_leftovers(targets)
        else:
            _here(convert, jobs, options, finish, bar)
        rows = [
            table.row_of(name) for name in [*names, *(row["source"] for row in refused)]
        ]
        n_failed = sum(row["outcome"] == "failed" for row in rows)
        bar.set_postfix_str(f"{n_failed} failed" if n_failed else "done")
    table.save()
    return rows
