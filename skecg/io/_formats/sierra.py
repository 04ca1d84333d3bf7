"""Philips Sierra XML, whose compression the sierraecg package undoes."""

import base64
from pathlib import Path

from .._source import Request, Source, from_extra
from .shared import damage_reported, parse_xml, start_fields, text_of, xml_root


def recognises(head: bytes) -> bool:
    """Say whether a file starts as this format does."""
    return xml_root(head) == "restingecgdata"


def _check_chunks(data: bytes) -> None:
    """Refuse sizes that do not add up, as the decoder would loop on a negative one."""
    place = 0
    while place < len(data):
        place += 8 + int.from_bytes(data[place : place + 4], "little")
    if place != len(data):
        raise ValueError("The compressed waveforms are damaged.")


def open_source(path: Path, request: Request) -> Source:
    """Open the rhythm strip, which may end in a calibration pulse."""
    root, library = parse_xml(path), from_extra("sierraecg")
    waveforms, acquisition = root.find(".//parsedwaveforms"), root.find("dataacquisition")
    if "XLI" in waveforms.attrib.values():
        _check_chunks(base64.b64decode(waveforms.text))
    with damage_reported("Sierra"):
        leads = library.read_file(str(path)).leads
    scale = waveforms.get("resolution") or acquisition.findtext(".//signalresolution")
    microvolts = float(scale or text_of(acquisition, ".//resolution"))
    return Source.of_arrays(
        [lead.label for lead in leads],
        ["uV"] * len(leads),
        leads[0].sampling_freq,
        [lead.samples * microvolts for lead in leads],
        **start_fields(
            acquisition.get("date", ""), "%Y-%m-%d", acquisition.get("time", "")
        ),
    )
