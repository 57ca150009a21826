"""The table of memory in docs/formats.md: `python -m tests.benchmarks.results_reading`."""

import gzip
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import eegplat
from tests.benchmarks.tables import header, row
from tests.benchmarks.timing import peak_megabytes
from tests.recordings import writers

NAMES = [f"{row}{number}" for row in ("F", "FC", "C", "CP", "P") for number in range(1, 5)]
SFREQ = 256
MINUTE = writers.signal(60, len(NAMES), SFREQ)


def edf(folder, minutes):
    content = writers.edf(file := folder / "s1.edf", MINUTE, NAMES, rates=[SFREQ] * len(NAMES)).read_bytes()
    start = 256 * (len(NAMES) + 1)
    with file.open("wb") as stream:
        stream.write(content[:236] + b"%-8d" % (60 * minutes) + content[244:start])
        stream.writelines([content[start:]] * minutes)
    return file


def packed_text(folder, minutes):
    lines = "".join(",".join(map(str, sample)) + "\n" for sample in MINUTE.T)
    head = f"# Sampling rate: {SFREQ} Hz\n# Unit: uV\n{','.join(NAMES)}\n"
    (file := folder / "s1.csv.gz").write_bytes(
        gzip.compress(head.encode()) + gzip.compress(lines.encode()) * minutes
    )
    return file


def peaks(task):
    """In megabytes above those of a file of one minute: after reading a long file, and after its features."""
    write, minutes = task
    with TemporaryDirectory() as name:
        (folder := Path(name, "lab")).mkdir()
        options = {
            "dataset": "folder",
            "dataset.path": folder,
            "experiment": "baseline",
            "store": Path(name, "store"),
        }
        write(folder, 1)
        eegplat.features(options)
        least = peak_megabytes()
        eegplat.read_recording(write(folder, minutes))
        reading = peak_megabytes()
        eegplat.features(options)
        return reading - least, peak_megabytes() - least


def main():
    files = {"EDF, 8 hours": (edf, 480), "CSV packed by gzip, 1 hour": (packed_text, 60)}
    header("File", "Reading", "Reading and the features of `experiment=baseline`")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for (name, (_, minutes)), found in zip(files.items(), pool.map(peaks, files.values()), strict=True):
            row(name, *(f"{peak * 1e6 / (minutes * MINUTE.size):.0f}" for peak in found))


if __name__ == "__main__":
    main()
