"""Read XML safely, and name whatever element is absent or wrong."""

import base64
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np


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


def child_of(element: Any, path: str) -> Any:
    """Return a child that the format requires."""
    if (child := element.find(path)) is None:
        raise ValueError(f"<{element.tag}> has no <{path.removeprefix('.//')}>.")
    return child


def text_of(element: Any, path: str) -> str:
    """Return the text of such a child."""
    return (child_of(element, path).text or "").strip()


def as_number(text: Any, name: str) -> float:
    """Read the value of a field, with either decimal mark."""
    with suppress(ValueError):
        if np.isfinite(value := float(str(text).replace(",", "."))):
            return value
    raise ValueError(f"The file has no number for {name}, but {text!r:.40}.")


def number_of(element: Any, path: str, default: float | None = None) -> float:
    """Return the number in a child, which may be absent or empty if it has a default."""
    if default is not None and not element.findtext(path, "").strip():
        return default
    return as_number(text_of(element, path), f"<{path}>")


def bytes_in(element: Any) -> bytes:
    """Return what an element holds in Base64."""
    try:
        return base64.b64decode(element.text or "")
    except ValueError as error:
        raise ValueError(f"<{element.tag}> is not in Base64 ({error}).") from error


def numbers_in(element: Any) -> np.ndarray:
    """Return the numbers in an element's own text, with commas or spaces between."""
    text = " ".join([element.text or "", *(child.tail or "" for child in element)])
    try:
        return np.array(text.replace(",", " ").split(), float)
    except ValueError as error:
        raise ValueError(f"<{element.tag}> holds more than numbers ({error}).") from error
