"""Searching the runs of a store: in its SQLite file if it is local, and else through MLflow."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import methodcaller
from typing import Any

from eegplat.tracking.store import PAGE, Store

#: The size of a page when the first few runs will do.
FEW = 20


@dataclass(frozen=True, kw_only=True)
class RunEntry:
    """What MLflow holds of a run, apart from its files."""

    run_id: str
    study_id: str
    name: str
    status: str
    artifact_uri: str
    params: Mapping[str, str]
    metrics: Mapping[str, float]
    tags: Mapping[str, str]


@dataclass(frozen=True, kw_only=True)
class Query:
    """All that is given must hold. `id_start` and the value of `tag` go unquoted into a filter."""

    id_start: str = ""
    name: str = ""
    tag: tuple[str, str] | None = None
    finished: bool = False
    deleted: bool = False


def select(store: Store, study_ids: Sequence[str], query: Query, size: int = PAGE) -> Iterator[RunEntry]:
    """The newest first, fetched `size` at a time as they are taken."""
    return (_from_server if store.server else _from_file)(store, study_ids, query, size)


def metric_history(store: Store, run_id: str, metric: str) -> dict[int, float]:
    if store.server:
        points = store.ask(methodcaller("get_metric_history", run_id, metric))
        return dict(sorted((point.step, point.value) for point in points))
    with store.sql() as connection:
        statement = "SELECT step, value FROM metrics WHERE run_uuid = ? AND key = ? ORDER BY step"
        return dict(connection.execute(statement, [run_id, metric]))


def _from_server(store: Store, study_ids: Sequence[str], query: Query, size: int) -> Iterator[RunEntry]:
    from mlflow.entities import ViewType

    conditions = ["attributes.status = 'FINISHED'"] * query.finished
    if query.id_start:
        test = f"= '{query.id_start}'" if len(query.id_start) == 32 else f"LIKE '{query.id_start}%'"
        conditions.append(f"attributes.run_id {test}")
    if query.tag:
        conditions.append(f"tags.{query.tag[0]} = '{query.tag[1]}'")
    if query.name:  # MLflow's filters cannot hold every character, so a wildcard stands in for the odd ones
        pattern = "".join(letter if letter.isalnum() or letter == " " else "_" for letter in query.name)
        conditions.append(f"attributes.run_name LIKE '{pattern}'")
    view = ViewType.DELETED_ONLY if query.deleted else ViewType.ACTIVE_ONLY
    for run in store.search(list(study_ids), " AND ".join(conditions), size, run_view_type=view):
        if query.name in ("", run.info.run_name):
            yield RunEntry(
                run_id=run.info.run_id,
                study_id=run.info.experiment_id,
                name=run.info.run_name,
                status=run.info.status,
                artifact_uri=run.info.artifact_uri,
                params=run.data.params,
                metrics=run.data.metrics,
                tags=run.data.tags,
            )


def _from_file(store: Store, study_ids: Sequence[str], query: Query, size: int) -> Iterator[RunEntry]:
    conditions = {
        f"experiment_id IN ({', '.join(str(int(number)) for number in study_ids)})": True,
        "lifecycle_stage = :stage": True,
        "status = 'FINISHED'": query.finished,
        "run_uuid GLOB :start || '*'": query.id_start,
        "name = :name": query.name,
        "run_uuid IN (SELECT run_uuid FROM tags WHERE key = :key AND value = :value)": query.tag,
    }
    key, value = query.tag or ("", "")
    stage = "deleted" if query.deleted else "active"
    with store.sql() as connection:
        found = connection.execute(
            "SELECT run_uuid, experiment_id, name, status, artifact_uri FROM runs "
            f"WHERE {' AND '.join(text for text, given in conditions.items() if given)} "
            "ORDER BY start_time DESC, run_uuid",
            {"stage": stage, "start": query.id_start, "name": query.name, "key": key, "value": value},
        ).fetchall()
    size = min(size, 500)  # an old SQLite takes at most 999 values
    for first in range(0, len(found), size):
        page = found[first : first + size]
        ids = [row[0] for row in page]
        with store.sql() as connection:
            params, metrics, tags = (
                _values(connection, table, ids) for table in ("params", "latest_metrics", "tags")
            )
        for run_id, study_id, name, status, artifact_uri in page:
            yield RunEntry(
                run_id=run_id,
                study_id=str(study_id),
                name=name,
                status=status,
                artifact_uri=artifact_uri,
                params=params[run_id],
                metrics=metrics[run_id],
                tags=tags[run_id],
            )


def _values(connection: sqlite3.Connection, table: str, run_ids: list[str]) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {run_id: {} for run_id in run_ids}
    defined = " AND NOT is_nan" * (table == "latest_metrics")
    statement = f"SELECT run_uuid, key, value FROM {table} WHERE run_uuid IN ({','.join('?' * len(run_ids))})"
    for run_id, key, value in connection.execute(statement + defined, run_ids):
        found[run_id][key] = value
    return found
