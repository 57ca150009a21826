"""A run's whole result on this machine's disk, where it waits until MLflow has all of it."""

import json
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eegplat.tracking.store import Store

RECORD = "record.json"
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

    def save(self) -> None:
        draft = self.folder / f"{RECORD}.draft"
        record = {key: value for key, value in vars(self).items() if key not in ("folder", "tried")}
        draft.write_text(json.dumps(record))
        draft.replace(self.folder / RECORD)

    def post(self, store: Store) -> None:
        """Move into the outbox. From here on, the result outlives this process."""
        self.save()
        store.outbox.mkdir(parents=True, exist_ok=True)
        self.folder = self.folder.rename(store.outbox / self.known_id)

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


def _parcels(folder: Path, id_start: str) -> list[Parcel]:
    found = (_read(path) for path in folder.glob(f"{id_start}*/"))
    return sorted(filter(None, found), key=lambda parcel: parcel.started)


def _read(folder: Path) -> Parcel | None:
    """None for a folder that is no parcel, or that another process has just delivered."""
    try:
        return Parcel(folder=folder, tried=True, **json.loads((folder / RECORD).read_text()))
    except (OSError, ValueError, TypeError):
        return None
