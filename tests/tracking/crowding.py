"""A store of thousands of runs, made in a second."""

import shutil
import sqlite3
import uuid
from contextlib import closing


def copy_run(store, run_id, names, study_id=None):
    """A copy of the run under each name, the last being the newest. Returns their ids."""
    copies = [uuid.uuid4().hex for _ in names]
    with closing(sqlite3.connect(store / "mlflow.db")) as database, database:
        for table in ("runs", "params", "latest_metrics", "tags"):
            columns = [row[1] for row in database.execute(f"PRAGMA table_info({table})")]
            changed = {"run_uuid": ":copy", "name": ":name", "start_time": "start_time + :later"}
            changed["artifact_uri"] = "replace(artifact_uri, :run, :copy)"
            changed["experiment_id"] = "coalesce(:study, experiment_id)"
            if table == "tags":
                changed["value"] = "CASE WHEN key IN ('mlflow.runName', 'method') THEN :name ELSE value END"
            values = ", ".join(changed.get(column, column) for column in columns)
            database.executemany(
                f"INSERT INTO {table} SELECT {values} FROM {table} WHERE run_uuid = :run",
                [
                    {"run": run_id, "copy": copy, "name": name, "later": n + 1, "study": study_id}
                    for n, (copy, name) in enumerate(zip(copies, names, strict=True))
                ],
            )
    for copy in copies:
        folder = store / "artifacts" / copy / "artifacts"
        folder.mkdir(parents=True)
        for name in ("predictions.parquet", "config.yaml", "provenance.json"):
            shutil.copy(store / "artifacts" / run_id / "artifacts" / name, folder)
    return copies
