"""The simulated signal in formats that no library writes. MNE or pyxdf reads each back in the tests."""

import struct

import numpy as np

from tests.recordings.writers import NAMES, SFREQ, signal


def quarters(data=None):
    """(samples, channels) in steps of 0.25 microvolts."""
    return np.round(4 * (signal() if data is None else data).T).astype("<i2")


def gdf(file, digital=None, events=(), version=b"2.20"):
    """`events` are (sample from 1, code, duration in samples)."""
    digital = quarters() if digital is None else digital
    count, rate, is_first = len(NAMES), int(SFREQ), version < b"2"
    head = bytearray((b"GDF " + version).ljust(256, b"\0"))
    if is_first:
        head[8:184] = b"X X".ljust(160) + b"2020010112000000"
    struct.pack_into("<q", head, 184, 256 * (count + 1) if is_first else count + 1)
    struct.pack_into("<qIIH", head, 236, len(digital) // rate, 1, 1, count)

    def each(dtype, value):
        return np.array([value] * count, dtype).tobytes()

    limit = "<i8" if is_first else "<f8"
    head += np.array([name.ljust(16) for name in NAMES], "S16").tobytes() + each("S80", "")
    head += each("S8", "uV      ") if is_first else each("S6", "") + each("<u2", 4275)
    head += each("<f8", -1000) + each("<f8", 1000) + each(limit, -4000) + each(limit, 4000)
    head += each("S80", "") + each("<u4", rate) + each("<u4", 3) + each("S32", "")
    at, codes, lengths = np.reshape(events, (-1, 3)).T
    numbers = (rate, len(at)) if is_first else (len(at), rate)
    table = b"\3" + numbers[0].to_bytes(3, "little") + struct.pack("<I" if is_first else "<f", numbers[1])
    for values, dtype in ((at, "<u4"), (codes, "<u2"), (0 * at, "<u2"), (lengths, "<u4")):
        table += values.astype(dtype).tobytes()
    file.write_bytes(head + digital.reshape(-1, rate, count).transpose(0, 2, 1).tobytes() + table)
    return file


def nicolet(file, trailer=b""):
    head = {
        "start_ts": "2020-01-01 12:00:00.000", "num_samples": 512, "sample_freq": int(SFREQ),
        "conversion_factor": 0.25, "num_channels": 4, "elec_names": f"[{','.join(NAMES)}]",
        "pat_id": 1, "adm_id": 1, "rec_id": 1, "duration_in_sec": 4, "sample_bytes": 2,
    }  # fmt: skip
    file.with_suffix(".head").write_text("".join(f"{key}={value}\n" for key, value in head.items()))
    file.write_bytes(quarters().tobytes() + trailer)
    return file


def persyst(file, sample_times="0=100.0"):
    channels = "".join(f"{name}-Ref={number}\n" for number, name in enumerate(NAMES, 1))
    file.write_text(
        f"[FileInfo]\nFile={file.stem}.dat\nFileType=Interleaved\nSamplingRate={SFREQ:g}\nHeaderLength=0\n"
        "Calibration=0.25\nWaveformCount=4\nDataType=0\n[Patient]\nFirst=Roxana\nMiddle=\nLast=Example\nSex=\n"
        "Hand=\nID=1\nBirthDate=06/05/87\nTestDate=2020.01.01\nTestTime=12:00:00\n"
        f"[ChannelMap]\n{channels}[SampleTimes]\n{sample_times}\n[Comments]\n1.0,0.0,0,100,eyes closed\n"
    )
    quarters().tofile(file.with_suffix(".dat"))
    return file


def bci2000(file, running=1, codes=0):
    lines = [
        "[ State Vector Definition ]", "Running 1 0 0 0", "StimulusCode 8 0 0 1", "[ Parameter Definition ]",
        f"Source int SamplingRate= {SFREQ:g}Hz 256Hz 1 % // rate",
        f"Source list ChannelNames= 4 {' '.join(NAMES)} // names",
        "Source floatlist SourceChOffset= 4 10 10 10 10 0 % % // offsets",
        "Source floatlist SourceChGain= 4 0.25 0.25muV 0.00025mV 0.25 0.003 % % // gains", "", "",
    ]  # fmt: skip
    first = "BCI2000V= 1.1 HeaderLen= {:6} SourceCh= 4 StatevectorLen= 2 DataFormat= int16\r\n"
    rest = "\r\n".join(lines)
    states = np.broadcast_to(running | np.asarray(codes) << 1, 512)
    samples = np.column_stack([quarters() + 10, states]).astype("<i2")
    file.write_bytes((first.format(len(first.format(0) + rest)) + rest).encode() + samples.tobytes())
    return file


NIHON_STEP = 6400 / 65536


def nihon(file, blocks=(512,)):
    """`blocks` are the samples between pauses. The values are rounded to NIHON_STEP."""
    content = bytearray(0x1800)
    content[:16] = content[0x81:0x91] = b"EEG-1100A V01.00"
    content[0x17FE] = 1
    struct.pack_into("<BI", content, 0x91, 1, 0x400)
    content[0x400 + 17] = len(blocks)
    stored = np.column_stack([np.round(signal().T / NIHON_STEP) + 32768, np.zeros(512)]).astype("<u2")
    for number, block in enumerate(np.split(stored, np.cumsum(blocks)[:-1])):
        struct.pack_into("<I", content, 0x400 + 18 + 20 * number, len(content))
        head = struct.pack("<26xHI6xB", int(SFREQ), int(10 * len(block) / SFREQ), 4)
        content += head + b"".join(struct.pack("B9x", code) for code in (0, 2, 17, 9)) + block.tobytes()
    file.write_bytes(content)
    return file


NEDF_STEP = 2.4e6 / 6 / 8388607


def nedf(file):
    """The values are rounded to NEDF_STEP."""
    montage = "".join(f"<Channel{n}>{name}</Channel{n}>" for n, name in enumerate(NAMES, 1))
    head = (
        "<nedf><NEDFversion>1.4</NEDFversion><EEGSettings><TotalNumberOfChannels>4</TotalNumberOfChannels>"
        f"<EEGSamplingRate>{SFREQ:g}</EEGSamplingRate><NumberOfRecordsOfEEG>512</NumberOfRecordsOfEEG>"
        f"<EEGMontage>{montage}</EEGMontage></EEGSettings>"
        "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer></nedf>"
    )
    words = np.ascontiguousarray(np.round(signal().T / NEDF_STEP), ">i4").view("u1").reshape(512, 4, 4)
    samples = [bytes(6 * (n % 5 == 0)) + word[:, 1:].tobytes() + bytes(4) for n, word in enumerate(words)]
    file.write_bytes(head.encode().ljust(10240, b"\0") + b"".join(samples))
    return file


def curry(file, trials=1):
    """A .cdt file of Curry 8, or a .dap file of Curry 7."""
    is_old = file.suffix == ".dap"
    values = {
        "NumSamples": 512 // trials, "NumChannels": 4, "NumTrials": trials, "SampleFreqHz": SFREQ,
        "TriggerOffsetUsec": 0, "DataFormat": 6, "DataSampOrder": "SAMP", "SampleTimeUsec": 1e6 / SFREQ,
        "StartYear": 2020, "StartMonth": 1, "StartDay": 1, "StartHour": 1, "StartMin": 1, "StartSec": 1,
        "StartMillisec": 0, "DataByteOrder": "INTEL", "AmplifierInfo": "none",
    }  # fmt: skip
    head = "".join(f"   {key} = {value}\n" for key, value in values.items())
    head = f"DATA_PARAMETERS START\n{head}DATA_PARAMETERS END\n"
    head += "DEVICE_PARAMETERS START\n   DataUnit = uV\n   NumChanThisGroup = 4\nDEVICE_PARAMETERS END\n"
    lists = "".join(
        f"\n{name} START\n   ListNrRows = 4\n{name} END\n"
        f"\n{name} START_LIST\t# Do not edit!\n{chr(10).join(rows)}\n{name} END_LIST\n"
        for name, rows in (("LABELS", NAMES), ("SENSORS", [f"{n}0\t{n % 2}0\t80" for n in range(1, 5)]))
    )
    (file if is_old else file.with_suffix(".cdt.dpa")).write_text(head + lists * (not is_old))
    if is_old:
        file.with_suffix(".rs3").write_text(lists)
    signal().T.astype("<f4").tofile(file.with_suffix(".dat") if is_old else file)
    return file


def xdf_stream(name="amp", kind="EEG", data=None, names=NAMES, times=None, rate=SFREQ):
    """`data` are (channels, samples), or the words of markers."""
    data = signal(channels=len(names)) if data is None else data
    is_words = isinstance(data[0], str)
    described = "".join(f"<channel><label>{n}</label><unit>microvolts</unit></channel>" for n in names)
    head = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{1 if is_words else len(data)}"
        f"</channel_count><nominal_srate>{0 if is_words else rate}</nominal_srate><channel_format>"
        f"{'string' if is_words else 'float32'}</channel_format><desc><channels>{described * (not is_words)}"
        "</channels></desc></info>"
    )
    samples = [bytes([1, len(w)]) + w.encode() for w in data] if is_words else list(data.T.astype("<f4"))
    times = 100 + np.arange(len(samples)) / rate if times is None else times
    body = b"".join(struct.pack("<Bd", 8, t) + bytes(each) for t, each in zip(times, samples, strict=True))
    return head.encode(), struct.pack("<BI", 4, len(samples)) + body


def xdf(file, *streams):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (head, samples) in enumerate(streams or [xdf_stream()], 1):
        parts = ((2, head), (3, samples), (6, b"<info><sample_count>0</sample_count></info>"))
        content += b"".join(chunk(tag, struct.pack("<I", number) + part) for tag, part in parts)
    file.write_bytes(content)
    return file


#: A writer for each kind of file, by the name to give it.
VENDORS = {
    "a.gdf": gdf,
    "first.gdf": lambda file: gdf(file, version=b"1.25"),
    "a.data": nicolet,
    "a.lay": persyst,
    "bci2000.dat": bci2000,
    "a.eeg": nihon,
    "a.nedf": nedf,
    "a.cdt": curry,
    "a.dap": curry,
    "a.xdf": xdf,
}
