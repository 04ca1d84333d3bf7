"""Run a command over many files: find them, do a job for each, and keep a table."""

from ._batch import gather
from ._job import Job, Outcome, request_of
from ._run import convert_all
from ._table import COLUMNS, write_rows
