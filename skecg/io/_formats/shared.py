"""What several formats have in common: dates, XML, the codes of leads, and writing."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...base._lazy import spans
from ...base._record import Record, millivolts_in

#: The leads by their codes in SCP-ECG, which DICOM and ISO 11073 share.
LEAD_CODES = {
    1: "I",
    2: "II",
    **{2 + k: f"V{k}" for k in range(1, 8)},
    **{8 + k: f"V{k}R" for k in range(2, 8)},
    **dict(enumerate("XYZ", 16)),
    **dict(enumerate(["III", "aVR", "aVL", "aVF", "-aVR", "V8", "V9"], 61)),
}


def start_fields(
    date: str, date_forms: str, time: str, time_forms: str = "%H:%M:%S"
) -> dict[str, Any]:
    """Return a record's start, as far as it is valid. Bars part the forms that may fit."""
    fields: dict[str, Any] = {}
    for text, forms, part in ((date, date_forms, "date"), (time, time_forms, "time")):
        for form in forms.split("|"):
            with suppress(ValueError):
                fields[f"start_{part}"] = getattr(datetime.strptime(text, form), part)()
                break
    return fields


def compact_start(stamp: str) -> dict[str, Any]:
    """Read a start such as 20200101093000.25, as HL7 and DICOM write it."""
    time = re.split("[-+]", stamp[8:])[0]
    return start_fields(
        stamp[:8], "%Y%m%d", time, "%H%M%S.%f|%H%M%S" if len(time) > 4 else "%H%M"
    )


def xml_root(head: bytes) -> str:
    """Return the name of the first element, or nothing if the file is not XML."""
    text = re.sub(r"(?s)<!--.*?(-->|$)", "", head.replace(b"\0", b"").decode("latin-1"))
    match = re.match(
        r"(?s)[\s\xef\xbb\xbf\xfe\xff]*(?:<[?!].*?)??<(?:\w+:)?(\w+)[\s>/]", text
    )
    return match[1] if match else ""


def parse_xml(path: Path) -> Any:
    """Return the root element, without namespaces. Entities are refused."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.parse(path).getroot()
    except DefusedXmlException as error:
        raise ValueError("The XML declares entities, which are not read.") from error
    except (ElementTree.ParseError, LookupError) as error:
        raise ValueError(f"The XML is damaged ({error}).") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_of(element: Any, path: str) -> str:
    """Return the text of a child that the format requires."""
    if (text := element.findtext(path)) is None:
        raise ValueError(f"<{element.tag}> has no <{path}>.")
    return text.strip()


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn whatever another library raises on a bad file into a ValueError."""
    try:
        yield
    except (ImportError, ValueError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        raise ValueError(f"The {kind} file is damaged ({error!r}).") from error


def stored_blocks(record: Record, multiple: int = 1) -> Iterator[np.ndarray]:
    """Yield a record's signal in blocks, as float64 in the units that it is written in."""
    pairs = zip(record.units, record.stored_units, strict=True)
    scales = [
        [(millivolts_in(own) or 1) / (millivolts_in(stored) or 1)] for own, stored in pairs
    ]
    for span in spans(record.signal, multiple):
        yield record.signal[:, span] * np.array(scales, np.float64)


def stored_ranges(record: Record) -> np.ndarray:
    """Return the lowest and highest value of each lead as written, shape (2, n_leads)."""
    lows, highs = zip(
        *(
            (np.fmin.reduce(x, axis=1), np.fmax.reduce(x, axis=1))
            for x in stored_blocks(record)
        ),
        strict=True,
    )
    return np.nan_to_num([np.fmin.reduce(lows), np.fmax.reduce(highs)])
