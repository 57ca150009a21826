"""The items of the TRIPOD+AI checklist: those that a run answers, and those that only its author can."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from eegplat.output.tables import Table
from eegplat.reporting.covariate_columns import covariate_names
from eegplat.reporting.doubts import Scores
from eegplat.reporting.methods import Methods
from eegplat.reporting.page import Element, Text
from eegplat.reporting.supported import made_by, only_for
from eegplat.reporting.verdict import verdict, what_was_scored
from eegplat.reporting.wording import counted, in_words
from eegplat.tracking.run_artifacts import RunArtifacts

_SOURCE = (
    "The numbers are those of the TRIPOD+AI checklist (Collins and others, BMJ 2024;385:e078378, "
    "doi:10.1136/bmj-2023-078378), and the short wording is ours. Read the checklist itself before you "
    "submit: most items also ask for your reasons."
)
ITEMS = {
    "1": "A title that names the model's purpose, population and outcome",
    "2": "An abstract, for which there is a checklist of its own",
    "3a": "The clinical need, and the models that already exist",
    "3b": "Who would use the model, for whom, and at which point in care",
    "3c": "Known inequalities in health between groups",
    "4": "The aims, and whether a model is built, tested or both",
    "5a": "Where the data came from",
    "5b": "When the data were collected",
    "6a": "The setting, and the centres",
    "6b": "Who could take part",
    "6c": "Treatments, such as medication, and how they were allowed for",
    "7": "Cleaning and checking of the data",
    "8a": "What the outcome is, and how and when it was established",
    "8b": "Who judged the outcome",
    "8c": "Whether they were blind to the EEG",
    "9a": "Why these features were candidates",
    "9b": "What the predictors are",
    "9c": "Who judged any predictor that needs judgement",
    "10": "Why the sample is large enough",
    "11": "Missing and omitted data",
    "12a": "How the data were split",
    "12b": "Scaling and other handling of the predictors",
    "12c": "The model, its tuning and its internal validation",
    "12d": "How differences between sites were handled",
    "12e": "The measures of performance",
    "12f": "Any updating of the model",
    "12g": "How the predictions were computed",
    "13": "Unequal classes",
    "14": "What was done about fairness",
    "15": "What the model gives, and any threshold",
    "16": "How the test data differ from the training data in setting and criteria",
    "17": "Ethical approval and consent",
    "18a": "Funding",
    "18b": "Competing interests",
    "18c": "The study's protocol",
    "18d": "The study's registration",
    "18e": "Access to the data",
    "18f": "Access to the code",
    "19": "The part that patients and the public took",
    "20a": "The flow of participants",
    "20b": "Who the participants were",
    "20c": "The test cohort beside the training cohort",
    "21": "How many people each analysis had",
    "22": "The model itself, for others to use",
    "23a": "Performance with intervals, also in subgroups",
    "23b": "Performance from site to site",
    "24": "The results of any updating",
    "25": "What the results mean",
    "26": "The study's limitations",
    "27a": "What users should do with a poor recording",
    "27b": "What users must know and do",
    "27c": "What should be studied next",
}
_Answers = Iterator[tuple[str, str]]


def tripod_tables(methods: Methods, subgroups: Sequence[str]) -> Iterator[Element]:
    """`subgroups` are the covariates that the report's subgroups go by."""
    artifacts, paragraphs = methods.artifacts, replace(methods, cited=False).paragraphs()
    answers = dict(_from_methods(artifacts, paragraphs)) | dict(_from_results(artifacts, subgroups))
    answers |= made_by([_of_classes, _of_a_target], artifacts.target, artifacts)
    yield Text(_SOURCE)
    rows = [[item, asks, answers[item]] for item, asks in ITEMS.items() if item in answers]
    yield Table(
        "The items that this run answers, wholly or in part.", ["Item", "Topic", "Answer"], rows, texts=3
    )
    rows = [[item, asks] for item, asks in ITEMS.items() if item not in answers]
    yield Table("These items are left to the author.", ["Item", "Topic"], rows, texts=2)


def _from_methods(artifacts: RunArtifacts, paragraphs: dict[str, str]) -> _Answers:
    yield from (
        ("5a", paragraphs["Data"]),
        ("12a", paragraphs["Validation"]),
        ("12e", paragraphs["Statistics"]),
    )
    if "Preprocessing" in paragraphs:
        yield "7", paragraphs["Preprocessing"]
    predictors = artifacts.config.get("predictors")
    yield (
        "9b",
        paragraphs["Features"]
        + (f" The other predictors were {in_words(predictors)}." if predictors else ""),
    )
    yield "12c", f"{paragraphs['Model']} Item 12a gives the validation."
    yield "12g", f"{paragraphs['Software']} Each prediction came from the model of the fold that held it out."
    left_out = f"Recordings or files left out: {len(artifacts.provenance['excluded']) or 'none'}."
    if artifacts.has_features:
        yield "11", f"{left_out} A missing feature was set to its mean in the training fold."
        yield "12b", "Each feature was standardised within the training fold. Item 12c gives any other step."
    else:
        yield "11", f"{left_out} No missing value reached the model."
        yield "12b", "The model was given windows of signal. Item 12c gives any scaling that it applies."
    updated = "The transform was adapted to each new site with its unlabelled people."
    yield (
        "12f",
        updated if artifacts.adapted else "The models were not updated or recalibrated on the test data.",
    )
    if not artifacts.adapted:
        yield "24", "There was no updating."


def _from_results(artifacts: RunArtifacts, subgroups: Sequence[str]) -> _Answers:
    run, scores = artifacts.run, Scores(artifacts.run.metrics)
    yield "20a", f"{what_was_scored(artifacts)} The section Participants gives the flow."
    if artifacts.covariates is not None and (names := covariate_names(artifacts.covariates)):
        yield "20b", f"The section Participants describes {in_words(names)}."
        if artifacts.config["test_dataset"]:
            yield "20c", "The section Participants sets the two cohorts side by side."
    tested = artifacts.votes.groupby(["repeat", "fold"])["subject"].nunique()
    sizes = f"{tested.min()}" + f" to {tested.max()}" * bool(tested.max() > tested.min())
    total = counted(run.metrics["n_subjects"], "subject")
    yield "21", f"There were {total} and {counted(len(tested), 'split')}. A split tested {sizes} of them."
    if "model_error" not in run.tags:
        yield (
            "22",
            "The command eegplat export writes it to a folder. Say where others can obtain it.",
        )
    by = f" The section Subgroups gives the scores by {in_words(subgroups)}." * bool(subgroups)
    yield "23a", " ".join(verdict(run.metrics, run.leaky, artifacts.simulated)) + by
    word, count = scores.groups
    if count > 1:
        yield "12d", f"Scores were computed within each {word}, and averaged."
        yield "23b", f"The section Scores gives each {word}'s own."
    elif scores.has("within_site"):
        yield "12d", "Scores were computed on all sites together, and also within sites."
        yield (
            "23b",
            f"Within sites the score is {scores.in_words('within_site')}. Subgroups gives each site's own.",
        )


@only_for("classes")
def _of_classes(artifacts: RunArtifacts) -> _Answers:
    weighed = (
        "The classes were weighted equally in training, so the probabilities assume classes of equal size."
    )
    yield "13", weighed if artifacts.balanced else "The classes were not rebalanced."
    learnt = bool(artifacts.choices["final"].get("class_factors"))
    yield (
        "15",
        f"It gives the probabilities of {in_words(artifacts.classes)}, and names the most probable class"
        f"{', after a threshold that was learnt on inner folds' * learnt}.",
    )


@only_for("continuous")
def _of_a_target(artifacts: RunArtifacts) -> _Answers:
    yield "13", "This does not apply, since the outcome is a number."
    yield "15", f"It gives an estimate of {artifacts.provenance['target']}, with a 95 % range for the person."
