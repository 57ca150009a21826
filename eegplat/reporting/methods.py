"""A Methods section for a paper, written from a run's settings and its plugins' own words."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from eegplat.configuration.settings import as_typed
from eegplat.evaluation.tuning import INNER_FOLDS
from eegplat.registry.discovery import Registry
from eegplat.reporting.doubts import Scores
from eegplat.reporting.page import Text
from eegplat.reporting.step_descriptions import StepDescription, step_descriptions
from eegplat.reporting.supported import made_by, only_for
from eegplat.reporting.wording import counted, in_words
from eegplat.statistics.intervals import RESAMPLES
from eegplat.tracking.run_artifacts import RunArtifacts

MOST_CHANNELS = 32
_PROTOCOLS = {
    "subject_kfold": "stratified {folds}-fold cross-validation by subject",
    "leave_one_subject_out": "leaving out each subject in turn",
    "subject_holdout": "holding out a stratified {percent:g} % of the subjects",
    "leave_one_site_out": "leaving out the subjects of each {covariate} in turn",
    "window_kfold": "stratified {folds}-fold cross-validation by window",
    "window_holdout": "holding out a stratified {percent:g} % of the windows",
    "cross_cohort": "training on the first cohort and testing on the second",
    "across_cohorts": "testing on each cohort in turn, after training on all the others",
}
_MNE = (
    "Gramfort A, et al. (2013). MEG and EEG data analysis with MNE-Python. Frontiers in Neuroscience 7, 267. "
    "doi:10.3389/fnins.2013.00267"
)
_SCIKIT_LEARN = (
    "Pedregosa F, et al. (2011). Scikit-learn: machine learning in Python. Journal of Machine Learning "
    "Research 12, 2825-2830."
)
_DECISION_CURVE = (
    "Vickers AJ, Elkin EB (2006). Decision curve analysis: a novel method for evaluating prediction models. "
    "Medical Decision Making 26(6), 565-574. doi:10.1177/0272989X06295361"
)


@dataclass
class Methods:
    """The paragraphs of one run. `references` fills as they are written, if they are `cited`."""

    artifacts: RunArtifacts
    steps: Sequence[StepDescription]
    prevalences: Sequence[float] = ()
    cited: bool = True
    references: list[str] = field(default_factory=list)

    def paragraphs(self) -> dict[str, str]:
        """Write each paragraph under its heading. One that does not apply to the run is left out."""
        parts = {
            "Data": [self._cohort, self._classes, self._target, self._exclusions],
            "Preprocessing": [self._signals],
            "Features": [self._features, self._conditions],
            "Model": [
                self._model,
                self._class_weights,
                self._subject_weights,
                self._tuning,
                self._predictors,
            ],
            "Validation": [self._protocol],
            "Statistics": [self._class_scores, self._target_scores, self._intervals, self._audit],
            "Software": [self._software],
        }
        written = {title: " ".join(made_by(own, self.artifacts.target)) for title, own in parts.items()}
        return {title: text for title, text in written.items() if text}

    def section(self) -> Iterator[Text]:
        yield from (Text(text, label=f"{title}.") for title, text in self.paragraphs().items())
        yield Text("", label="References")
        yield from (Text(f"[{n}] {source}", "reference") for n, source in enumerate(self.references, 1))

    def _cite(self, sources: Sequence[str]) -> str:
        if not sources or not self.cited:
            return ""
        self.references += [source for source in dict.fromkeys(sources) if source not in self.references]
        return f" [{', '.join(str(self.references.index(source) + 1) for source in dict.fromkeys(sources))}]"

    def _said_by(self, *kinds: str) -> Iterator[str]:
        """The plugins' own sentences, with their references at the end of the first."""
        for text, sources in {s.text: s.citations for s in self.steps if s.kind in kinds and s.text}.items():
            first, stop, rest = text.removesuffix(".").partition(". ")
            if first.endswith(("et al", "e.g", "i.e")):
                first, stop, rest = text.removesuffix("."), "", ""
            yield f"{first}{self._cite(sources)}{stop}{rest}."

    def _cohort(self) -> Iterator[str]:
        artifacts, metrics = self.artifacts, self.artifacts.run.metrics
        # A cohort's title ends with the options that the user typed.
        title = re.sub(r" \S+=\S*", "", artifacts.run.tags["cohort"])
        source = "eegplat's own simulation" if title == "simulated" else f"the data set {title}"
        if artifacts.config["test_dataset"]:
            first, _, second = title.partition(" to ")
            tested = counted(metrics["n_subjects_tested"], "subject")
            source = f"two cohorts: {first} for training, and {second or 'another'} for testing ({tested})"
        if names := artifacts.cohorts:
            sizes = (metrics.get(f"cohort/{name}/n_subjects") for name in names)
            each = (
                f"{name} ({counted(n, 'subject')})" if n else name
                for name, n in zip(names, sizes, strict=True)
            )
            source = f"the cohorts {in_words(each)}"
        subjects = counted(metrics["n_subjects"], "simulated " * artifacts.simulated + "subject")
        yield f"We analysed {counted(metrics['n_recordings'], 'recording')} of {subjects} from {source}."
        yield from self._said_by("dataset")
        groups = {"dataset": artifacts.config["dataset"], "the test cohort": artifacts.config["test_dataset"]}
        for name, options in (artifacts.config["cohorts"] if artifacts.cohorts else groups).items():
            yield from _selection(options, "" if name == "dataset" else f" of {name}")

    @only_for("classes")
    def _classes(self) -> Iterator[str]:
        provenance = self.artifacts.provenance
        yield f"There were {in_words(f'{n} labelled {name}' for name, n in provenance['subjects'].items())}."
        if provenance["labels_vary"]:
            yield "Labels could vary within a subject."

    @only_for("continuous")
    def _target(self) -> Iterator[str]:
        provenance = self.artifacts.provenance
        varying = ", which could vary between the visits of a subject" * provenance["labels_vary"]
        yield f"The outcome to predict was {provenance['target']}{varying}."

    def _exclusions(self) -> Iterator[str]:
        if excluded := len(self.artifacts.provenance["excluded"]):
            yield (
                f"We excluded {excluded} further "
                f"{'recording or file' if excluded == 1 else 'recordings or files'}."
            )

    def _signals(self) -> Iterator[str]:
        artifacts = self.artifacts
        if not (signals := artifacts.provenance["signals"]):
            return
        # `signals` is the format that the cohorts were brought to.
        recorded = artifacts.provenance.get("recorded") or {
            "rates": signals["rates"],
            "calibrated": [signals["calibrated"]],
        }
        channels, rates = signals["channels"], in_words(f"{rate:g}" for rate in recorded["rates"])
        names = f" ({', '.join(channels)})" * (len(channels) <= MOST_CHANNELS)
        scale = (
            ""
            if all(recorded["calibrated"])
            else f", {'some ' * any(recorded['calibrated'])}with uncalibrated amplitudes"
        )
        yield f"The signals had {counted(len(channels), 'channel')}{names} sampled at {rates} Hz{scale}."
        if set(recorded["rates"]) - set(signals["rates"]):
            yield f"They were first brought to {signals['rates'][0]:g} Hz."
        steps = list(self._said_by("preprocessing"))
        yield (
            "Each recording was preprocessed alone, without its label."
            if steps
            else "They were not preprocessed."
        )
        yield from steps
        window = artifacts.config["window"]
        placing = f"with {100 * window['overlap']:g} % overlap" if window["overlap"] else "without overlap"
        if window["events"]:
            offset = window["offset"]
            start = f"{abs(offset):g} s {'before' if offset < 0 else 'after'}" if offset else "at"
            placing = f"starting {start} each of the events {in_words(window['events'])}"
        windows = counted(artifacts.run.metrics["n_windows"], "window")
        yield f"The recordings gave {windows} of {window['seconds']:g} s, {placing}."

    def _features(self) -> Iterator[str]:
        artifacts, metrics = self.artifacts, self.artifacts.run.metrics
        features = counted(metrics["n_features"], "feature")
        if not artifacts.provenance["signals"]:
            yield f"The {features} came from a ready table of {counted(metrics['n_windows'], 'row')}."
        elif not artifacts.has_features:
            yield "No features were computed: the model learnt from the windows of signal themselves."
        else:
            yield from self._said_by("features")
            unit = (
                "subject"
                if artifacts.conditions
                else "window"
                if artifacts.has_window_scores
                else "recording"
            )
            yield f"Each {unit} was described by {features}."
            if any(step.fitted for step in self.steps):
                yield (
                    "Whatever the features learnt from several people was fitted on each training fold alone."
                )

    def _conditions(self) -> Iterator[str]:
        if not (conditions := self.artifacts.conditions):
            return
        by, order = conditions["by"], conditions["order"]
        yield f"Each subject's features were averaged within each value of {by},"
        if conditions["combine"] == "difference":
            yield f"and those of {order[0]} were subtracted from those of {order[1]}."
        else:
            yield f"and those of {in_words(order)} were set side by side."
        yield "Subjects who lacked one of these conditions were excluded."

    def _model(self) -> Iterator[str]:
        artifacts = self.artifacts
        yield "Every step that follows was fitted on the training part of each split alone."
        yield from self._said_by("transform")
        if artifacts.adapted:
            yield (
                "As an exception, the transform was adapted to each new site with its unlabelled test "
                "subjects."
            )
        if artifacts.has_features:
            yield "The features were standardised, and missing values were set to the training mean."
        if regressed := artifacts.config["regress"]:
            yield f"The linear effect of {in_words(regressed)} was regressed out of each feature."
        yield from self._said_by("selector")
        yield from self._said_by("classifier", "regressor")

    @only_for("classes")
    def _class_weights(self) -> Iterator[str]:
        yield (
            "The classes were given equal weight in training."
            if self.artifacts.balanced
            else "Every training row had the same weight: the classes were not rebalanced."
        )
        if self.artifacts.choices["final"].get("class_factors"):
            yield f"The threshold between the classes was learnt on inner folds by {self._unit},"
            yield "so that equal classes would be named equally often."

    @only_for("continuous")
    def _subject_weights(self) -> Iterator[str]:
        if self.artifacts.balanced:
            yield "Where the regressor takes weights, every training subject was given the same."

    def _tuning(self) -> Iterator[str]:
        if not (tuned := self.artifacts.choices["final"]["tuned"]):
            return
        grid = self.artifacts.provenance.get("grid", {})
        searched = (
            key.rpartition(".")[2].replace("_", " ")
            + (f" (among {in_words(map(as_typed, grid[key]))})" if key in grid else "")
            for key in tuned
        )
        yield (
            f"A grid search in {INNER_FOLDS} inner folds by {self._unit} chose {in_words(searched)} anew in "
            "each fold."
        )
        yield (
            "The values given above are those of the final model, which was fitted on all training subjects."
        )

    def _predictors(self) -> Iterator[str]:
        if names := self.artifacts.config.get("predictors"):
            yield f"A linear model then joined {in_words(names)} with the prediction from the EEG,"
            yield (
                "which was made on inner folds. On the same folds we also scored these covariates alone "
                "and the EEG"
            )
            yield "alone, and took the joint model's gain over the covariates as the added value of the EEG."

    def _protocol(self) -> Iterator[str]:
        artifacts, protocol = self.artifacts, self.artifacts.config["protocol"]
        how = _PROTOCOLS[protocol["name"]].format(**protocol, percent=100 * protocol.get("test_size", 0))
        repeated = f", repeated {artifacts.repeats} times" * (artifacts.repeats > 1)
        yield f"Performance was estimated by {how}{repeated} (seed {artifacts.config['seed']})."
        if Scores(artifacts.run.metrics).transfers:
            yield "We also trained on each cohort alone and tested on every other, and scored each cohort by"
            yield f"{protocol['folds']}-fold cross-validation by subject within itself."
        yield (
            "Windows of the same subject were on both sides of a split, so the scores do not hold for new "
            "people."
            if artifacts.run.leaky
            else "No subject was on both sides of a split."
        )
        yield f"The predictions for each tested {artifacts.voter} were averaged, so that each counted once."

    @only_for("classes")
    def _class_scores(self) -> Iterator[str]:
        first, *others = self.artifacts.contrasted
        positive = "each class against the rest" if others else f"{first} as the positive class"
        yield (
            "The main measure was the balanced accuracy. We also report sensitivity, specificity and the "
            "area under"
        )
        yield (
            f"the ROC curve, with {positive}. Calibration was described by the Brier score and the "
            "calibration"
        )
        yield (
            "slope and intercept, with the classes weighted "
            f"{'equally' if self.artifacts.balanced else 'by size'}."
        )
        if shares := [f"{100 * share:g} %" for share in self.prevalences]:
            yield f"Predictive values and decision curves{self._cite([_DECISION_CURVE])} were computed for a"
            yield (
                f"prevalence of {in_words(shares)}, to which the odds and the weights of the classes were "
                "shifted."
            )

    @only_for("continuous")
    def _target_scores(self) -> Iterator[str]:
        yield (
            "The main measure was R², taken against a dummy that predicted the mean of the training subjects."
        )
        yield (
            "We also report the mean absolute error and the root mean squared error, of the model and of "
            "the dummy."
        )
        if Scores(self.artifacts.run.metrics).names_under("within_class"):
            yield "The scores were also computed within each diagnosis."

    def _intervals(self) -> Iterator[str]:
        scores = Scores(self.artifacts.run.metrics)
        (word, count), repeats = (
            scores.groups,
            " within each repeat, and averaged over repeats" * (self.artifacts.repeats > 1),
        )
        if count > 1:
            yield (
                f"Scores were computed within each of {count} {word}s, and their unweighted mean is reported."
            )
        else:
            yield f"Scores were computed on all held-out predictions{f' of one {word}' * count}{repeats}."
        resamples = f"{RESAMPLES} bootstrap resamples of the subjects"
        if count > 1 and scores.held_out:
            yield (
                f"Their 95 % intervals predict the score at a new {word}, from the variance between {word}s "
                f"and {resamples}."
            )
        else:
            yield (
                f"Their 95 % intervals rest on the variance of {resamples}, widened for the dependence "
                "between folds."
            )
        if scores.has("within_site") and count < 2:
            yield "We also computed the scores within each site, and averaged them."

    def _audit(self) -> Iterator[str]:
        if "audit/permutation_p" in self.artifacts.run.metrics:
            count = self.artifacts.config["permutations"]
            yield f"The score was tested against {count} permutations of the outcomes, each with a new fit."

    def _software(self) -> Iterator[str]:
        version = self.artifacts.provenance["libraries"]
        used = [f"eegplat {version['eegplat']}"]
        if self.artifacts.provenance["signals"]:
            used.append(f"MNE-Python {version['mne']}{self._cite([_MNE])}")
        used.append(f"scikit-learn {version['scikit-learn']}{self._cite([_SCIKIT_LEARN])}")
        yield f"The analysis used {in_words(used)}."

    @property
    def _unit(self) -> str:
        return "window" if self.artifacts.config["protocol"]["name"].startswith("window") else "subject"


def _selection(options: Mapping[str, Any], whose: str) -> Iterator[str]:
    """State the options that decide who is in a cohort, and in which class, where the data set has them."""
    if isinstance(where := options.get("where"), Mapping) and where:
        rules = (
            f"{column} was {' or '.join(map(str, own)) if isinstance(own, list) else own}"
            for column, own in where.items()
        )
        yield f"Only the recordings{whose} whose {in_words(rules)} were included."
    if options.get("label_column") and isinstance(cut := options.get("threshold"), int | float):
        yield f"The classes{whose} were made by splitting {options['label_column']} at {cut:g}."


def methods_paragraph(artifacts: RunArtifacts, plugins: Registry) -> str:
    """The whole section as one paragraph, without references."""
    return " ".join(
        Methods(artifacts, step_descriptions(artifacts, plugins), cited=False).paragraphs().values()
    )
