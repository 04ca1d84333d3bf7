"""DICOM waveforms, through pydicom."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...base._record import default_name
from .._channels import Channel
from .._source import Request, Source, from_extra, slices_of
from .shared import LEAD_CODES, compact_start, damage_reported

_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}


def recognises(head: bytes) -> bool:
    """Say whether a file starts as this format does."""
    return head[128:132] == b"DICM"


def _name(channel: Any, position: int) -> str:
    for source in channel.get("ChannelSourceSequence", []):
        code = re.fullmatch(r"(?:2:|5\.6\.3-9-)(\d+)", source.get("CodeValue", ""))
        meaning = str(source.get("CodeMeaning", "")).removeprefix("Lead ")
        if name := LEAD_CODES.get(int(code[1]) if code else 0, meaning):
            return name
    return str(channel.get("ChannelLabel") or default_name(position))


def _rhythms(groups: list[Any]) -> list[Any]:
    """Return the groups that may be the recording: the longest that are not derived."""
    own = [g for g in groups if g.get("WaveformOriginality") != "DERIVED"] or groups
    seconds = [g.NumberOfWaveformSamples / float(g.SamplingFrequency) for g in own]
    return [g for g, length in zip(own, seconds, strict=True) if length == max(seconds)]


def open_source(path: Path, request: Request) -> Source:
    """Open the rhythm, and not the median beat."""
    library = from_extra("pydicom")
    with damage_reported("DICOM"):
        dataset = library.dcmread(path)
        group = request.one_of(_rhythms(list(dataset.get("WaveformSequence", []))))
        kind = ("<" if dataset.original_encoding[1] else ">") + _TYPES[
            group.WaveformSampleInterpretation
        ]
        shape = group.NumberOfWaveformSamples, group.NumberOfWaveformChannels
        digits = (
            np.frombuffer(group.WaveformData, kind, shape[0] * shape[1]).reshape(shape).T
        )
        padding = np.frombuffer(group.get("WaveformPaddingValue") or b"", kind)
        channels, rows = [], []
        for k, (channel, row) in enumerate(
            zip(group.ChannelDefinitionSequence, digits, strict=True)
        ):
            units = channel.get("ChannelSensitivityUnitsSequence")
            size = channel.get("ChannelSensitivity")
            unit = units[0].CodeValue if units and size else "counts"
            size = float(size or 1) * float(
                channel.get("ChannelSensitivityCorrectionFactor") or 1
            )
            values = row * size + float(channel.get("ChannelBaseline") or 0)
            rows.append(np.where(np.isin(row, padding), np.nan, values))
            channels.append(
                Channel(
                    _name(channel, k), unit, float(group.SamplingFrequency), len(row), True
                )
            )
        fields = compact_start(str(dataset.get("AcquisitionDateTime", "")))
    return Source(channels, slices_of(rows), fields=fields)
