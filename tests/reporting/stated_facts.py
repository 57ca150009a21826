"""What a Methods section must and must not say, worked out from a run's config without the report's code."""

import re

PROTOCOLS = {
    "subject_kfold": "{folds}-fold cross-validation by subject",
    "window_kfold": "{folds}-fold cross-validation by window",
    "subject_holdout": "% of the subjects",
    "window_holdout": "% of the windows",
    "leave_one_subject_out": "each subject in turn",
    "leave_one_site_out": "each {covariate} in turn",
    "across_cohorts": "each cohort in turn",
    "cross_cohort": "testing on the second",
}
NETWORKS = ("eegnet", "shallow_convnet", "torch")
#: Options that change no result, or that a section states in other words.
UNSTATED = {"max_rows", "device", "seed", "backend", "delay", "max_columns", "min_subjects"}
SHARES = {"validation", "variance", "max_share"}


def unstated(config, text):
    """List each fact of the config that the text lacks, and each claim in it that the config contradicts."""
    learner, protocol = config.get("regressor") or config["classifier"], config["protocol"]
    is_table = not config["features"] and learner["name"] not in NETWORKS
    claims = {
        PROTOCOLS[protocol["name"]].format(**protocol): True,
        f"(seed {config['seed']})": True,
        "were standardised": learner["name"] not in NETWORKS,
        "No features were computed": learner["name"] in NETWORKS,
        "ready table": is_table,
        "No subject was on both sides": not protocol["name"].startswith("window"),
        "The classes were given equal weight": config["balance"] and not config.get("target"),
        "balanced accuracy": not config.get("target"),
        "The regressor": bool(config.get("target")),
        "regressed out": bool(config["regress"]),
        "grid search": config["tune"],
        "the plugin": False,
    }
    if "test_size" in protocol:
        claims[f"{100 * protocol['test_size']:g} %"] = True
    if protocol.get("repeats", 1) > 1:
        claims[f"repeated {protocol['repeats']} times"] = True
    if not is_table:
        window = config["window"]
        claims[f"windows of {window['seconds']:g} s"] = True
        claims["without overlap"] = not window["overlap"] and not window["events"]
        claims["not preprocessed"] = not config["preprocessing"]
    faults = [
        f"{'lacks' if true else 'claims'} {claim!r}"
        for claim, true in claims.items()
        if (claim in text) != true
    ]
    steps = [
        own
        for kind in ("preprocessing", "features", "transform", "selector")
        for own in config.get(kind, {}).values()
    ]
    numbers = set(re.findall(r"\d+(?:\.\d+)?(?:e-\d+)?", text))
    for options in steps if config["tune"] else [*steps, learner]:
        idle = {"min_probability"} if options.get("labeller") == "rules" else set()
        for key, value in options.items():
            if type(value) in (int, float) and key not in UNSTATED | idle:
                faults += [f"lacks {key} = {value}"] * (
                    f"{value * (100 if key in SHARES else 1):g}" not in numbers
                )
        for name, (low, high) in (options.get("bands") or {}).items():
            if name in (options.get("measures") or [name]):
                faults += [f"lacks the band {name}"] * (f"{name} ({low:g}\N{EN DASH}{high:g} Hz)" not in text)
    return faults + re.findall(r"\w=\w|\bNone\b|\bnan\b| \.|\.\.|\{|`", text)
