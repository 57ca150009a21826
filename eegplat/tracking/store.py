"""A store's folder, and the MLflow client for its runs."""

import json
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from filelock import FileLock, Timeout

from eegplat.errors import UserError, redacted
from eegplat.registry.options import absolute
from eegplat.registry.sources import digest
from eegplat.tracking.database import database_uri, prepare

#: Of the store's layout and of what a run logs. docs/architecture.md says what a change must keep.
STORE_FORMAT = 1
UI_PORT = 5000


class Store:
    """The folder that holds the cache and, unless MLFLOW_TRACKING_URI names a server, the runs."""

    def __init__(self, folder: str | Path | None = None) -> None:
        self.folder = absolute(folder or os.environ.get("EEGPLAT_STORE") or "eegplat-store")
        self.cache = self.folder / "cache"
        self.artifacts = self.folder / "artifacts"
        self.running = self.folder / "running"
        self.server = _without_login(os.environ.get("MLFLOW_TRACKING_URI", ""))
        self._attempts = f"{digest(redacted(self.server))[:8]}-"  # one folder may serve several servers
        self._database = self.folder / "mlflow.db"
        self._marker = self.folder / "store.json"
        if self.folder.exists() and not self.folder.is_dir():
            raise UserError(f"The store {self.folder} is a file, and must be a folder. Choose another.")
        if self._marker.exists():
            try:
                check_format(
                    json.loads(self._marker.read_text())["format"], STORE_FORMAT, f"The store {self.folder}"
                )
            except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
                raise UserError(
                    f"{self._marker} is damaged. Delete it; the runs are not affected."
                ) from error

    @property
    def uri(self) -> str:
        return self.server or database_uri(self._database)

    @cached_property
    def client(self) -> Any:
        """Creates the store if it is new. Processes that create one at once would crash, hence the lock."""
        from mlflow import MlflowClient

        with self.lock("store"), self.plain_errors():
            if not self._marker.exists() and self._writable():
                draft = self._marker.with_suffix(".draft")
                draft.write_text(json.dumps({"format": STORE_FORMAT}))
                draft.replace(self._marker)
            if not self.server:
                prepare(self._database, self.artifacts)
            return MlflowClient(self.uri)

    def lock(self, name: str) -> AbstractContextManager[object]:
        """Held by one process at a time, and freed by the system if that process dies."""
        return FileLock(self.folder / "locks" / f"{name}.lock") if self._writable() else nullcontext()

    def study_id(self, study: str) -> str:
        """The MLflow experiment of this name, created if it is new."""
        client = self.client
        with self.lock("store"), self.plain_errors():
            if (known := client.get_experiment_by_name(study)) is None:
                place = None if self.is_served else self.artifacts.as_uri()
                # The tag keeps MLflow's interface on its pages for training runs.
                return client.create_experiment(
                    study, place, {"mlflow.experimentKind": "custom_model_development"}
                )
        if known.lifecycle_stage != "active":
            raise UserError(
                f"The study '{study}' was deleted in MLflow, which keeps its name. "
                "Choose another with study=, "
                f"or bring it back with `mlflow experiments restore -x {known.experiment_id}`."
            )
        return known.experiment_id

    @property
    def is_served(self) -> bool:
        return self.server.startswith(("http://", "https://"))

    def link(self, study_id: str, port: int = UI_PORT) -> str:
        """Without the query, MLflow opens a page about language models."""
        host = self.server.rstrip("/") if self.is_served else f"http://127.0.0.1:{port}"
        return f"{host}/#/experiments/{study_id}/runs?workflowType=machine_learning"

    def search(self, study_ids: list[str], condition: str) -> Iterator[Any]:
        """MLflow's runs, the newest first."""
        token = None
        while study_ids:
            with self.plain_errors():
                page = self.client.search_runs(study_ids, condition, page_token=token)
            yield from page
            if not (token := page.token):
                return

    def studies(self) -> dict[str, str]:
        """Ids by name."""
        with self.plain_errors():
            return {
                study.name: study.experiment_id
                for study in self.client.search_experiments(max_results=50_000)
            }

    def new_attempt(self) -> str:
        """A name for a run's folder under `running`."""
        return self._attempts + uuid.uuid4().hex

    def check_exists(self) -> None:
        """Reading never creates a store."""
        if not self.server and not self._database.exists():
            raise UserError(
                f"There are no runs in {self.folder}. Start with `eegplat run`, or name another --store."
            )

    def close_orphans(self) -> None:
        """Mark as KILLED the runs whose process is gone. Each live one holds the lock beside its folder."""
        if not self._writable():
            return
        for folder in list(self.running.glob(f"{self._attempts}{'[0-9a-f]' * 32}/")):
            try:
                with FileLock(folder.with_suffix(".lock"), blocking=False):
                    condition = f"tags.attempt = '{folder.name}' AND attributes.status = 'RUNNING'"
                    for run in list(self.search(list(self.studies().values()), condition)):
                        self.client.set_terminated(run.info.run_id, "KILLED")
                    shutil.rmtree(folder, ignore_errors=True)
            except Timeout:
                continue
            folder.with_suffix(".lock").unlink(missing_ok=True)

    @contextmanager
    def plain_errors(self) -> Iterator[None]:
        from mlflow.exceptions import MlflowException
        from sqlalchemy.exc import SQLAlchemyError

        try:
            yield
        except (MlflowException, SQLAlchemyError) as error:
            place = (
                f"tracking server {self.server} (MLFLOW_TRACKING_URI)"
                if self.server
                else f"store {self.folder}"
            )
            cause = str(error).split("[SQL")[0].strip()[:400]
            raise UserError(redacted(f"The {place} cannot be used: {cause}")) from None

    def _writable(self) -> bool:
        return not self.folder.exists() or os.access(self.folder, os.W_OK)


def check_format(found: int, known: int, what: str) -> None:
    if found > known:
        raise UserError(
            f"{what} has format {found}, and this eegplat reads up to format {known}. Upgrade eegplat."
        )


def _without_login(uri: str) -> str:
    """A server's login moves to MLflow's variables for it, so that no message or log can quote it."""
    if not (parts := re.fullmatch(r"(https?://)([^/:]*):(?!\d+/)(.*)@(.*)", uri)):
        return uri
    os.environ["MLFLOW_TRACKING_USERNAME"] = unquote(parts[2])
    os.environ["MLFLOW_TRACKING_PASSWORD"] = unquote(parts[3])
    return parts[1] + parts[4]
