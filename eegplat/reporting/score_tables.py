"""The tables of a run's scores. Those that need only its metrics are also printed in the terminal."""

import math
from collections.abc import Iterator, Mapping, Sequence

from eegplat.errors import UserError
from eegplat.evaluation.transfer import OTHERS
from eegplat.output.tables import Table, number, span
from eegplat.reporting.doubts import ENDS, Scores
from eegplat.reporting.supported import only_for
from eegplat.reporting.wording import quantity, with_interval
from eegplat.tracking.recorder import metric_keys
from eegplat.tracking.run_artifacts import RunArtifacts

_BESIDE_A_GROUP = ("accuracy", "sensitivity", "specificity", "roc_auc", "mae", "rmse")
_PARTS = {"predictors_only": "The covariates alone", "eeg_only": "The EEG alone", "subject": "Both together"}


def summary_tables(
    metrics: Mapping[str, float], voter: str = "subject", leaky: bool = False, positive: Sequence[str] = ()
) -> Iterator[Table]:
    """Tabulate each metric, and the scores of the run's sites, cohorts, diagnoses and predictors."""
    scores = Scores(metrics)
    yield _metric_table(scores, voter, leaky, positive)
    if scores.transfers:
        yield _transfer_table(scores)
    word = scores.groups[0]
    elsewhere = f"Each {word}, scored by a model that was trained on the others"
    yield from _group_table(scores, "site", word.capitalize(), elsewhere)
    if not scores.transfers:
        yield from _group_table(
            scores, "cohort", "Cohort", "Each cohort, scored on its own held-out subjects"
        )
    yield from _group_table(scores, "within_class", "Diagnosis", "Scores among people who share a diagnosis")
    if scores.has("added"):
        yield _gain_table(scores)


def _metric_table(scores: Scores, voter: str, leaky: bool, positive: Sequence[str]) -> Table:
    """A column is there only if the run logged some value of it."""
    metrics, titles = scores.metrics, scores.target.titles
    names = [name for name in dict.fromkeys([scores.metric, *titles]) if f"subject/{name}" in metrics]
    columns = {
        f"By {voter}": [number(metrics[f"subject/{name}"]) for name in names],
        "95 % interval": [_interval(metrics, f"subject/{name}") for name in names],
    }
    for prefix, title in {"dummy": "Dummy", "within_site": "Within sites", "window": "By window"}.items():
        repeats_it = (
            prefix == "within_site"
            and scores.has(prefix)
            and math.isclose(scores.of(prefix), scores.of("subject"))
        )
        if any(f"{prefix}/{name}" in metrics for name in names) and not (repeats_it and scores.groups[1]):
            columns[title] = [with_interval(metrics, f"{prefix}/{name}") for name in names]
    caption = "Leaky out-of-fold scores." if leaky else "Out-of-fold scores."
    if len(positive) == 1:
        caption += f" The positive class is {positive[0]}."
    elif positive:
        caption += " All but accuracy are means over the classes."
    rows = [[titles[name], *cells] for name, *cells in zip(names, *columns.values(), strict=True)]
    return Table(caption, ["Metric", *columns], rows)


def _group_table(scores: Scores, prefix: str, heading: str, caption: str) -> Iterator[Table]:
    if not (names := scores.names_under(prefix)):
        return
    metrics, titles, rows = scores.metrics, scores.target.titles, []
    others = {metric: titles[metric] for metric in _BESIDE_A_GROUP if metric in titles}
    sizes = {name: metrics[key] for name in names if (key := f"{prefix}/{name}/n_subjects") in metrics}
    strange = {
        name: metrics[key] for name in names if (key := f"{prefix}/{name}/unfamiliar_share") in metrics
    }
    for name in names:
        own = f"{prefix}/{name}/"
        interval = (
            _interval(metrics, own + scores.metric) if scores.has(f"{prefix}/{name}") else "cannot be scored"
        )
        beside = [number(metrics.get(own + metric)) for metric in others]
        rows.append(
            [
                name,
                *[number(sizes.get(name), ".0f")] * bool(sizes),
                number(metrics.get(own + scores.metric)),
                interval,
                *beside,
                *[number(strange.get(name), ".0%")] * bool(strange),
            ]
        )
    header = [heading, *["Subjects"] * bool(sizes), scores.target.title(), "95 % interval", *others.values()]
    yield Table(caption, header + ["Unfamiliar"] * bool(strange), rows)


def _interval(metrics: Mapping[str, float], key: str) -> str:
    return " to ".join(number(metrics[key + end]) for end in ENDS[1:])


def transfer_axes(scores: Scores) -> tuple[list[str], list[str]]:
    """The cohorts that trained, with `OTHERS` last, and those that were tested."""
    trained, tested = (sorted({pair[side] for pair in scores.transfers}) for side in (0, 1))
    return sorted(trained, key=OTHERS.__eq__), tested


def _transfer_table(scores: Scores) -> Table:
    trained, tested = transfer_axes(scores)
    rows = [
        [
            "all the others" if a == OTHERS else a,
            *(with_interval(scores.metrics, f"transfer/{a}/{b}/{scores.metric}", ".2f") for b in tested),
        ]
        for a in trained
    ]
    caption = (
        f"{scores.target.title()} across cohorts, with 95 % intervals. Where a cohort both trains and is "
        "tested, its subjects are split into folds."
    )
    return Table(caption, ["Trained on", *(f"Tested on {name}" for name in tested)], rows)


def _gain_table(scores: Scores) -> Table:
    metrics, titles = scores.metrics, scores.target.titles
    names = [name for name in dict.fromkeys([*scores.target.deciding, "mae"]) if f"added/{name}" in metrics]
    rows = [
        [title, *(with_interval(metrics, f"{prefix}/{name}") for name in names)]
        for prefix, title in _PARTS.items()
    ]
    rows.append(
        [
            "Both, less the covariates alone",
            *(with_interval(metrics, f"added/{name}", "+.3f") for name in names),
        ]
    )
    caption = "What the EEG adds to the covariates, on the same folds, with 95 % intervals."
    caption += " For an error, a negative difference is a gain." * ("mae" in names)
    return Table(caption, ["Model", *(titles[name] for name in names)], rows)


@only_for("classes")
def subjects_by_probability(artifacts: RunArtifacts) -> Iterator[Table]:
    subjects = artifacts.subject_results.sort_values("own", kind="stable")
    yield Table(
        "Every tested subject, the worst first",
        ["Subject", "Label", "Probability of the true class", "Votes right"],
        [[row.subject, row.label, number(row.own), f"{row.right:.0%}"] for row in subjects.itertuples()],
        texts=2,
        folded=True,
    )


@only_for("continuous")
def subjects_by_error(artifacts: RunArtifacts) -> Iterator[Table]:
    table = artifacts.residuals.sort_values("residual", key=abs, ascending=False, kind="stable")
    yield Table(
        f"Every tested {artifacts.voter}, the worst first",
        [artifacts.voter.capitalize(), "True value", "Estimate", "Residual"],
        [[name, *map(quantity, values)] for name, *values in table.itertuples()],
        folded=True,
    )


def checked_prevalences(given: float | Sequence[float]) -> list[float]:
    shares = list(given) if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    for share in shares:
        if not isinstance(share, int | float) or not 0 < share < 1:
            raise UserError(f"prevalence is a share between 0 and 1, such as 0.05 for 5 %: got {share!r}.")
    return [float(share) for share in shares]


def predictive_values(sensitivity: float, specificity: float, prevalence: float) -> tuple[float, float]:
    """The share of positive answers that are right, and of negative ones; NaN for an answer never given."""
    right = (sensitivity * prevalence, specificity * (1 - prevalence))
    wrong = ((1 - specificity) * (1 - prevalence), (1 - sensitivity) * prevalence)
    positive, negative = (a / (a + b) if a + b else math.nan for a, b in zip(right, wrong, strict=True))
    return positive, negative


@only_for("classes")
def predictive_tables(artifacts: RunArtifacts, shares: Sequence[float]) -> Iterator[Table]:
    if shares:
        yield predictive_table(artifacts, shares)


def predictive_table(artifacts: RunArtifacts, shares: Sequence[float]) -> Table:
    """For the positive class of two, or else for each class against the rest."""
    rows = []
    for name in artifacts.contrasted:
        rates = [
            (_rate(artifacts, "sensitivity", name, end), _rate(artifacts, "specificity", name, end))
            for end in ENDS
        ]
        for share in shares:
            found = [predictive_values(*pair, share) for pair in rates]
            cells = [
                cell
                for value, low, high in zip(*found, strict=True)
                for cell in ("never given" if math.isnan(value) else f"{value:.3f}", span(low, high))
            ]
            rows.append([name, f"{100 * share:g} %", *cells])
    caption = (
        "Predictive values at the stated prevalence: how often a positive answer is right (PPV), and a "
        "negative one (NPV). Each range takes the lower, then the upper, ends of the 95 % intervals of both "
        "sensitivity and specificity. They hold only if patients and controls there are like this cohort's."
    )
    return Table(caption, ["Class", "Prevalence", "PPV", "Range", "NPV", "Range"], rows)


def _rate(artifacts: RunArtifacts, metric: str, name: str, end: str) -> float:
    classes = artifacts.classes
    if len(classes) == 2:
        return artifacts.run.metrics[f"subject/{metric}{end}"]
    keys = metric_keys([f"subject/{metric}/{each}{end}" for each in classes])
    return artifacts.run.metrics[keys[classes.index(name)]]
