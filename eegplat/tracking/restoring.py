"""Bringing back what was deleted in MLflow's interface."""

from operator import methodcaller

from eegplat.errors import UserError, listed
from eegplat.tracking.runs import deleted_runs, open_studies
from eegplat.tracking.store import Store


def restore(store: Store, wanted: str) -> str:
    """A study by its name, with all its runs, or a run by its id or name. Returns what was restored."""
    studies = open_studies(store)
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
