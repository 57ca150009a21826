"""The tags that eegplat reads. MLflow's interface lets a user edit any tag, but no param, metric or file."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from eegplat.errors import UserError
from eegplat.tracking.index import RunEntry
from eegplat.tracking.table_scores import columns_of
from eegplat.tracking.table_scores import headline_of as headline_of

NEEDED = ("method", "cohort", "data_digest", "leaky", "simulated")
#: Warnings, which an edit can add but never take away.
FLAGS = ("leaky", "simulated", "adapted")
#: In MLflow, a leaky run's name also starts with this, since a narrow column cuts off its end.
LEAKY_MARK = "LEAKY: "
_LEAKY = " (leaky)"


def is_ours(run: RunEntry) -> bool:
    """A store may hold the runs of other tools too."""
    return "store_format" in run.tags or {"max_table_gb", "window.seconds"} <= run.params.keys()


def has_result(run: RunEntry) -> bool:
    return run.status == "FINISHED" and bool(headline_of(run.metrics)) and is_ours(run)


def format_of(run: RunEntry) -> int:
    stated = run.tags.get("store_format", "")
    return int(stated) if stated.isdecimal() else 1


def is_renamed(name: str, tags: Mapping[str, str]) -> bool:
    """Whether this is another name than the one that eegplat gave the run."""
    given = f"{tags.get('method')} on {tags.get('cohort')}"
    given += " (adapted)" * (tags.get("adapted") == "true")
    name = name.removeprefix(LEAKY_MARK).removesuffix(_LEAKY)
    return not (name == given or (len(name) > 200 and f"{given}{_LEAKY}".startswith(name)))


def whole_tags(run: RunEntry, provenance: Callable[[], Mapping[str, Any]]) -> Mapping[str, str]:
    """The run's tags, with those put back that were deleted, made meaningless, or robbed of a warning."""
    tags = {key: value for key, value in run.tags.items() if value}
    for flag in FLAGS:
        if tags.get(flag) not in ("true", "false"):
            tags.pop(flag, None)
    if run.name.endswith(_LEAKY) or columns_of(run.params).leaky in run.metrics:
        tags["leaky"] = "true"
    if all(key in tags for key in NEEDED) and not _may_hide_a_warning(run, tags):
        return tags
    facts: Mapping[str, Any] = {}
    with suppress(UserError):
        facts = provenance()
    original = _inferred(run, facts) | facts.get("tags", {})
    return original | tags | {flag: "true" for flag in FLAGS if original.get(flag) == "true"}


def _may_hide_a_warning(run: RunEntry, tags: Mapping[str, str]) -> bool:
    """Reading every run's provenance would be slow. From 0.3.0 on, a metric tells whether a run is leaky."""
    if tags["simulated"] == "false" and "simulated" in tags["cohort"] + run.params.get("dataset", ""):
        return True
    if tags.get("adapted") != "true" and run.params.get("transform", "none") != "none":
        return True
    if tags["leaky"] == "true" or columns_of(run.params).are_in(run.metrics):
        return False
    return (
        is_renamed(run.name, tags)
        or run.params.get("protocol", "").startswith("window")
        or "LEAKY" in tags.get("mlflow.note.content", "")
    )


def _inferred(run: RunEntry, facts: Mapping[str, Any]) -> dict[str, str]:
    """For a run of eegplat 0.1.0, which kept no copy of its tags."""
    method, on, cohort = run.name.removeprefix(LEAKY_MARK).removesuffix(_LEAKY).partition(" on ")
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
