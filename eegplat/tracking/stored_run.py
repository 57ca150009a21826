"""One finished run, and its artifacts."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from io import BytesIO
from operator import methodcaller
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from eegplat.errors import UserError
from eegplat.evaluation.targets import TARGETS, Target
from eegplat.tracking.database import local_path
from eegplat.tracking.index import RunEntry, metric_history
from eegplat.tracking.outbox import Parcel
from eegplat.tracking.store import STORE_FORMAT, Store, check_format
from eegplat.tracking.table_scores import columns_of
from eegplat.tracking.tags import LEAKY_MARK, format_of, headline_of, is_renamed, whole_tags

if TYPE_CHECKING:
    import pandas as pd

#: The options of a config that hold others. Those of `_CHAINS` hold the options of each of their steps.
_CHAINS = ("preprocessing", "features", "transform", "selector")
_GROUPS = (*_CHAINS, "dataset", "test_dataset", "classifier", "regressor", "window", "protocol")
#: Options whose loss would make a repeated run ask another question. `plugins` is near the file's end.
_DECIDING = ("target", "predictors", "regress", "seed", "plugins")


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
    def renamed(self) -> bool:
        """Whether the user has given it another name in MLflow."""
        return is_renamed(self.name, self.tags)

    @property
    def target(self) -> str:
        """The column that it predicts under `target=`. It is empty for a run that tells classes apart."""
        return columns_of(self.params).target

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
        from mlflow.artifacts import download_artifacts

        uri = f"{self.artifact_uri}/{artifact}"
        with tempfile.TemporaryDirectory() as scratch:
            copy = self.store.ask(
                lambda _: download_artifacts(uri, dst_path=scratch, tracking_uri=self.store.uri)
            )
            return Path(copy).read_bytes()

    def has(self, artifact: str) -> bool:
        if self._folder:
            return (self._folder / artifact).is_file()
        if self.parcel and (self.parcel.artifacts / artifact).is_file():
            return True
        from mlflow.artifacts import list_artifacts

        # By the URI: asked by the run's id, MLflow also searches the logged models, which MLflow 2 lacks.
        folder, _, name = f"{self.artifact_uri}/{artifact}".rpartition("/")
        found = self.store.ask(lambda _: list_artifacts(folder, tracking_uri=self.store.uri))
        return any(item.path.rpartition("/")[2] == name for item in found)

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
        """The options that it ran with."""
        content = self.read("config.yaml")
        try:
            config = yaml.safe_load(content)
        except (yaml.YAMLError, ValueError) as error:
            raise self._damaged("config.yaml") from error
        if not _is_whole(config, self.params):
            raise self._damaged("config.yaml")
        return config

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
        advice = "`eegplat rerun` makes the run again."
        if artifact in ("config.yaml", "provenance.json"):  # `rerun` reads these itself
            command = self.tags.get("command")
            advice = (
                f"This command made the run: {command}" if command else "MLflow lists its options as params."
            )
        return UserError(f"The {artifact} of the run {self.run_id} is damaged. {advice}")


def _is_whole(config: Any, params: Mapping[str, str]) -> bool:
    """A file that was cut short is still YAML. Each option is also a param, and those tell what it held."""
    if not isinstance(config, dict):
        return False
    logged = {name.partition(".")[0] for name in params}
    return (
        all(name in config for name in logged & {*_GROUPS, *_DECIDING})
        and all(isinstance(config.get(name, {}), dict) for name in _GROUPS)
        and all(isinstance(step, dict) for name in _CHAINS for step in config.get(name, {}).values())
    )


def stored_run(store: Store, entry: RunEntry, study: str) -> StoredRun:
    """The run that MLflow lists as `entry`, in the study of this name."""
    check_format(format_of(entry), STORE_FORMAT, f"The run {entry.run_id}")
    run = StoredRun(
        store=store,
        run_id=entry.run_id,
        name=entry.name.removeprefix(LEAKY_MARK),
        study=study,
        study_id=entry.study_id,
        params=entry.params,
        metrics=entry.metrics,
        tags=entry.tags,
        artifact_uri=entry.artifact_uri,
    )
    return replace(run, tags=whole_tags(entry, lambda: run.json("provenance.json")))
