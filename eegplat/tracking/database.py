"""The SQLite file of a local store: creating it, upgrading it, and correcting its paths after a move."""

import os
import re
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

from eegplat.errors import UserError
from eegplat.messages.notices import notice

#: The tag of an experiment whose artifacts eegplat put in the store's `artifacts` folder.
IN_STORE = "eegplat.artifacts_in_store"
PLACES = [
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
]


def database_uri(file: Path) -> str:
    """SQLAlchemy decodes the path, so an unquoted `?` or `%20` would open another file."""
    from sqlalchemy import make_url

    for path in (file.as_posix(), quote(file.as_posix(), safe="/: ")):
        if make_url(f"sqlite:///{path}").database == file.as_posix():
            return f"sqlite:///{path}"
    raise UserError(f"The store's path, {file.parent}, cannot hold a `?`. Choose another with store=.")


@contextmanager
def connected(file: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(file, timeout=60)) as connection:
            yield connection
    except sqlite3.DatabaseError as error:
        raise UserError(f"The store's database {file} cannot be used: {error}.") from error


def create(file: Path) -> None:
    """The caller holds the store's lock."""
    from mlflow.store.db import utils

    _replace(file, utils._initialize_tables)


def upgrade(file: Path) -> None:
    """Make the database fit this MLflow, if it does not. The caller holds the store's lock."""
    with connected(file) as connection:
        [[schema]] = connection.execute("SELECT coalesce(max(version_num), 'none') FROM alembic_version")
    if _is_latest(schema):
        return
    from mlflow.store.db import utils

    if schema == utils._get_latest_schema_revision():
        return
    backup = file.with_suffix(f".{schema}.db")
    shutil.copy(file, backup)
    try:
        _replace(file, utils._upgrade_db)
    except Exception as error:
        backup.unlink()
        raise UserError(
            f"{file} was written by a newer MLflow than this one. Upgrade mlflow. ({error})"
        ) from error
    notice(
        f"Upgraded the store's database for this version of MLflow; the old one is kept as {backup}",
        code="store_upgraded",
    )


@cache
def _is_latest(schema: str) -> bool:
    """Without the seconds that MLflow's import takes: one migration makes the schema, and none follows it."""
    package = find_spec("mlflow")
    scripts = Path((package and package.origin) or "").parent.glob("store/db_migrations/versions/*.py")
    mention = re.compile(rf"^(down_)?revision\b[^=\n]*=[^=]*?[\"']{re.escape(schema)}[\"']", re.MULTILINE)
    return [found for script in scripts for found in mention.findall(script.read_text("utf-8"))] == [""]


def _replace(file: Path, migrate: Callable[[Any], None]) -> None:
    """Migrations are not transactions, so they run on a copy, where being cut off does no harm."""
    from sqlalchemy import create_engine, event

    draft = file.with_suffix(".draft")
    for stale in (draft, draft.with_suffix(".draft-journal")):
        stale.unlink(missing_ok=True)
    if file.exists():
        shutil.copy(file, draft)
    engine = create_engine(database_uri(draft))
    event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous=OFF"))
    try:
        migrate(engine)
    finally:
        engine.dispose()
    with draft.open("rb+") as written:
        os.fsync(written.fileno())
    draft.replace(file)


def follow_move(connection: sqlite3.Connection, artifacts: Path) -> None:
    """Point at this folder whatever lay in the store's earlier ones. All else stays where it is."""
    here = artifacts.as_uri()
    for earlier in _earlier_places(connection, artifacts):
        with connection:
            for table, column in PLACES:
                for old, new in [(earlier, here), (str(local_path(earlier) or earlier), str(artifacts))]:
                    connection.execute(
                        f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                        f"WHERE substr(replace({column}, '\\', '/') || '/', 1, length(:old) + 1) "
                        "= replace(:old, '\\', '/') || '/' "
                        f"AND substr({column}, 1, length(:new) + 1) != :new || '/'",
                        {"old": old, "new": new},
                    )


def claim_default(connection: sqlite3.Connection, artifacts: Path) -> None:
    """In a new store. MLflow would keep the artifacts of its Default experiment in the current folder."""
    with connection:
        connection.execute(
            "UPDATE experiments SET artifact_location = ? WHERE experiment_id = 0", [artifacts.as_uri()]
        )
        connection.execute(
            "INSERT OR IGNORE INTO experiment_tags (key, value, experiment_id) VALUES (?, 'true', 0)",
            [IN_STORE],
        )


def local_path(uri: str) -> Path | None:
    """The folder that an artifact URI names, if it is one of this machine."""
    parts = urlsplit(uri)
    if parts.scheme == "file":
        return Path(url2pathname(f"//{parts.netloc}{parts.path}" if parts.netloc else parts.path))
    return Path(uri) if len(parts.scheme) < 2 else None  # one letter is a drive


def _earlier_places(connection: sqlite3.Connection, artifacts: Path) -> set[str]:
    """Studies tell by their tag. Those of eegplat 0.1.0 have none, and tell by the runs found here."""
    here = artifacts.as_uri()
    tagged = connection.execute(
        "SELECT artifact_location FROM experiments JOIN experiment_tags USING (experiment_id) WHERE key = ?",
        [IN_STORE],
    )
    places = {place for (place,) in tagged}
    strays = connection.execute(
        "SELECT run_uuid, artifact_uri FROM runs WHERE substr(artifact_uri, 1, length(:here)) != :here",
        {"here": f"{here}/"},
    )
    places |= {
        uri.removesuffix(f"/{run}/artifacts")
        for run, uri in strays.fetchall()
        if uri.startswith("file:") and uri.endswith(f"/{run}/artifacts") and (artifacts / run).is_dir()
    }
    return places - {here}
