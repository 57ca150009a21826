"""One simulated signal, and ways to save it. Other libraries do the writing wherever one can."""

import struct

import numpy as np

NAMES = ("Fp1", "F3", "Cz", "O2")
SFREQ = 128.0


def signal(seconds=4, channels=4, sfreq=SFREQ, seed=0):
    """Microvolts in steps of a quarter, which every format holds exactly."""
    noise = np.random.default_rng(seed).normal(size=(channels, int(seconds * sfreq) + 3))
    return np.round(40 * (noise[:, 3:] + noise[:, 2:-1] + noise[:, 1:-2] + noise[:, :-3])) / 4


def edf(file, data=None, names=NAMES, unit="uV", scale=1.0, rates=None, notes=None, **header):
    """`scale` is the number of the file's units in a microvolt."""
    import edfio

    data = signal(channels=len(names)) if data is None else data
    bdf = file.suffix.lower() == ".bdf"
    signals = [
        (edfio.BdfSignal if bdf else edfio.EdfSignal).from_digital(
            np.round(row * 4).astype(np.int32 if bdf else np.int16),
            rate,
            label=name,
            physical_dimension=unit,
            physical_range=(-1000 * scale, 1000 * scale),
            digital_range=(-4000, 4000),
        )
        for row, name, rate in zip(data, names, rates or [SFREQ] * len(names), strict=True)
    ]
    annotations = None if notes is None else [edfio.EdfAnnotation(*note) for note in notes]
    file.parent.mkdir(parents=True, exist_ok=True)
    (edfio.Bdf if bdf else edfio.Edf)(signals, annotations=annotations, **header).write(file)
    return file


def raw(data=None, names=NAMES, kinds="eeg"):
    import mne

    data = signal(channels=len(names)) if data is None else data
    return mne.io.RawArray(data * 1e-6, mne.create_info(list(names), SFREQ, kinds), verbose="error")


def fif(file):
    raw().save(file, fmt="double", verbose="error")
    return file


def brainvision(file, unit="µV"):
    import pybv

    pybv.write_brainvision(
        data=signal() * 1e-6,
        sfreq=SFREQ,
        ch_names=list(NAMES),
        fname_base=file.stem,
        folder_out=file.parent,
        unit=unit,
        events=np.array([[128, 7]]),
    )
    return file


def eeglab(file, annotations=None):
    from eeglabio.raw import export_set

    export_set(str(file), signal() * 1e-6, SFREQ, list(NAMES), annotations=annotations)
    return file


def eeglab_pair(file, data_name=None):
    from scipy.io import savemat

    data_file = file.with_name(data_name or f"{file.stem}.fdt")
    signal().T.astype("<f4").tofile(data_file)
    places = np.array([(name,) for name in NAMES], dtype=[("labels", object)])
    fields = {"nbchan": 4, "pnts": 512, "trials": 1, "srate": SFREQ, "chanlocs": places}
    savemat(file, {"EEG": fields | {"data": data_file.name}}, appendmat=False)
    return file


def neuroscan(file, bits=32, data=None, names=NAMES, claimed=0, events=(), patient=b""):
    """`events` are (sample, code, keypad and accept byte)."""
    data = signal(channels=len(names)) if data is None else data
    step = 0.25 if bits == 16 else 0.25 / 64
    samples = np.round(data.T / step).astype(f"<i{bits // 8}").tobytes()
    start = 900 + 75 * len(names)
    head = bytearray(start)
    head[:11] = b"Version 3.0"
    head[121 : 121 + len(patient)] = patient
    struct.pack_into("<H4xH", head, 370, len(names), int(SFREQ))
    struct.pack_into("<i18xi4xi", head, 864, claimed, start + len(samples), 1)
    for i, name in enumerate(names):
        struct.pack_into("<10s9xff32xf8xf", head, 900 + 75 * i, name.encode(), i, i % 3, 204.8, step)
    frame = len(names) * bits // 8
    table = b"".join(struct.pack("<HxBi", code, pad, start + (at + 1) * frame) for at, code, pad in events)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(head + samples + struct.pack("<Bii", 1, len(table), 0) + table)
    return file


def egi(file):
    head = struct.pack(">i6hi5hih", 4, 2020, 1, 2, 3, 4, 5, 0, int(SFREQ), 4, 1, 0, 0, 512, 0)
    file.write_bytes(head + signal().T.astype(">f4").tobytes())
    return file


def mat(file, compressed=False, **variables):
    from scipy.io import savemat

    own = {"eeg": signal(), "fs": SFREQ, "channels": np.array(NAMES, dtype=object)}
    savemat(file, variables or own, do_compression=compressed)
    return file


def mat73(file, **variables):
    import h5py

    with h5py.File(file, "w", userblock_size=512) as content:
        for name, value in (variables or {"eeg": signal(), "fs": SFREQ}).items():
            content.create_dataset(name, data=np.atleast_2d(value).T).attrs["MATLAB_class"] = np.bytes_(
                "double"
            )
    with file.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return file


def npy(file, array=None):
    np.save(file, signal() if array is None else array)
    return file


def rows(data=None, names=NAMES, time="time"):
    """The cells of a text file."""
    data = signal() if data is None else data
    body = [[repr(i / SFREQ)] * bool(time) + [repr(float(x)) for x in row] for i, row in enumerate(data.T)]
    return [[time] * bool(time) + list(names), *body]


def text(file, cells=None, separator=",", end="\n", encoding="utf-8"):
    lines = (separator.join(row) for row in (rows() if cells is None else cells))
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes((end.join(lines) + end).encode(encoding))
    return file


def xlsx(file, **sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(file)
    return file


def xls(file, cells):
    """The smallest Excel 97 workbook: BIFF8 records in a compound file of one stream."""

    def record(code, body=b""):
        return struct.pack("<HH", code, len(body)) + body

    def begin(kind):
        return record(0x809, struct.pack("<HHHH8x", 0x600, kind, 0, 1997))

    sheet = begin(0x10)
    for r, row in enumerate(cells):
        for c, value in enumerate(row):
            if isinstance(value, str):
                sheet += record(
                    0x204, struct.pack("<4HB", r, c, 0, len(value), 1) + value.encode("utf-16-le")
                )
            else:
                sheet += record(0x203, struct.pack("<3Hd", r, c, 0, value))
    book = begin(5) + record(0x85, struct.pack("<I2xBx1s", 37, 1, b"A")) + record(0xA)
    stream = (book + sheet + record(0xA)).ljust(4096, b"\0")

    def entry(name, kind, child, first, size):
        return struct.pack(
            "<64sHBxiii36xii4x", name.encode("utf-16-le"), 2 * len(name) + 2, kind, -1, -1, child, first, size
        )

    head = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H10xii4x5ii", 62, 3, 0xFFFE, 9, 6, 1, 1, 4096, -2, 0, -2, 0, 0
    )
    chains = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    file.write_bytes(
        head.ljust(512, b"\xff") + chains.ljust(512, b"\xff") + directory.ljust(512, b"\0") + stream
    )
    return file


#: A writer for each kind of file, by the name to give it.
FORMATS = {
    "a.edf": edf,
    "a.bdf": edf,
    "a.vhdr": brainvision,
    "a.set": eeglab,
    "pair.set": eeglab_pair,
    "a.cnt": neuroscan,
    "a_raw.fif": fif,
    "a_raw.fif.gz": fif,
    "a.raw": egi,
    "a.mat": mat,
    "zipped.mat": lambda file: mat(file, compressed=True),
    "hdf5.mat": mat73,
    "a.npy": npy,
    "a.csv": text,
}
