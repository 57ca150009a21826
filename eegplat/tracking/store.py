"""A store's folder, and the way to the MLflow that holds its runs."""

import errno
import json
import os
import re
import shutil
import sqlite3
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from operator import methodcaller
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

from filelock import FileLock, Timeout

from eegplat.errors import UserError, redacted
from eegplat.messages.commands import command_line
from eegplat.registry.options import absolute
from eegplat.registry.sources import digest
from eegplat.tracking import database
from eegplat.tracking.database import IN_STORE, claim_default, follow_move
from eegplat.tracking.global_state import variables, without_active_model
from eegplat.tracking.invocation import current_sweep
from eegplat.tracking.retries import is_outage, retried

Answer = TypeVar("Answer")
#: Of the store's layout and of what a run logs. docs/architecture.md says what a change must keep.
STORE_FORMAT = 1
PAGE = 1000
#: The tag of a study on a shared database, whose artifacts are in the store of whoever makes a run.
IN_OWN_STORE = "eegplat.artifacts_in_own_store"
#: The packages of the database drivers whose module has another name.
DRIVERS = {"psycopg2": "psycopg2-binary", "psycopg": '"psycopg[binary]"', "MySQLdb": "mysqlclient"}
#: MLflow shows one line of it above the table of runs.
STUDY_NOTE = "Score: the balanced accuracy (for a target, R2) on new people. Low and high: its 95 % interval."


class Unreachable(UserError):
    """The tracking server did not answer, however often it was tried."""


@dataclass(frozen=True)
class Study:
    """An MLflow experiment."""

    id: str
    name: str
    tags: Mapping[str, str]
    deleted: bool = False


class Store:
    """The folder that holds the cache and, unless MLFLOW_TRACKING_URI names a server, the runs."""

    def __init__(self, folder: str | Path | None = None) -> None:
        self.folder = absolute(folder or os.environ.get("EEGPLAT_STORE") or "eegplat-store")
        self.cache = self.folder / "cache"
        self.artifacts = self.folder / "artifacts"
        self.running = self.folder / "running"
        self._database = self.folder / "mlflow.db"
        self._marker = self.folder / "store.json"
        self._prepared = False
        named, self._login = _split_login(os.environ.get("MLFLOW_TRACKING_URI", ""))
        # MLflow's own commands need the variable, so it may well name this very store.
        self.server = "" if _sqlite_file(named) == self._database.resolve() else named
        self._destination = digest(redacted(self.server))[:8]  # one folder may serve several servers
        self.outbox = self.folder / "outbox" / self._destination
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

    def __str__(self) -> str:
        if self.server:
            return redacted(f"tracking server {self.server} (MLFLOW_TRACKING_URI)")
        return f"store {self.folder}"

    @property
    def uri(self) -> str:
        return self.server or database.database_uri(self._database)

    @property
    def is_served(self) -> bool:
        return self.server.startswith(("http://", "https://"))

    @property
    def is_database(self) -> bool:
        """Whether MLFLOW_TRACKING_URI names a database, with no server before it."""
        return re.match(r"(sqlite|postgresql|mysql|mssql)\b", self.server) is not None

    @cached_property
    def writable(self) -> bool:
        """Found by trying, since Windows and network drives do not tell by a folder's mode."""
        probe = next(path for path in (self.folder, *self.folder.parents) if path.exists())
        probe /= f".{uuid.uuid4().hex}.probe"
        try:
            probe.touch()
            probe.unlink()
        except OSError as error:
            return error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS)
        # Opening the database would free the locks that SQLite holds on it for this process.
        parts = [self.folder / "locks", *([] if self.server else [self._database])]
        return all(os.access(path, os.W_OK) for path in parts if path.exists())

    def check_writable(self) -> None:
        """Refuse before the work a store that could not keep its result."""
        parts = (self.cache, self.artifacts, self.running, self.outbox.parent)
        if not (self.writable and all(os.access(path, os.W_OK) for path in parts if path.exists())):
            raise UserError(
                f"The store {self.folder} is read-only, so nothing can be added to it. "
                "Name a folder that you can write to with --store, or make this one writable."
            )

    @cached_property
    def client(self) -> Any:
        """MLflow's client. Creates the store if it is new."""
        from mlflow import MlflowClient

        self._prepare()
        try:
            with self.lock("store"), self.plain_errors():
                return MlflowClient(self.uri)
        except ImportError as error:
            module = (error.name or "").partition(".")[0]
            raise UserError(
                f"The {self} needs a database driver that is not installed ({error}). "
                f"Install it: pip install {DRIVERS.get(module, module)}"
            ) from None

    def sql(self) -> AbstractContextManager[sqlite3.Connection]:
        """A local store's database, for reading. This is much quicker than MLflow, and spares its import."""
        self._prepare()
        return database.connected(self._database)

    def ask(self, request: Callable[[Any], Answer], *, patient: bool = False) -> Answer:
        """`request(client)`, tried again while a server is down. `patient` is for a result at stake."""
        once = partial(self.ask_once, request)
        with self.plain_errors():
            return (
                retried(self.server, once, patient or current_sweep() is not None) if self.server else once()
            )

    def ask_once(self, request: Callable[[Any], Answer]) -> Answer:
        """`request(client)`, with MLflow's own errors. The URI's login is set for this request alone."""
        client = self.client
        with variables(self._login), without_active_model():
            return request(client)

    def pages(self, search: Callable[[Any, str | None], Any]) -> Iterator[Any]:
        """All that `search(client, page_token)` finds, on however many pages."""
        token: str | None = None

        def next_page(client: Any) -> Any:
            return search(client, token)

        while True:
            page = self.ask(next_page)
            yield from page
            if not (token := page.token):
                return

    def search(self, study_ids: list[str], condition: str, size: int = PAGE, **options: Any) -> Iterator[Any]:
        """MLflow's runs, the newest first, fetched `size` at a time."""
        if study_ids:
            yield from self.pages(
                lambda client, token: client.search_runs(
                    study_ids, condition, max_results=size, page_token=token, **options
                )
            )

    def lock(self, name: str) -> AbstractContextManager[object]:
        """Held by one process at a time, and freed by the system if that process dies."""
        return FileLock(self.folder / "locks" / f"{name}.lock") if self.writable else nullcontext()

    def all_studies(self) -> list[Study]:
        """The deleted ones too."""
        if self.server:
            from mlflow.entities import ViewType

            found = self.pages(
                lambda client, token: client.search_experiments(ViewType.ALL, PAGE, page_token=token)
            )
            return [_study(experiment) for experiment in found]
        with self.sql() as connection:
            tags: dict[int, dict[str, str]] = {}
            for number, key, value in connection.execute(
                "SELECT experiment_id, key, value FROM experiment_tags"
            ):
                tags.setdefault(number, {})[key] = value
            rows = connection.execute(
                "SELECT experiment_id, name, lifecycle_stage FROM experiments ORDER BY creation_time DESC"
            )
            return [Study(str(n), name, tags.get(n, {}), stage != "active") for n, name, stage in rows]

    def studies(self) -> dict[str, str]:
        """Ids by name."""
        return {study.name: study.id for study in self.all_studies() if not study.deleted}

    def study(self, name: str) -> Study:
        """The study of this name, created if it is new."""
        tags = {
            "mlflow.experimentKind": "custom_model_development",  # keeps the interface on training runs
            "mlflow.note.content": STUDY_NOTE,
        }
        if not self.is_served:
            tags[IN_OWN_STORE if self.server else IN_STORE] = "true"
        place = None if self.is_served else self.artifacts.as_uri()

        def found_or_made(client: Any) -> Study:
            if known := client.get_experiment_by_name(name):
                return _study(known)
            with self.lock("store"):
                known = client.get_experiment_by_name(name)
                return (
                    _study(known) if known else Study(client.create_experiment(name, place, tags), name, tags)
                )

        study = self.ask(found_or_made)
        if study.deleted:
            raise UserError(f"{self.deleted('study', name)} Or choose another name with study=.")
        return study

    def study_id(self, study: str) -> str:
        return self.study(study).id

    def deleted(self, kind: str, name: str) -> str:
        """The advice for a deleted study or run."""
        command = self.command("restore", name)
        return f"The {kind} '{name}' was deleted in MLflow. Bring it back with `{command}`."

    def command(self, *words: str) -> str:
        """An eegplat command for this store, ready to paste."""
        here = Path.cwd()
        folder = self.folder.relative_to(here) if self.folder.is_relative_to(here) else self.folder
        default = absolute(os.environ.get("EEGPLAT_STORE") or "eegplat-store")
        return command_line(["eegplat", *words, *([] if self.folder == default else ["--store", folder])])

    def new_attempt(self) -> str:
        """A name for a run's folder under `running`."""
        return self.attempt_of(uuid.uuid4().hex)

    def attempt_of(self, provisional_id: str) -> str:
        return f"{self._destination}-{provisional_id}"

    def check_exists(self) -> None:
        """Reading never creates a store."""
        if not self.server and not self._database.exists():
            raise UserError(
                f"There are no runs in {self.folder}. Start with `eegplat run`, or name another --store."
            )

    def close_orphans(self) -> None:
        """Mark as KILLED the runs whose process is gone. Each live one holds the lock beside its folder."""
        if not self.writable:
            return
        for folder in list(self.running.glob(f"{self._destination}-{'[0-9a-f]' * 32}/")):
            try:
                with FileLock(folder.with_suffix(".lock"), blocking=False):
                    if folder.exists():  # or else its run has just handed in its result
                        self._kill(folder.name)
                    shutil.rmtree(folder, ignore_errors=True)
            except Timeout:
                continue
            folder.with_suffix(".lock").unlink(missing_ok=True)

    @contextmanager
    def plain_errors(self) -> Iterator[None]:
        from mlflow.exceptions import MlflowException
        from requests import RequestException
        from sqlalchemy.exc import SQLAlchemyError

        try:
            yield
        except (MlflowException, SQLAlchemyError, RequestException) as error:
            kind = Unreachable if self.server and is_outage(error) else UserError
            cause = str(error).split("[SQL")[0].strip()[:400]
            raise kind(redacted(f"The {self} cannot be used: {cause}")) from None

    def _kill(self, attempt: str) -> None:
        condition = f"tags.attempt = '{attempt}' AND attributes.status = 'RUNNING'"
        for run in list(self.search(list(self.studies().values()), condition)):
            self.ask(methodcaller("set_terminated", run.info.run_id, "KILLED"))

    def _prepare(self) -> None:
        """Make or upgrade the database, and tell it where it lies. Two processes at once would crash."""
        if self._prepared:
            return
        with self.lock("store"):
            if not self._marker.exists() and self.writable:
                draft = self._marker.with_suffix(".draft")
                draft.write_text(json.dumps({"format": STORE_FORMAT}))
                draft.replace(self._marker)
            if not self.server and not self._database.exists():
                self._create()
            elif not self.server:
                database.upgrade(self._database)
                if self.writable:
                    with database.connected(self._database) as connection:
                        follow_move(connection, self.artifacts)
        other = _sqlite_file(self.server)
        if other and other.name == self._database.name and other.with_name(self._marker.name).exists():
            Store(other.parent)._prepare()
        self._prepared = True

    def _create(self) -> None:
        from mlflow import MlflowClient

        with self.plain_errors():
            database.create(self._database)
            MlflowClient(self.uri).get_experiment("0")
        with database.connected(self._database) as connection:
            claim_default(connection, self.artifacts)


def check_format(found: int, known: int, what: str) -> None:
    if found > known:
        raise UserError(
            f"{what} has format {found}, and this eegplat reads up to format {known}. Upgrade eegplat."
        )


def _study(experiment: Any) -> Study:
    deleted = experiment.lifecycle_stage != "active"
    return Study(experiment.experiment_id, experiment.name, experiment.tags, deleted)


def _sqlite_file(uri: str) -> Path | None:
    return Path(unquote(uri.removeprefix("sqlite:///"))).resolve() if uri.startswith("sqlite:///") else None


def _split_login(uri: str) -> tuple[str, dict[str, str]]:
    """A server's URI without its login, so that no message can quote it, and MLflow's variables for that."""
    if not (parts := re.fullmatch(r"(https?://)([^/:]*):(?!\d+/)(.*)@(.*)", uri)):
        return uri, {}
    login = {"MLFLOW_TRACKING_USERNAME": unquote(parts[2]), "MLFLOW_TRACKING_PASSWORD": unquote(parts[3])}
    return parts[1] + parts[4], login
