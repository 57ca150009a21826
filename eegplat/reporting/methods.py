"""A methods paragraph, written from a run's config."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from eegplat.configuration.settings import as_typed
from eegplat.evaluation.tuning import INNER_FOLDS
from eegplat.registry.discovery import CHAINED, Registry
from eegplat.statistics.intervals import RESAMPLES
from eegplat.tracking.run_artifacts import RunArtifacts

_PROTOCOLS = {
    "subject_kfold": "stratified {folds}-fold cross-validation by subject",
    "leave_one_subject_out": "leaving out each subject in turn",
    "subject_holdout": "holding out a stratified {percent:g} % of the subjects",
    "leave_one_site_out": "leaving out the subjects of each {covariate} in turn",
    "window_kfold": "stratified {folds}-fold cross-validation by window",
    "window_holdout": "holding out a stratified {percent:g} % of the windows",
    "cross_cohort": "training on the first cohort and testing on the second",
}


def methods_paragraph(artifacts: RunArtifacts, plugins: Registry) -> str:
    """Each plugin is described by the first line of its docstring, if it is at hand."""
    return " ".join([*_data(artifacts, plugins), *_learning(artifacts, plugins), *_scoring(artifacts)])


def _data(artifacts: RunArtifacts, plugins: Registry) -> Iterator[str]:
    config, provenance, metrics = artifacts.config, artifacts.provenance, artifacts.run.metrics
    classes = _and(f"{count} labelled {name}" for name, count in provenance["subjects"].items())
    subjects = f"{metrics['n_subjects']:.0f} {'simulated ' * artifacts.simulated}subjects ({classes})"
    yield f"We analysed {metrics['n_recordings']:.0f} recordings of {subjects}"
    yield f"from the data set {artifacts.run.tags['cohort']}."
    if provenance["labels_vary"]:
        yield "Labels could vary within a subject."
    if excluded := len(provenance["excluded"]):
        what = "recording or file" if excluded == 1 else "recordings or files"
        yield f"We excluded {excluded} further {what}."
    size = f"{metrics['n_features']:.0f} features"
    if not (signals := provenance["signals"]):
        yield f"The {size} came from a ready table of {metrics['n_windows']:.0f} rows."
        return
    rates = _and(f"{rate:g}" for rate in signals["rates"])
    uncalibrated = "" if signals["calibrated"] else ", with uncalibrated amplitudes"
    yield f"The signals had {len(signals['channels'])} channels sampled at {rates} Hz{uncalibrated}."
    steps = _steps(artifacts, plugins, "preprocessing")
    yield (
        f"Each recording was preprocessed alone, by {', then '.join(steps)}."
        if steps
        else "They were not preprocessed."
    )
    window = config["window"]
    placing = f"with {100 * window['overlap']:g} % overlap" if window["overlap"] else "without overlap"
    if window["events"]:
        placing = f"starting {window['offset']:g} s from each of the events {_and(window['events'])}"
    yield f"The recordings gave {metrics['n_windows']:.0f} windows of {window['seconds']:g} s, {placing}."
    yield f"Each was described by {size} from {_and(_steps(artifacts, plugins, 'features'))}."


def _learning(artifacts: RunArtifacts, plugins: Registry) -> Iterator[str]:
    regressed = artifacts.config["regress"]
    yield "Within each training fold, features were standardised and missing values set to the training mean."
    if regressed:
        yield f"The effect of {_and(regressed)} was regressed out in the same fold."
    if selectors := _steps(artifacts, plugins, "selector"):
        yield f"The features were then reduced, in the same fold, by {', then '.join(selectors)}."
    yield f"The classifier was {_steps(artifacts, plugins, 'classifier')[0]}."
    yield (
        "The classes were given equal weight."
        if artifacts.balanced
        else "Every training window had the same weight: the classes were not rebalanced."
    )
    unit = "window" if artifacts.config["protocol"]["name"].startswith("window") else "subject"
    if artifacts.choices["final"].get("class_factors"):
        yield f"The threshold between the classes was learnt on inner folds by {unit} of each training fold,"
        yield "so that equal classes would be named equally often."
    if tuned := artifacts.choices["final"]["tuned"]:
        yield f"Within each training fold, a grid search in {INNER_FOLDS} inner folds by {unit}"
        yield f"chose {_and(tuned)}."


def _scoring(artifacts: RunArtifacts) -> Iterator[str]:
    protocol, libraries = artifacts.config["protocol"], artifacts.provenance["libraries"]
    how = _PROTOCOLS[protocol["name"]].format(**protocol, percent=100 * protocol.get("test_size", 0))
    repeated = f", repeated {artifacts.repeats} times" * (artifacts.repeats > 1)
    yield f"Performance was estimated by {how}{repeated} (seed {artifacts.config['seed']})."
    yield (
        "Windows of the same subject were on both sides of a split, so the scores do not hold for new people."
        if artifacts.run.leaky
        else "No subject was on both sides of a split."
    )
    yield f"Each tested {artifacts.voter} cast one vote, the mean of its windows' class probabilities."
    averaged = " within a repeat and are averaged over repeats" * (artifacts.repeats > 1)
    sites = artifacts.run.metrics.get("n_sites_scored", 0)
    yield (
        f"Scores are means over the {sites:.0f} sites that held every class; their 95 % intervals "
        f"predict the score at a new site, from the variance between sites and {RESAMPLES} bootstrap "
        "resamples of subjects."
        if sites > 1
        else f"Scores pool the test votes{averaged}{' of the one site with every class' * (sites == 1)}; "
        f"their 95 % intervals are Wilson intervals on the variance of {RESAMPLES} bootstrap resamples of "
        "subjects, widened for the dependence between folds."
    )
    if "audit/permutation_p" in artifacts.run.metrics:
        yield f"The score was tested against {artifacts.config['permutations']} permutations of the labels."
    used = _and(f"{name} {libraries[name.lower()]}" for name in ("eegplat", "MNE", "scikit-learn"))
    yield f"The analysis used {used}."


def _steps(artifacts: RunArtifacts, plugins: Registry, kind: str) -> list[str]:
    """`name (summary; option=value, ...)` for each plugin of a kind, without the options that were tuned."""
    chosen: Mapping[str, Mapping[str, Any]] = artifacts.config[kind]
    if kind not in CHAINED:
        chosen = {artifacts.config[kind]["name"]: chosen}
    phrases = []
    for name, options in chosen.items():
        prefix = f"{kind}.{name}." if kind in CHAINED else f"{kind}."
        fixed = ", ".join(
            f"{key}={as_typed(value).replace(',', ', ')}"
            for key, value in options.items()
            if key != "name"
            and value not in (None, [])
            and prefix + key not in artifacts.choices["final"]["tuned"]
        )
        details = "; ".join(filter(None, [_summary(plugins, kind, name), fixed]))
        phrases.append(f"{name} ({details})" if details else name)
    return phrases


def _summary(plugins: Registry, kind: str, name: str) -> str:
    if (plugin := plugins.of_kind(kind).get(name)) is None:
        return ""
    line = (plugin.cls.__doc__ or "").strip().partition("\n")[0].replace("`", "").rstrip(".")
    if not line or line.startswith(f"{plugin.cls.__name__}("):  # a dataclass's stand-in for a docstring
        return ""
    return f"\N{LEFT DOUBLE QUOTATION MARK}{line}\N{RIGHT DOUBLE QUOTATION MARK}"


def _and(items: Iterable[str]) -> str:
    *others, last = list(items) or [""]
    return f"{', '.join(others)} and {last}" if others else last
