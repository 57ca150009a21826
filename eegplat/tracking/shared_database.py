"""Several stores whose MLFLOW_TRACKING_URI names one database, with no server to hold the artifacts.

MLflow puts all artifacts of a study where its first run's are, and that is the first user's store.
"""

from typing import Literal

from eegplat.tracking.database import IN_STORE, local_path
from eegplat.tracking.store import IN_OWN_STORE, Store, Study

#: The columns of the id and of the artifacts' URI, by table.
_COLUMNS = {"runs": ("run_uuid", "artifact_uri"), "logged_models": ("model_id", "artifact_location")}


def own_place(store: Store, study: Study, table: Literal["runs", "logged_models"], key: str, uri: str) -> str:
    """The URI for the artifacts of a new run or model, which MLflow has put at `uri`.

    If that is in another store, the database is told to look in this one. A place that somebody chose for
    the study, such as a shared folder, is kept.
    """
    place = local_path(uri) if store.is_database else None
    if place is None:
        return uri
    inside = f"{'models/' if table == 'logged_models' else ''}{key}/artifacts"
    own = f"{store.artifacts.as_uri()}/{inside}"
    other = place.parents[inside.count("/") + 1 :][:1]
    in_a_store = study.tags.keys() & {IN_STORE, IN_OWN_STORE} or any(
        (folder / "store.json").exists() for folder in other
    )
    if uri == own or not in_a_store:
        return uri
    from sqlalchemy import NullPool, create_engine, text

    identity, column = _COLUMNS[table]
    with store.plain_errors(), create_engine(store.uri, poolclass=NullPool).begin() as connection:
        statement = text(f"UPDATE {table} SET {column} = :own WHERE {identity} = :key")
        connection.execute(statement, {"own": own, "key": key})
    return own
