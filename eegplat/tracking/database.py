"""The SQLite file behind a local store: creating it and upgrading it."""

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
    notice(f"Upgraded the store's database for this version of MLflow; the old one is kept as {backup}")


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
