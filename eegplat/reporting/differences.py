"""The options in which stored runs differ."""

from collections.abc import Sequence

from eegplat.configuration.naming import IMPLIED
from eegplat.configuration.recipes import SINGLE
from eegplat.configuration.settings import LOGISTICS, as_typed
from eegplat.tracking.runs import StoredRun

#: The value of an option in a run whose plugins do not have it.
UNUSED = "unused"
#: They change no score, so runs that differ in these alone are the same experiment.
_IDLE = (*LOGISTICS, "method", "audit", "permutations", "learning_curve", "reliance")
_PIPELINE = (
    "experiment", "dataset", "test_dataset", "preprocessing", "window", "features", "selector", "classifier",
    "protocol",
)  # fmt: skip


def options_of_run(run: StoredRun) -> dict[str, str]:
    """Each option as one would type it: a list of one is that one."""
    values = {key: as_typed(value) for key, value in IMPLIED.items()} | dict(run.params)
    return {
        key: value[1:-1] if value[:1] + value[-1:] == "[]" and value[2:] and "," not in value else value
        for key, value in values.items()
    }


def differing(options: Sequence[dict[str, str]]) -> list[str]:
    """The keys that tell these runs apart, in the order of the pipeline; never `seed`, nor where data lie.

    What merely follows from another choice does not count: an option must differ between two runs that
    have the same recipe and the same plugin.
    """
    seen: dict[tuple[str | None, ...], str] = {}
    keys = set()
    for values in options:
        for key, value in values.items():
            group, dot, _ = key.partition(".")
            recipe = None if key == "experiment" else values.get("experiment")
            plugin = values.get(group) if dot and group in SINGLE else None
            if seen.setdefault((key, recipe, plugin), value) != value:
                keys.add(key)
    keys -= {*_IDLE, "seed", "dataset.path", "test_dataset.path"}
    return sorted(keys, key=_place)


def _place(key: str) -> tuple[int, str]:
    group = key.partition(".")[0]
    return _PIPELINE.index(group) if group in _PIPELINE else len(_PIPELINE), key
