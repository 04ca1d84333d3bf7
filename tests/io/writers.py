"""Small files of each format, written from its specification and without skecg."""

import base64
import binascii
import struct
import zlib

import numpy as np

#: Two leads, I and V1, at 250 Hz and 5 µV to a step.
DIGITS = np.random.default_rng(0).integers(-4, 5, (2, 500)).cumsum(axis=1)
DIGITS[:, 100], DIGITS[:, 200] = [60, -300], [400, 9]
LEADS = {"I": DIGITS[0], "V1": DIGITS[1]}


def edf(
    path,
    width=2,
    low="-163,84",
    high="163,835",
    notes=b"",
    date="02.01.20",
    recording="",
    rows=None,
):
    def cells(*pairs):
        return b"".join(str(v).ljust(n).encode() for values, n in pairs for v in values)

    rows, kind = rows or LEADS, "E" if width == 2 else "B"
    digits, n = np.array(list(rows.values()), "<i4"), len(rows) + 1
    head = (b"0       " if width == 2 else b"\xffBIOSEMI") + cells(
        (["X", recording], 80),
        ([date, "09.30.05", 256 * (n + 1)], 8),
        ([f"{kind}DF+C"], 44),
        ([digits.shape[1] // 250, 1], 8),
        ([n], 4),
        ([*rows, f"{kind}DF Annotations"], 16),
        ([""] * n, 80),
        (["mV"] * len(rows) + [""], 8),
        ([low] * n + [high] * n + [-32768] * n + [32767] * n, 8),
        ([""] * n, 80),
        ([250] * len(rows) + [60], 8),
        ([""] * n, 32),
    )
    seconds = (
        block.reshape(-1, 1).view("u1")[:, :width].tobytes()
        + (b"+%d\x14\x14\0" % k + notes * k).ljust(60 * width, b"\0")
        for k, block in enumerate(np.split(digits, digits.shape[1] // 250, axis=1))
    )
    path.write_bytes(head + b"".join(seconds))


def bdf(path, rows=None):
    edf(path, width=3, rows=rows)


def biopac(path, rows=None, marks=()):
    """Write version 2 of AcqKnowledge's format. A mark is a sample and its text."""
    rows = rows or LEADS
    head = struct.pack("<hii3hd", 0, 30, 256, len(rows), 0, 0, 4.0).ljust(256, b"\0")
    for k, (name, row) in enumerate(rows.items()):
        fields = 112, k, name.encode(), b"mV", len(row), 0.005, 0.0, k
        head += struct.pack("<ih40s22x20siddh2x", *fields)
    head += struct.pack("<2h", 4, 0) + struct.pack("<2h", 2, 2) * len(rows)
    items = b"".join(
        struct.pack("<i4xh", sample, len(text) + 1) + text.encode() + b"\0"
        for sample, text in marks
    )
    digits = np.array(list(rows.values()), "<i2").T.tobytes()
    path.write_bytes(head + digits + struct.pack("<2i", len(items), len(marks)) + items)


def ishne(path, rows=None):
    digits = np.array(list((rows or LEADS).values()))
    steps = np.resize([1, 2], len(digits))  # every other lead has steps of half the size
    head = bytearray(b"ISHNE1.0".ljust(530, b"\0"))
    struct.pack_into("<4i", head, 10, 8, digits.shape[1], 522, 530)
    struct.pack_into("<3h", head, 138, 2, 1, 2020)
    struct.pack_into("<6h", head, 150, 9, 30, 5, len(digits), 5, 11)
    struct.pack_into(f"<{len(digits)}h", head, 206, *5000 // steps)
    struct.pack_into("<h", head, 272, 250)
    path.write_bytes(head + (digits.T * steps).astype("<i2").tobytes())


def muse(path, prolog="", rows=None, offsets=None, times=None):
    def waveform(kind, rows):
        leads = "".join(
            f"<LeadData><LeadSampleCountTotal>{len(row)}</LeadSampleCountTotal>"
            f"<LeadTimeOffset>{(times or {}).get(name, 0)}</LeadTimeOffset>"
            "<LeadAmplitudeUnitsPerBit>5,0</LeadAmplitudeUnitsPerBit>"
            f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>{name}</LeadID>"
            f"<LeadOffsetFirstSample>{(offsets or {}).get(name, 0)}</LeadOffsetFirstSample>"
            f"<LeadDataCRC32>{zlib.crc32(row)}</LeadDataCRC32>"
            f"<WaveFormData>{base64.encodebytes(row.tobytes()).decode()}</WaveFormData></LeadData>"
            for name, row in ((name, row.astype("<i2")) for name, row in rows.items())
        )
        rate = "<SampleBase>25</SampleBase><SampleExponent>1</SampleExponent>"
        return f"<Waveform><WaveformType>{kind}</WaveformType>{rate}{leads}</Waveform>"

    start = "<AcquisitionTime>09:30:05</AcquisitionTime><AcquisitionDate>01-02-2020</AcquisitionDate>"
    body = waveform("Rhythm", rows or LEADS) + waveform("Median", {"I": DIGITS[0, :50]})
    text = f"{prolog}<RestingECG><TestDemographics>{start}</TestDemographics>{body}</RestingECG>"
    path.write_text(f'<?xml version="1.0" encoding="UTF-16"?><!-- <a> -->{text}', "utf-16")


def cardiosoft(path, rows=None, turn=None):
    """With `turn`, write an exercise test whose leads take turns of so many samples."""
    rows = rows or LEADS
    scale = (
        '<SampleRate units="Hz">250</SampleRate><Resolution units="uVperLsb">5</Resolution>'
    )
    strip = "".join(
        f'<WaveformData lead="{name}">\n\t{",".join(map(str, row))}</WaveformData>'
        for name, row in rows.items()
    )
    body = f"<StripData>{scale}{strip}</StripData>"
    if turn:
        mixed = np.array(list(rows.values())).reshape(len(rows), -1, turn).swapaxes(0, 1)
        body = (
            f"<FullDisclosure>{scale}<LeadOrder>{','.join(rows)}</LeadOrder>"
            f"<FullDisclosureData>{','.join(map(str, mixed.ravel()))},</FullDisclosureData></FullDisclosure>"
        )
    parts = {"Hour": 9, "Minute": 30, "Second": 5, "Day": 2, "Month": 1, "Year": 2020}
    start = "".join(f"<{name}>{value}</{name}>" for name, value in parts.items())
    median = '<RestingECGMeasurements><MedianSamples><WaveformData lead="I">1,2</WaveformData></MedianSamples></RestingECGMeasurements>'
    path.write_text(
        f"<CardiologyXML><ObservationDateTime>{start}</ObservationDateTime>{median}{body}</CardiologyXML>"
    )


def _xli(row):
    """Code a lead's second differences, as LZW that never uses its dictionary."""
    errors = -np.diff(row, 2)
    words = np.r_[row[:2], errors[1:] + 64, 64].astype(">i2").view("u1").reshape(-1, 2)
    bits = "".join(f"{code:010b}" for code in [*words.T.ravel(), 1023])
    data = np.packbits(np.frombuffer(bits.encode(), "u1") - ord("0")).tobytes()
    return struct.pack("<ihh", len(data), 1, errors[0]) + data


def sierra(path, rows=None, how='dataencoding="Base64"'):
    rows = rows or LEADS
    digits = np.concatenate(list(rows.values())).astype("<i2")
    data = b"".join(map(_xli, rows.values())) if 'compression="XLI"' in how else digits
    text = " ".join(map(str, digits)) if "Plain" in how else base64.b64encode(data).decode()
    path.write_text(
        '<restingecgdata xmlns="http://www3.medical.philips.com">'
        '<dataacquisition date="2020-01-02" time="09:30:05"><signalcharacteristics>'
        "<samplingrate>250</samplingrate><resolution>5</resolution></signalcharacteristics>"
        f'</dataacquisition><waveforms><parsedwaveforms {how} numberofleads="{len(rows)}" '
        f'leadlabels="{" ".join(rows)}" durationperchannel="{4 * len(digits) // len(rows)}">'
        f"{text}</parsedwaveforms></waveforms></restingecgdata>"
    )


def aecg(path, rows=None):
    rows = rows or LEADS
    half = len(next(iter(rows.values()))) // 2

    def sequence(code, value):
        return f'<component><sequence><code code="{code}"/><value>{value}</value></sequence></component>'

    def part(first):
        clock = f'<head value="{4 * first}" unit="ms"/><increment value="4" unit="ms"/>'
        leads = (
            sequence(
                f"MDC_ECG_LEAD_{name}",
                '<origin value="-0.05" unit="mV"/><scale value="5" unit="uV"/>'
                f"<digits>{' '.join(map(str, row[first : first + half] + 10))}</digits>",
            )
            for name, row in rows.items()
        )
        return f"<component><sequenceSet>{''.join(leads)}{sequence('TIME_RELATIVE', clock)}</sequenceSet></component>"

    start = '<effectiveTime><low value="20200102093005.000+0100"/></effectiveTime>'
    series = f'<component><series><code code="RHYTHM"/>{start}{part(half)}{part(0)}</series></component>'
    path.write_text(f'<AnnotatedECG xmlns="urn:hl7-org:v3">{series}</AnnotatedECG>')


def _huffman(values, is_own):
    def code(v):
        if is_own:
            return "1" if v == 0 else f"01{v & 0xFFF:012b}"
        if abs(v) <= 8:
            return "1" * abs(v) + "0" + str(int(v < 0)) * bool(v)
        return f"1111111110{v & 255:08b}" if abs(v) < 128 else f"1111111111{v & 65535:016b}"

    bits = "".join(map(code, values.tolist()))
    return int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8))


def scp(path, order=2, coding="default", subtracts=False, spans=None, rows=None):
    def waveform(digits):
        rows = [np.concatenate([x[:order], np.diff(x, order)]) for x in digits]
        data = [
            _huffman(x, coding == "own") if coding else x.astype("<i2").tobytes()
            for x in rows
        ]
        return struct.pack(
            f"<HHBB{len(data)}H", 5000, 4000, order, 0, *map(len, data)
        ) + b"".join(data)

    rest, beat = np.array(list((rows or LEADS).values())), np.outer([1, -2], np.arange(50))
    spans = spans or [n for k in range(len(rest)) for n in (1, rest.shape[1], 2 * k + 1)]
    sections = {
        1: struct.pack("<BHHBBBH3B", 25, 4, 2020, 1, 2, 26, 3, 9, 30, 5) + b"\xff\0\0"
    }
    if coding:
        own = struct.pack("<HH3BhI3BhI", 1, 2, 1, 1, 1, 0, 1, 2, 14, 1, 0, 2)
        sections[2] = own if coding == "own" else struct.pack("<H", 19999)
    sections[3] = struct.pack("<BB" + "IIB" * len(rest), len(rest), 20 + subtracts, *spans)
    if subtracts:  # samples 96 to 130, with the fiducial point at 101 and at 21 of the beat
        rest[:, 95:130] -= beat[:, 15:]
        sections |= {
            4: struct.pack("<4H3I", 200, 21, 1, 0, 96, 101, 130),
            5: waveform(beat),
        }
    sections[6] = waveform(rest)

    def framed(number, body):
        return struct.pack("<HHIBB6x", 0, number, 16 + len(body), 20, 20) + body

    place, pointers, bodies = 7 + 136, struct.pack("<HII", 0, 136, 7), b""
    for number in range(1, 12):
        body = framed(number, sections[number]) if number in sections else b""
        pointers += struct.pack("<HII", number, len(body), place * bool(body))
        place, bodies = place + len(body), bodies + body
    data = struct.pack("<I", place - 1) + framed(0, pointers) + bodies
    path.write_bytes(struct.pack("<H", binascii.crc_hqx(data, 0xFFFF)) + data)


def _item(**values):
    from pydicom import Dataset

    dataset = Dataset()
    dataset.update(values)
    return dataset


def dicom_group(rows, kind="<i2", zero=0, padding=None, **more):
    codes = {"I": "5.6.3-9-1", "V1": "2:3"}
    channels = [
        _item(
            ChannelSourceSequence=[
                _item(CodeValue=codes[name], CodeMeaning="Ableitung")
                if name in codes
                else _item(CodeValue="99", CodeMeaning=f"Lead {name}")
            ],
            ChannelSensitivity=2.5,
            ChannelSensitivityCorrectionFactor=2,
            ChannelBaseline=-5 * zero,
            ChannelSensitivityUnitsSequence=[_item(CodeValue="uV")],
        )
        for name in rows
    ]
    digits = (np.array(list(rows.values())).T + zero).astype(kind)
    group = _item(
        NumberOfWaveformChannels=len(rows),
        NumberOfWaveformSamples=len(digits),
        ChannelDefinitionSequence=channels,
        WaveformBitsAllocated=8 * digits.itemsize,
        WaveformSampleInterpretation={"<i2": "SS", "<u2": "US", "i1": "SB"}[kind],
        WaveformData=digits.tobytes(),
        **{"WaveformOriginality": "ORIGINAL", "SamplingFrequency": 250} | more,
    )
    if padding is not None:
        group.add_new(
            "WaveformPaddingValue", "OW", np.array(padding, kind).tobytes().ljust(2, b"\0")
        )
    return group


def dicom(path, groups=None):
    median = dicom_group({"I": DIGITS[0, :50]}, WaveformOriginality="DERIVED")
    dataset = _item(SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.1", SOPInstanceUID="2.25.1")
    dataset.AcquisitionDateTime = "20200102093005"
    dataset.WaveformSequence = [median, *(groups or [dicom_group(LEADS, "<u2", 1000)])]
    dataset.save_as(path, implicit_vr=True, enforce_file_format=True)


def matlab(path):
    from scipy.io import savemat

    fields = {
        "data": 5 * DIGITS.T,
        "SamplingRate": 250,
        "labels": np.array(["I", "V1"], object),
    }
    with path.open("wb") as file:
        savemat(file, {"study": fields | {"units": "uV", "peaks": np.arange(20)}})


def matlab_4(path):
    with path.open("wb") as file:
        for name, values in {
            "I": DIGITS[0] / 200,
            "V1": DIGITS[1] / 200,
            "fs": [250],
        }.items():
            file.write(struct.pack(">5i", 1000, len(values), 1, 0, len(name) + 1))
            file.write(name.encode() + b"\0" + np.array(values, ">f8").tobytes())


def matlab_hdf5(path):
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        file["I"], file["V1"] = DIGITS[:, None] / 200
        file["time"] = np.arange(500)[None] / 250
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
