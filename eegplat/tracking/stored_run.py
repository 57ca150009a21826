"""One finished run, and its artifacts."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from io import BytesIO
from operator import methodcaller
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from eegplat.errors import UserError
from eegplat.evaluation.targets import TARGETS, Target
from eegplat.tracking.database import local_path
from eegplat.tracking.index import metric_history
from eegplat.tracking.outbox import Parcel
from eegplat.tracking.store import Store
from eegplat.tracking.tags import headline_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class StoredRun:
    """A FINISHED run. docs/tracking.md lists its params, metrics, tags and artifacts.

    `parcel` is its copy on this machine, if it was taken from the outbox or from a receipt.
    """

    store: Store
    run_id: str
    name: str
    study: str
    study_id: str
    params: Mapping[str, str]
    metrics: Mapping[str, float]
    tags: Mapping[str, str]
    artifact_uri: str
    parcel: Parcel | None = None

    @property
    def leaky(self) -> bool:
        return self.tags["leaky"] == "true"

    @property
    def target_kind(self) -> type[Target]:
        return TARGETS[headline_of(self.metrics)]

    @property
    def score(self) -> float:
        """The value of its headline metric."""
        return self.metrics[self.target_kind.headline]

    @property
    def is_waiting(self) -> bool:
        """Whether it is in the outbox, and not yet in MLflow."""
        return self.parcel is not None and (self.store.outbox / self.parcel.folder.name).exists()

    def read(self, artifact: str) -> bytes:
        if self.parcel:
            for folder in (self.parcel.folder, self.store.outbox / "sent" / self.parcel.folder.name):
                if (file := folder / "artifacts" / artifact).is_file():
                    return file.read_bytes()
        if not self.has(artifact):
            raise UserError(
                f"The run {self.run_id} lacks its {artifact}. "
                "Was the store copied without its `artifacts` folder?"
            )
        if self._folder:
            return (self._folder / artifact).read_bytes()
        with tempfile.TemporaryDirectory() as scratch:
            copy = self.store.ask(methodcaller("download_artifacts", self.run_id, artifact, scratch))
            return Path(copy).read_bytes()

    def has(self, artifact: str) -> bool:
        if self._folder:
            return (self._folder / artifact).is_file()
        found = self.store.ask(
            methodcaller("list_artifacts", self.run_id, artifact.rpartition("/")[0] or None)
        )
        return any(item.path == artifact for item in found)

    def json(self, artifact: str) -> Any:
        try:
            return json.loads(self.read(artifact))
        except (json.JSONDecodeError, UnicodeDecodeError) as error:
            raise self._damaged(artifact) from error

    def table(self, artifact: str) -> "pd.DataFrame":
        """A parquet artifact."""
        import pandas as pd

        content = BytesIO(self.read(artifact))
        try:
            return pd.read_parquet(content)
        except (ValueError, OSError) as error:
            raise self._damaged(artifact) from error

    def config(self) -> dict[str, Any]:
        return yaml.safe_load(self.read("config.yaml"))

    def history(self, metric: str) -> dict[int, float]:
        """The metric's value at each step."""
        if self.parcel:
            return dict(sorted((step, value) for step, value in self.parcel.metrics.get(metric, [])))
        return metric_history(self.store, self.run_id, metric)

    def attach(self, folder: Path, under: str) -> None:
        """Add the files in a folder to the run's artifacts."""
        if self._folder:
            shutil.copytree(folder, self._folder / under, dirs_exist_ok=True, copy_function=shutil.copyfile)
        else:
            self.store.ask(methodcaller("log_artifacts", self.run_id, str(folder), under or None))

    @property
    def _folder(self) -> Path | None:
        """Of its artifacts, if they are on this machine. A read-only store is not told of a move."""
        if self.parcel and self.is_waiting:
            return self.parcel.artifacts
        own = self.store.artifacts / self.run_id / "artifacts"
        return own if not self.store.server and own.is_dir() else local_path(self.artifact_uri)

    def _damaged(self, artifact: str) -> UserError:
        return UserError(
            f"The {artifact} of the run {self.run_id} is damaged. `eegplat rerun` makes the run again."
        )
