"""What runs, methods and cohorts are called."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from eegplat.cohorts.cohort import Cohort
from eegplat.configuration.settings import LOGISTICS, Config, Settings, as_typed, flat

#: What a run of an earlier release did where its config has no such option.
IMPLIED: dict[str, Any] = {
    "balance": True,
    "learn_threshold": False,
    "transform": "none",
    "cohorts": "none",
    "target": None,
    "predictors": [],
    "conditions.by": None,
    "conditions.combine": "side_by_side",
    "conditions.order": [],
}


def method_name(config: Config, asked: Collection[str]) -> str:
    """`spectrum svm C=10.0`, or `ocd_emd classifier=cfnn`: what is done, whatever the cohort."""
    if config["method"]:
        return str(config["method"])
    values = flat(config)
    unsaid = {*LOGISTICS, "dataset", "test_dataset", "experiment", "audit", "permutations", "learning_curve"}
    unsaid |= {"skip_unreadable", "method", "reliance", "cohorts"}
    changes = [key for key in values if key in asked and key.partition(".")[0] not in unsaid]
    if config.get("target") and "target" not in changes:
        changes.append("target")
    words, learner = [config["experiment"]], "regressor" if config.get("target") else "classifier"
    if not config["experiment"]:
        words = [
            "+".join(config["features"]),
            *config.get("transform", ()),
            *config["selector"],
            config[learner]["name"],
        ]
        changes = [key for key in changes if key not in ("features", "transform", "selector", learner)]
    return " ".join(
        [*filter(None, words), *(f"{setting_name(key)}={as_typed(values[key])}" for key in changes)]
    )


def setting_name(key: str) -> str:
    """An option as a method's name has it: `C` for `classifier.C`."""
    return re.sub(r"^(classifier|regressor|features|transform|selector|preprocessing|protocol)\.", "", key)


def distinct_names(names: Sequence[str]) -> tuple[str, list[str]]:
    """What all these method names share, and each name without it.

    A name that would be left empty keeps its recipe or pipeline.
    """
    if len(set(names)) < 2:
        return "", list(names)
    parts = [re.split(r" (?=[\w.]+=)", name) for name in names]
    shared = [part for part in parts[0] if all(part in others for others in parts)]
    own = [[part for part in each if part not in shared] or each[:1] for each in parts]
    return " ".join(shared), [" ".join(each) for each in own]


def cohort_title(settings: Settings, group: str, cohort: Cohort) -> str:
    """The cohort's name, with the options that the user set, except paths."""
    step = settings.datasets[group]
    is_named = group.startswith("cohorts.")
    name = group.removeprefix("cohorts.") if is_named else cohort.title or step.name
    if cohort.simulated and "simulated" not in name:
        name = f"simulated {name}"
    if is_named:
        return name
    options = [key.removeprefix(f"{group}.") for key in settings.asked if key.startswith(f"{group}.")]
    shown = [
        key for key in options if not cohort.title and not isinstance(getattr(step.plugin, key), Path | bool)
    ]
    return " ".join([name, *(f"{key}={as_typed(settings.config[group][key])}" for key in shown)])
