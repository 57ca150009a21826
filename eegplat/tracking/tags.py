"""The tags that eegplat reads. MLflow's interface lets a user delete any tag, but no param or artifact."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any

from eegplat.errors import UserError
from eegplat.evaluation.targets import TARGETS
from eegplat.tracking.index import RunEntry

NEEDED = ("method", "cohort", "data_digest", "leaky", "simulated")
_LEAKY = " (leaky)"


def is_ours(run: RunEntry) -> bool:
    """A store may hold the runs of other tools too."""
    return "store_format" in run.tags or {"max_table_gb", "window.seconds"} <= run.params.keys()


def has_result(run: RunEntry) -> bool:
    return run.status == "FINISHED" and bool(headline_of(run.metrics)) and is_ours(run)


def headline_of(metrics: Collection[str]) -> str:
    """The metric that a run is ranked by, if it has one. Unlike the tag, this cannot be edited."""
    return next((name for name in TARGETS if name in metrics), "")


def format_of(run: RunEntry) -> int:
    stated = run.tags.get("store_format", "")
    return int(stated) if stated.isdecimal() else 1


def whole_tags(run: RunEntry, provenance: Callable[[], Mapping[str, Any]]) -> Mapping[str, str]:
    """The run's tags, with those put back that were deleted or made meaningless."""
    tags = {key: value for key, value in run.tags.items() if value}
    for flag in ("leaky", "simulated"):
        if tags.get(flag) not in ("true", "false"):
            tags.pop(flag, None)
    if run.name.endswith(_LEAKY):
        tags["leaky"] = "true"
    if all(key in tags for key in NEEDED):
        return tags
    facts: Mapping[str, Any] = {}
    with suppress(UserError):
        facts = provenance()
    return _inferred(run, facts) | facts.get("tags", {}) | tags


def _inferred(run: RunEntry, facts: Mapping[str, Any]) -> dict[str, str]:
    """For a run of eegplat 0.1.0, which kept no copy of its tags."""
    method, on, cohort = run.name.removesuffix(_LEAKY).partition(" on ")
    if not on:  # it was renamed
        method = " ".join(run.params.get(key, "") for key in ("features", "classifier"))
        cohort = run.params.get("dataset", "")
    note = run.tags.get("mlflow.note.content", "")
    by_window = run.params.get("protocol", "").startswith("window")
    leaky = "LEAKY" in note if note.startswith("Balanced accuracy") else by_window
    simulated = "simulated" in run.tags.get("cohort", cohort) or "simulated subjects" in note
    return {
        "method": method,
        "cohort": cohort,
        "data_digest": facts.get("data_digest", run.run_id),
        "leaky": str(leaky).lower(),
        "simulated": str(simulated).lower(),
    }
