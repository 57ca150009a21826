"""Finding the runs of a store, and restoring those that were deleted in MLflow."""

import re
from collections.abc import Iterable, Sequence
from operator import methodcaller
from pathlib import Path

from eegplat.errors import UserError, listed, unknown
from eegplat.messages.notices import notice
from eegplat.tracking.delivery import send_waiting
from eegplat.tracking.index import FEW, Query, RunEntry, select
from eegplat.tracking.invocation import current_sweep
from eegplat.tracking.outbox import Parcel, damage_of, folders, receipts, waiting
from eegplat.tracking.store import Store, Study, Unreachable
from eegplat.tracking.stored_run import StoredRun as StoredRun
from eegplat.tracking.stored_run import stored_run
from eegplat.tracking.tags import LEAKY_MARK, has_result, is_ours

ID_START = re.compile("[0-9a-f]{1,32}")


def finished_runs(store: Store, studies: Sequence[str] = ()) -> list[StoredRun]:
    """Those of the named studies, or of all; the newest first."""
    known = {study.name: study for study in open_studies(store)}
    for name in studies:
        if name not in known:
            raise unknown("study", name, {name for name in known if not known[name].deleted} - {"Default"})
        if known[name].deleted:
            raise UserError(store.deleted("study", name))
    names = {known[name].id: name for name in studies or known if not known[name].deleted}
    runs = []
    for run in filter(has_result, select(store, list(names), Query(finished=True))):
        try:
            runs.append(stored_run(store, run, names[run.study_id]))
        except UserError as error:
            notice(f"{error} It is left out", code="run_left_out", fields={"cause": error})
    return runs


def find_run(store: Store, wanted: str) -> StoredRun:
    """By its id, the start of its id, or its name; `latest` is the newest FINISHED run."""
    is_id = ID_START.fullmatch(wanted)
    try:
        if is_id and current_sweep() and (kept := _kept(store, wanted)):
            return kept
        studies = open_studies(store)
    except Unreachable:
        if is_id and (kept := _kept(store, wanted)):
            return kept
        raise
    names = {study.id: study.name for study in studies if not study.deleted}
    if wanted == "latest":
        newest = filter(has_result, select(store, list(names), Query(finished=True), FEW))
        matches = [run] if (run := next(newest, None)) else []
    else:
        matches = _called(store, list(names), wanted)
    finished = [run for run in matches if has_result(run)]
    if finished[1:]:
        raise UserError(
            f"'{wanted}' fits several runs: {listed(run.run_id for run in finished)}. Give an id."
        )
    if finished:
        return stored_run(store, finished[0], names[finished[0].study_id])
    if is_id and (parcels := waiting(store, wanted)):
        return _from_parcel(store, parcels[0])
    if matches:
        raise UserError(f"The run {wanted} is {matches[0].status}, so it holds no result. Run it again.")
    if gone := deleted_runs(store, studies, wanted):
        study = next(study for study in studies if study.id == gone[0].study_id)
        raise UserError(store.deleted(*(("study", study.name) if study.deleted else ("run", gone[0].run_id))))
    raise UserError(f"The {store} has no run '{wanted}'. `eegplat compare` lists the runs' ids.")


def runs_at_hand(wanted: Iterable[tuple[str | Path, str]]) -> list[StoredRun]:
    """A sweep's runs, by store folder and id, as far as they can be had while the server is down."""
    stores: dict[str | Path, Store] = {}
    runs, unreachable = [], set()
    for folder, run_id in wanted:
        store = stores.get(folder) or stores.setdefault(folder, Store(folder))
        if kept := _kept(store, run_id):
            runs.append(kept)
            continue
        if folder not in unreachable:
            try:
                runs.append(find_run(store, run_id))
                continue
            except Unreachable:
                unreachable.add(folder)
        notice(
            f"A run of an earlier start is left out, since the {store} does not answer",
            example=run_id[:8],
            code="earlier_run_left_out",
        )
    return runs


def finished_like(store: Store, study: str, fingerprint: str) -> str | None:
    """The id of a finished run with the same config, data and code. If the server is down, `send` checks."""
    for parcel in waiting(store):
        is_alike = parcel.study == study and parcel.tags.get("fingerprint") == fingerprint
        if is_alike and not damage_of(parcel.folder):
            return parcel.folder.name
    try:
        known = None if store.server else store.studies().get(study)
        query = Query(tag=("fingerprint", fingerprint), finished=True)
        return next((run.run_id for run in select(store, [known or store.study_id(study)], query, FEW)), None)
    except Unreachable:
        return None


def open_studies(store: Store) -> list[Study]:
    """All studies, the deleted ones too, after finishing what earlier commands left undone."""
    store.check_exists()
    studies = store.all_studies()
    store.close_orphans()
    if not folders(store):
        return studies
    send_waiting(store)
    return store.all_studies()


def deleted_runs(store: Store, studies: Sequence[Study], wanted: str) -> list[RunEntry]:
    return _called(store, [study.id for study in studies], wanted, deleted=True)


def _called(store: Store, study_ids: list[str], wanted: str, deleted: bool = False) -> list[RunEntry]:
    """Our runs with this name or start of an id. A provisional id counts too."""
    if not wanted:
        return []
    is_id = ID_START.fullmatch(wanted)
    starts = {wanted, *(parcel.run_id for parcel in receipts(store, wanted))} if is_id else ()
    queries = [Query(id_start=start, deleted=deleted) for start in starts]
    if not (is_id and len(wanted) == 32):
        queries += [Query(name=name, deleted=deleted) for name in (wanted, LEAKY_MARK + wanted)]
    found = {run.run_id: run for query in queries for run in select(store, study_ids, query)}
    return list(filter(is_ours, found.values()))


def _kept(store: Store, id_start: str) -> StoredRun | None:
    parcels = waiting(store, id_start) or receipts(store, id_start)
    return _from_parcel(store, parcels[0]) if len(parcels) == 1 else None


def _from_parcel(store: Store, parcel: Parcel) -> StoredRun:
    return StoredRun(
        store=store,
        run_id=parcel.folder.name if parcel.folder.parent == store.outbox else parcel.run_id,
        name=parcel.name,
        study=parcel.study,
        study_id=parcel.study_id,
        params=parcel.params,
        metrics=parcel.last_metrics,
        tags=parcel.tags,
        artifact_uri=parcel.artifact_uri or parcel.artifacts.as_uri(),
        parcel=parcel,
    )


def restore(store: Store, wanted: str) -> str:
    """A study by its name, with all its runs, or a run by its id or name. Returns what was restored."""
    studies = open_studies(store)
    if not store.server:
        store.check_writable()
    gone = {study.name: study.id for study in studies if study.deleted}
    if wanted in gone:
        store.ask(methodcaller("restore_experiment", gone[wanted]))
        return f"the study '{wanted}'"
    runs = deleted_runs(store, studies, wanted)
    if not runs:
        known = f" The deleted studies are {listed(gone)}." if gone else ""
        raise UserError(f"The {store} has no deleted study or run '{wanted}'.{known}")
    if runs[1:]:
        raise UserError(f"'{wanted}' fits several runs: {listed(run.run_id for run in runs)}. Give an id.")
    for name, study_id in gone.items():
        if study_id == runs[0].study_id:
            raise UserError(store.deleted("study", name))
    store.ask(methodcaller("restore_run", runs[0].run_id))
    return f"the run {runs[0].run_id}"
