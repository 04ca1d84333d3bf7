"""GE MUSE XML. It stores eight leads, from which III, aVR, aVL and aVF follow."""

import base64
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ...base._record import millivolts_in
from .._source import Request, Source
from .shared import parse_xml, start_fields, text_of, xml_root


def recognises(head: bytes) -> bool:
    """Say whether a file starts as this format does."""
    return xml_root(head) == "RestingECG"


def _samples(lead: Any) -> np.ndarray:
    name, data = text_of(lead, "LeadID"), base64.b64decode(text_of(lead, "WaveFormData"))
    width = int(lead.findtext("LeadSampleSize") or 2)
    count = lead.findtext("LeadSampleCountTotal")
    checksum = int(lead.findtext("LeadDataCRC32") or 0) % 2**32
    if (count and len(data) != width * int(count)) or checksum not in (0, zlib.crc32(data)):
        raise ValueError(
            f"The samples of lead {name} do not match their count or checksum."
        )
    scale = float(text_of(lead, "LeadAmplitudeUnitsPerBit").replace(",", "."))
    return np.frombuffer(data, f"<i{width}") * scale


def open_source(path: Path, request: Request) -> Source:
    """Open the rhythm strip, and not the median beats."""
    root = parse_xml(path)
    waveform = request.one_of(
        [w for w in root.iter("Waveform") if text_of(w, "WaveformType").lower() == "rhythm"]
    )
    fs = float(text_of(waveform, "SampleBase")) * 10 ** float(
        waveform.findtext("SampleExponent") or 0
    )
    leads = waveform.findall("LeadData")
    units = [text_of(lead, "LeadAmplitudeUnits") for lead in leads]
    date, time = (
        root.findtext(f"TestDemographics/Acquisition{k}", "") for k in ("Date", "Time")
    )
    return Source.of_arrays(
        [text_of(lead, "LeadID") for lead in leads],
        ["uV" if millivolts_in(unit) == 1e-3 else unit for unit in units],
        fs,
        list(map(_samples, leads)),
        **start_fields(date, "%m-%d-%Y|%Y-%m-%d", time),
    )
