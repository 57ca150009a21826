"""A run's whole result on this machine's disk, where it waits until MLflow has all of it."""

import json
import os
import shutil
import time
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from eegplat.tracking.store import Store

RECORD = "record.json"
#: Of each artifact, as it was when the run ended.
CHECKSUMS = "checksums.json"
#: What a sweep's table does not need, and a receipt leaves out.
BULKY = ("model", "subject_means.parquet", "group_statistics.csv")
RECEIPT_DAYS = 30


@dataclass(kw_only=True)
class Parcel:
    """A folder with `artifacts/` and this record. In the outbox it is named after the id that the user saw.

    Attributes:
        run_id: MLflow's id. Empty while the run is not yet in MLflow, as is `study_id`.
        view: The key of the study's saved view, if it has one.
        started: Milliseconds since 1970, as is `ended`.
        metrics: Each metric's (step, value) pairs.
        datasets: The name, digest and context of each input.
        manifest: The MLmodel file of the logged model, if the run has one.
        tried: Whether a request failed, so that it is unknown how much of the run MLflow has.
    """

    folder: Path
    attempt: str
    study: str
    name: str
    params: dict[str, str]
    tags: dict[str, str]
    started: int
    ended: int = 0
    run_id: str = ""
    study_id: str = ""
    artifact_uri: str = ""
    view: str | None = None
    metrics: dict[str, list[tuple[int, float]]] = field(default_factory=dict)
    datasets: list[tuple[str, str, str]] = field(default_factory=list)
    manifest: dict[str, Any] | None = None
    tried: bool = False

    @property
    def artifacts(self) -> Path:
        return self.folder / "artifacts"

    @property
    def known_id(self) -> str:
        """A run that MLflow has not heard of goes by a provisional id, which stays valid."""
        return self.run_id or self.attempt[-32:]

    @property
    def last_metrics(self) -> dict[str, float]:
        """Each metric's value at its last step, as MLflow reports it."""
        return {key: max(series)[1] for key, series in self.metrics.items()}

    def save(self) -> None:
        draft = self.folder / f"{RECORD}.draft"
        record = {key: value for key, value in vars(self).items() if key not in ("folder", "tried")}
        draft.write_text(json.dumps(record))
        draft.replace(self.folder / RECORD)

    def post(self, store: Store) -> None:
        """Move into the outbox. From here on, the result outlives this process."""
        self.save()
        files = (file for file in self.artifacts.rglob("*") if file.is_file())
        sums = {file.relative_to(self.artifacts).as_posix(): _checksum(file) for file in files}
        (self.folder / CHECKSUMS).write_text(json.dumps(sums))
        store.outbox.mkdir(parents=True, exist_ok=True)
        self.folder = self.folder.rename(store.outbox / self.known_id)

    def flush(self) -> None:
        """Force its files onto the disk, since it may have to outlast a loss of power."""
        for file in (path for path in self.folder.rglob("*") if path.is_file()):
            with file.open("rb+") as opened:
                os.fsync(opened.fileno())

    def retire(self, store: Store) -> None:
        """Leave the outbox, being delivered.

        A receipt stays where the id has changed, and for a sweep, whose table must not depend on the server.
        """
        wanted = self.folder.name != self.run_id or (store.server and "sweep" in self.tags)
        if wanted:
            self.save()
        receipts = store.outbox / "sent"
        receipts.mkdir(exist_ok=True)
        self.folder = self.folder.rename(receipts / self.folder.name)
        for path in [self.artifacts / name for name in BULKY] if wanted else [self.folder]:
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        for receipt in receipts.iterdir():
            with suppress(OSError):  # another job may be at it too
                if receipt.stat().st_mtime < time.time() - RECEIPT_DAYS * 86_400:
                    shutil.rmtree(receipt)


def waiting(store: Store, id_start: str = "") -> list[Parcel]:
    """The results that MLflow lacks, the oldest first."""
    return _parcels(store.outbox, id_start)


def receipts(store: Store, id_start: str) -> list[Parcel]:
    return _parcels(store.outbox / "sent", id_start)


def folders(store: Store) -> list[Path]:
    """Of all parcels in the outbox, also those whose record cannot be read."""
    return sorted(store.outbox.glob("[0-9a-f]" * 32 + "/"))


def damage_of(folder: Path) -> str:
    """The name of a file in a parcel's folder that is no longer whole, or else nothing."""
    if _read(folder) is None:
        return RECORD
    artifacts = folder / "artifacts"
    try:
        sums = dict(json.loads((folder / CHECKSUMS).read_text()))
    except (OSError, ValueError, TypeError):  # 0.2.0 wrote none, so the files must tell by their endings
        cut = (file for file in artifacts.rglob("*") if file.is_file() and not _ends_properly(file))
        return next((file.name for file in cut), "")
    changed = (
        name for name in sums if not (artifacts / name).is_file() or _checksum(artifacts / name) != sums[name]
    )
    return next(changed, "")


def set_aside(store: Store, folder: Path) -> Path:
    """Take a damaged parcel out of the outbox. Returns where it is now."""
    (store.outbox / "damaged").mkdir(exist_ok=True)
    return folder.rename(store.outbox / "damaged" / folder.name)


def _checksum(file: Path) -> int:
    value = 0
    with file.open("rb") as opened:
        while block := opened.read(1 << 20):
            value = zlib.crc32(block, value)
    return value


def _ends_properly(file: Path) -> bool:
    endings = {".parquet": (b"PAR1",), ".json": (b"}", b"]"), ".yaml": (b"\n",), ".csv": (b"\n",)}
    if file.suffix == ".skops":
        return zipfile.is_zipfile(file)
    return file.suffix not in endings or file.read_bytes().endswith(endings[file.suffix])


def _parcels(folder: Path, id_start: str) -> list[Parcel]:
    found = (_read(path) for path in folder.glob(f"{id_start}*/"))
    return sorted(filter(None, found), key=lambda parcel: parcel.started)


def _read(folder: Path) -> Parcel | None:
    """None for a folder that is no parcel, or that another process has just delivered."""
    try:
        record = json.loads((folder / RECORD).read_text())
        known = {item.name: record[item.name] for item in fields(Parcel) if item.name in record}
        return Parcel(folder=folder, tried=True, **known)
    except (OSError, ValueError, TypeError):
        return None
