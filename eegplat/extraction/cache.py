"""The cache: one file of arrays and JSON for each key."""

import json
import os
import uuid
import zipfile
import zlib
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

Stored = tuple[np.ndarray, dict[str, Any]]
#: The most that a process remembers of the entries that it reads again and again, as a sweep does.
REMEMBERED_BYTES = 64_000_000


class _Recent:
    """Entries by the state of their files. One is kept when it is read a second time, and not before."""

    def __init__(self) -> None:
        self._entries: dict[Hashable, Stored | None] = {}
        self._bytes = 0

    def get(self, state: Hashable) -> Stored | None:
        return self._entries.get(state)

    def offer(self, state: Hashable, entry: Stored, size: int) -> Stored:
        if self._bytes + size > REMEMBERED_BYTES:
            self._entries, self._bytes = {}, 0
        is_repeated = state in self._entries and size < REMEMBERED_BYTES / 64
        self._entries[state] = entry if is_repeated else None
        self._bytes += size if is_repeated else 200
        return entry


_recent = _Recent()


@dataclass(frozen=True)
class Cache:
    folder: Path

    def read(self, key: str) -> Stored | None:
        """The entry, or None if it is absent or damaged. It may be shared, so it must not be changed."""
        try:
            status = os.stat(self._name(key))  # noqa: PTH116  (pathlib takes longer than the call)
            state = key, status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns
            return _recent.get(state) or _recent.offer(state, self._load(key), status.st_size)
        except Exception:  # damage shows as many kinds of error, and all have one remedy
            return None

    def _load(self, key: str) -> Stored:
        """The archive's checksums tell damage."""
        with zipfile.ZipFile(self._name(key)) as entry:
            values = np.load(BytesIO(entry.read(f"{key}.npy")), allow_pickle=False)
            return values, json.loads(entry.read("facts.json"))

    def has(self, key: str) -> bool:
        """Whether the entry is there, though it may be damaged."""
        return os.path.exists(self._name(key))  # noqa: PTH110

    def write(self, key: str, values: np.ndarray, facts: Mapping[str, Any]) -> None:
        with self._draft(self._file(key)) as draft, zipfile.ZipFile(draft, "w") as entry:
            entry.writestr("facts.json", json.dumps(facts))
            with entry.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.save(member, values, allow_pickle=False)

    def windows_file(self, key: str) -> Path:
        """Bare float32 values, which can be mapped. The entry of the same key describes them."""
        return self._file(key).with_suffix(".windows")

    def write_windows(self, key: str, batches: Iterable[np.ndarray]) -> int:
        """Returns their checksum."""
        with self._draft(self.windows_file(key)) as draft, draft.open("wb") as file:
            checksum = 0
            for batch in batches:
                file.write(batch.data)
                checksum = zlib.crc32(batch.data, checksum)
        return checksum

    def has_windows(self, key: str, checksum: int) -> bool:
        found = 0
        try:
            with self.windows_file(key).open("rb") as file:
                while piece := file.read(1 << 22):
                    found = zlib.crc32(piece, found)
        except OSError:
            return False
        return found == checksum

    @contextmanager
    def _draft(self, file: Path) -> Iterator[Path]:
        """Readers see the whole file or none."""
        file.parent.mkdir(parents=True, exist_ok=True)
        draft = file.with_suffix(f".{uuid.uuid4().hex}.draft")
        try:
            yield draft
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)

    @contextmanager
    def claim(self, key: str, wait: bool) -> Iterator[bool]:
        """The sole right to compute under this key; False if another process has it and `wait` is off."""
        from filelock import FileLock, Timeout

        lock = FileLock(self._file(key).with_suffix(".lock"))
        try:
            lock.acquire(blocking=wait)
        except Timeout:
            yield False
            return
        try:
            yield True
        finally:
            lock.release()

    def size(self) -> tuple[int, int]:
        """Entries, and bytes."""
        files = self._own_files()
        return sum(file.suffix == ".npz" for file in files), sum(file.stat().st_size for file in files)

    def clear(self) -> None:
        for file in self._own_files():
            file.unlink(missing_ok=True)

    def _own_files(self) -> list[Path]:
        """The store may be a folder that already had a `cache` of the user's."""
        return list(self.folder.glob(f"{'[0-9a-f]' * 2}/{'[0-9a-f]' * 32}.*"))

    def _file(self, key: str) -> Path:
        return Path(self._name(key))

    def _name(self, key: str) -> str:
        return f"{self.folder}/{key[:2]}/{key}.npz"
