"""Read names, units and the sampling rate from the lines above a table."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from ....base._record import millivolts_in, plain_spelling
from ..._channels import is_ecg_name
from .cells import is_missing, is_number, unit_in
from .table import Layout, split_rows

# By `plain_spelling`.
_SECONDS_IN = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek", "sekunden"], 1.0),
    **dict.fromkeys(
        ["ms", "msec", "millisec", "millis", "millisecond", "milliseconds"], 1e-3
    ),
    **dict.fromkeys(["us", "usec", "micros", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanosecond", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "minutes"], 60.0),
}
_RATE_KEY = re.compile(
    r"(?i)sampl\w*[ _]?(rate|freq)|\bfs\b|abtast|messrate|"
    r"échantillonnage|muestreo|amostragem|campionamento"
)
_RATE = re.compile(r"(\d+(?:[.,]\d+)?)\s*(k?)(hz|hertz)?", re.IGNORECASE)
_UNIT_KEY = re.compile(r"(?i)\b(units?|einheit|unité|unidad|unidade|unità)\b\W*(\w+)")
_LEAD_KEY = re.compile(
    r"(?i)\W*(?:lead|ableitung|dérivation|derivación)\W*[,;:\t]\W*(\w[\w ]*)"
)


def seconds_in(unit: str) -> float | None:
    """Return the size of a unit of time in seconds, or None for any other unit."""
    return _SECONDS_IN.get(plain_spelling(unit))


def _is_unit(text: str) -> bool:
    return bool(millivolts_in(text) or seconds_in(text))


def unescape(cell: str) -> str:
    """Remove the apostrophe that keeps text from being a formula in a spreadsheet."""
    return re.sub(r"^'(?='*\s*[-=+@])", "", cell)


def _tidy(cell: str) -> str:
    cell = unescape(cell.strip())
    return re.sub(r"""^(['"])(.*)\1$""", r"\2", " ".join(cell.split())).strip("\u200b")


def _name_and_unit(cell: str) -> tuple[str, str]:
    if match := re.fullmatch(r"(.*?)\s*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]", cell):
        return match[1], match[2]
    match = re.fullmatch(r"(.+?)(?: in | ?/ ?|[_ ,-]+)(\w+)", cell)
    # "Lead V" is a lead, not a lead in volts.
    if (
        match
        and _is_unit(match[2])
        and (match[2].upper() != "V" or re.search("/| in ", cell))
    ):
        return match[1], match[2]
    return cell, ""


@dataclass(frozen=True)
class Header:
    """What the lines above the data say."""

    names: list[str]  #: empty where a column has none
    units: list[str]
    fs: float | None
    unit: str  #: stated for the file as a whole
    is_ecg: list[bool] | None = None  #: of each column, where the header says

    @classmethod
    def of(cls, layout: Layout) -> Header:
        """Interpret a table's preamble."""
        width = len(layout.kinds)
        lines = [unicodedata.normalize("NFKC", line) for line in layout.preamble]
        lines = [line.lstrip("#% ").rstrip("\n") for line in lines]
        lines = [
            line for line in lines if re.search(r"\w", line) and not line.startswith("sep=")
        ]
        facts = [line for line in lines if _states_a_fact(line)]
        rows = [
            [_tidy(cell) for cell in row]
            for row in split_rows(lines[-2:], layout.separator)
        ]
        rows = [
            row for row, line in zip(rows, lines[-2:], strict=True) if line not in facts
        ]
        n_used = max(i + 1 for i, kind in enumerate(layout.kinds) if kind != "empty")
        rows = [
            (row + [""] * width)[:width]
            for row in rows
            if len(row) >= n_used and not any(row[width:])
        ]
        unit_row = [cell.strip("()[]- ") for cell in rows[-1]] if rows else []
        if _is_unit_row(unit_row, is_second=len(rows) == 2):
            rows.pop()
        else:
            unit_row = [""] * width
        pairs = [_name_and_unit(cell) for cell in (rows[-1] if rows else [""] * width)]
        names = [name for name, _ in pairs]
        leads = list(filter(None, map(_stated_lead, facts)))
        if n_used == 1 and leads and not names[0]:
            names[0] = leads[0]
        units = [
            below or beside for below, (_, beside) in zip(unit_row, pairs, strict=True)
        ]
        for row in layout.first_rows[:100]:
            units[: len(row)] = [
                u or unit_in(cell) for u, cell in zip(units, row, strict=False)
            ]
        stated = [match[2] for line in facts if (match := _UNIT_KEY.search(line))]
        return cls(names, units, _stated_rate(facts), stated[0] if stated else "")


def _is_unit_row(cells: list[str], is_second: bool) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    if any(map(is_number, filled)) or not any(map(_is_unit, filled)):
        return False
    # "ms,II" and "s,V" name columns, while "hh:mm:ss,mV,bpm" below names gives units.
    voltages = [cell for cell in filled if millivolts_in(cell)]
    return (is_second and len(voltages) > (voltages == ["V"])) or (
        all(map(_is_unit, filled)) and (is_second or "V" not in filled)
    )


def _stated_lead(line: str) -> str:
    match = _LEAD_KEY.match(line)
    return match[1].strip() if match and is_ecg_name(match[1]) else ""


def _states_a_fact(line: str) -> bool:
    is_rate = _RATE_KEY.search(line) and re.search(r"\d", line)
    is_frequency = re.search(r"(?i)\d\s*(hz|hertz)\b", line)
    return bool(is_rate or is_frequency or _UNIT_KEY.search(line) or _stated_lead(line))


def _stated_rate(facts: list[str]) -> float | None:
    for line in facts:
        key = _RATE_KEY.search(line)
        if key and (match := _RATE.search(line, key.end())):
            number = match[1].replace(",", "" if re.fullmatch(r"\d,000", match[1]) else ".")
            return (
                float(number) * (1000 if match[2] or "khz" in line.lower() else 1) or None
            )
    return None
