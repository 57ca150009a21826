"""The SQLite file behind a local store: creating it, following it when it moves, and upgrading it."""

import os
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import quote

from eegplat.errors import UserError
from eegplat.notices import notice


def database_uri(file: Path) -> str:
    """SQLAlchemy decodes the path, so an unquoted `?` or `%20` would open another file."""
    from sqlalchemy import make_url

    for path in (file.as_posix(), quote(file.as_posix(), safe="/: ")):
        if make_url(f"sqlite:///{path}").database == file.as_posix():
            return f"sqlite:///{path}"
    raise UserError(f"The store's path, {file.parent}, cannot hold a `?`. Choose another with store=.")


def prepare(file: Path, artifacts: Path) -> None:
    """Make the database ready for this MLflow and this folder. The caller holds the store's lock."""
    from mlflow.store.db import utils

    if not file.exists():
        _replace(file, utils._initialize_tables)
    try:
        with closing(sqlite3.connect(file, timeout=60)) as connection:
            [[schema]] = connection.execute("SELECT version_num FROM alembic_version")
            _follow_move(connection, artifacts)
    except (sqlite3.DatabaseError, ValueError) as error:
        raise UserError(f"The store's database {file} cannot be used: {error}.") from error
    if schema != utils._get_latest_schema_revision():
        backup = file.with_suffix(f".{schema}.db")
        shutil.copy(file, backup)
        try:
            _replace(file, utils._upgrade_db)
        except Exception as error:
            backup.unlink()
            raise UserError(
                f"{file} was written by a newer MLflow than this one. Upgrade mlflow. ({error})"
            ) from error
        notice(f"Upgraded the store's database for this version of MLflow; the old one is kept as {backup}")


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


def _follow_move(connection: sqlite3.Connection, artifacts: Path) -> None:
    """MLflow keeps absolute paths. Point them at this folder, for the runs whose artifacts are in it."""
    here = artifacts.as_uri()
    runs = connection.execute(
        "SELECT run_uuid FROM runs WHERE artifact_uri != ? || '/' || run_uuid || '/artifacts'", [here]
    )
    moved = [(f"{here}/{run}/artifacts", run) for (run,) in runs.fetchall() if (artifacts / run).is_dir()]
    strays = "FROM experiments WHERE artifact_location != :here"
    if (moved or connection.execute(f"SELECT 1 {strays}", {"here": here}).fetchone()) and os.access(
        artifacts.parent, os.W_OK
    ):
        with connection:
            connection.executemany("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", moved)
            connection.execute("UPDATE experiments SET artifact_location = ?", [here])
