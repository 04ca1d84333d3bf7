"""HL7 annotated ECG, version 3."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...base._limits import check_size
from ...base._record import millivolts_in
from .._source import Request, Source
from .shared import compact_start, parse_xml, text_of, xml_root

_SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
_LONGEST_LAG = 100  # times the samples; leads that start later than that are misplaced


def recognises(head: bytes) -> bool:
    """Say whether a file starts as this format does."""
    return xml_root(head) == "AnnotatedECG"


def _code(element: Any) -> str:
    return element.find("code").get("code", "")


def _quantity(element: Any, size_of: Any) -> float:
    unit = element.get("unit", "")
    if not size_of(unit):
        raise ValueError(
            f"<{element.tag}> is in {unit!r}, which is no known unit of its kind."
        )
    return float(element.get("value")) * size_of(unit)


def _clock(sequence: Any) -> tuple[float, float]:
    """Return the time of a sequence's first sample, and that from one to the next."""
    head = sequence.find("value/head")
    step = _quantity(sequence.find("value/increment"), _SECONDS_IN.get)
    if _code(sequence) == "TIME_RELATIVE":
        return _quantity(head, _SECONDS_IN.get), step
    start = compact_start(head.get("value", ""))
    moment = datetime.combine(
        start.get("start_date", datetime.min), start.get("start_time", datetime.min.time())
    )
    return (moment - datetime(2000, 1, 1)).total_seconds(), step


def open_source(path: Path, request: Request) -> Source:
    """Open the rhythm series. Leads that were recorded in turn get NaN for the rest."""
    root = parse_xml(path)
    series = request.one_of(
        [s for s in root.findall("component/series") if _code(s) == "RHYTHM"]
    )
    parts, steps = [], set()
    for group in series.findall("component/sequenceSet"):
        sequences = group.findall("component/sequence")
        start, step = _clock(next(s for s in sequences if _code(s).startswith("TIME_")))
        steps.add(step)
        for sequence in (s for s in sequences if not _code(s).startswith("TIME_")):
            origin, scale = (
                _quantity(sequence.find(f"value/{k}"), millivolts_in)
                for k in ("origin", "scale")
            )
            digits = np.array(text_of(sequence, "value/digits").split(), float)
            name = _code(sequence).removeprefix("MDC_ECG_LEAD_").replace("AV", "aV")
            parts.append((name, start, origin + scale * digits))
    if len(steps) != 1 or not parts or (step := steps.pop()) <= 0:
        raise ValueError("The rhythm series has no leads, or not one sampling rate.")
    earliest = min(start for _, start, _ in parts)
    placed = [(name, round((start - earliest) / step), x) for name, start, x in parts]
    n_times = max(first + len(x) for _, first, x in placed)
    if n_times > _LONGEST_LAG * max(len(x) for *_, x in parts):
        raise ValueError("The leads of the rhythm series start far apart.")
    check_size(len(parts), n_times)
    rows = {name: np.full(n_times, np.nan) for name, *_ in parts}
    for name, first, x in placed:
        rows[name][first : first + len(x)] = x
    low = series.find("effectiveTime/low")
    fields = {} if low is None else compact_start(low.get("value", ""))
    return Source.of_arrays(
        list(rows), ["mV"] * len(rows), round(1 / step, 6), list(rows.values()), **fields
    )
