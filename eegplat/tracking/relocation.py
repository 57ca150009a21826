"""Following a store that was moved or copied. MLflow keeps absolute paths."""

import sqlite3
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

#: The tag of an experiment whose artifacts eegplat put in the store's `artifacts` folder.
IN_STORE = "eegplat.artifacts_in_store"
PLACES = [
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
]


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
