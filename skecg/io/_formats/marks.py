"""Annotations as text, for the formats that have no fields for them."""

import re

from ...base._record import Annotation

COMMENT = '"'
_SYMBOLS = re.escape('NLRaVFJASEj/Q~|sT*D"=pB^t+u?![]en@xf()r')
_FORM = re.compile(
    rf"([{_SYMBOLS}])(?:\|(.*?)(?:\|(\w+)\|(-?\d+)\|(\d+)\|(-?\d+))?)?", re.DOTALL
)


def as_text(mark: Annotation) -> str:
    """Write "symbol|note|annotator|subtype|chan|num", without the fields at rest."""
    if mark[3:] != Annotation(0, "")[3:]:
        return "|".join(map(str, mark[1:]))
    if mark.symbol == COMMENT and mark.note and not _FORM.fullmatch(mark.note):
        return mark.note
    return f"{mark.symbol}|{mark.note}" if mark.note else mark.symbol


def from_text(sample: int, text: str) -> Annotation:
    """Read what `as_text` wrote. Any other text is a comment."""
    match = _FORM.fullmatch(text)
    if not match:
        return Annotation(sample, COMMENT, text)
    symbol, note, annotator, *numbers = match.groups()
    subtype, chan, num = (int(number or 0) for number in numbers)
    return Annotation(sample, symbol, note or "", annotator or "atr", subtype, chan, num)
