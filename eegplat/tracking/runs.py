"""Reading the runs of a store."""

import json
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from eegplat.errors import UserError, listed, unknown
from eegplat.tracking.store import STORE_FORMAT, Store, check_format

if TYPE_CHECKING:
    import pandas as pd

FINISHED = "attributes.status = 'FINISHED'"


@dataclass(frozen=True)
class StoredRun:
    """A FINISHED run. docs/tracking.md lists its params, metrics, tags and artifacts."""

    store: Store
    run_id: str
    name: str
    study: str
    params: Mapping[str, str]
    metrics: Mapping[str, float]
    tags: Mapping[str, str]

    @property
    def leaky(self) -> bool:
        return self.tags["leaky"] == "true"

    def read(self, artifact: str) -> bytes:
        with self._local(artifact) as file:
            try:
                return file.read_bytes()
            except FileNotFoundError:
                raise UserError(
                    f"The run {self.run_id} lacks its {artifact}. "
                    "Was the store copied without its `artifacts` folder?"
                ) from None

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
        with self.store.plain_errors():
            points = self.store.client.get_metric_history(self.run_id, metric)
        return dict(sorted((point.step, point.value) for point in points))

    def attach(self, folder: Path, under: str) -> None:
        """Add the files in a folder to the run's artifacts."""
        if not self.store.server:
            shutil.copytree(folder, self._folder / under, dirs_exist_ok=True)
            return
        with self.store.plain_errors():
            self.store.client.log_artifacts(self.run_id, str(folder), under)

    @property
    def _folder(self) -> Path:
        """In a local store. MLflow's own idea of it may be the store that this one was copied from."""
        return self.store.artifacts / self.run_id / "artifacts"

    @contextmanager
    def _local(self, artifact: str) -> Iterator[Path]:
        if not self.store.server:
            yield self._folder / artifact
            return
        with tempfile.TemporaryDirectory() as folder, self.store.plain_errors():
            yield Path(self.store.client.download_artifacts(self.run_id, artifact, folder))

    def _damaged(self, artifact: str) -> UserError:
        return UserError(
            f"The {artifact} of the run {self.run_id} is damaged. `eegplat rerun` makes the run again."
        )


def finished_runs(store: Store, studies: Sequence[str] = ()) -> list[StoredRun]:
    """Those of the named studies, or of all; the newest first."""
    known = _studies(store)
    for study in studies:
        if study not in known:
            raise unknown("study", study, known.keys() - {"Default"})
    names = {known[study]: study for study in studies or known}
    return [_stored(store, run, names[run.info.experiment_id]) for run in _ours(store, list(names), FINISHED)]


def find_run(store: Store, wanted: str) -> StoredRun:
    """By its id, the start of its id, or its name; `latest` is the newest FINISHED run."""
    names = {study_id: name for name, study_id in _studies(store).items()}
    exact = len(wanted) == 32 and wanted.isalnum()
    runs = list(_ours(store, list(names), f"attributes.run_id = '{wanted}'" if exact else ""))
    matches = [
        run for run in runs if wanted == run.info.run_name or (wanted and run.info.run_id.startswith(wanted))
    ]
    finished = [run for run in (runs if wanted == "latest" else matches) if run.info.status == "FINISHED"]
    if len(finished) > 1 and wanted != "latest":
        raise UserError(
            f"'{wanted}' fits several runs: {listed(run.info.run_id for run in finished)}. Give an id."
        )
    if finished:
        return _stored(store, finished[0], names[finished[0].info.experiment_id])
    if matches:
        raise UserError(f"The run {wanted} is {matches[0].info.status}, so it holds no result. Run it again.")
    raise UserError(f"The store {store.folder} has no run '{wanted}'. `eegplat compare` lists the runs' ids.")


def finished_like(store: Store, study: str, fingerprint: str) -> str | None:
    """The id of a FINISHED run with the same config, data and code."""
    runs = store.search([store.study_id(study)], f"tags.fingerprint = '{fingerprint}' AND {FINISHED}")
    return next((run.info.run_id for run in runs), None)


def _studies(store: Store) -> dict[str, str]:
    store.check_exists()
    store.close_orphans()
    return store.studies()


def _ours(store: Store, study_ids: list[str], condition: str) -> Iterator[Any]:
    """A tracking server holds other tools' runs too."""
    return (run for run in store.search(study_ids, condition) if "store_format" in run.data.tags)


def _stored(store: Store, run: Any, study: str) -> StoredRun:
    check_format(int(run.data.tags["store_format"]), STORE_FORMAT, f"The run {run.info.run_id}")
    return StoredRun(
        store, run.info.run_id, run.info.run_name, study, run.data.params, run.data.metrics, run.data.tags
    )
