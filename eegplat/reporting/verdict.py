"""A run's result in a few plain sentences, which the report and the terminal share."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from eegplat.audit.finding import Finding
from eegplat.evaluation.transfer import OTHERS
from eegplat.reporting.doubts import ENDS, MANY_UNFAMILIAR, Doubt, Scores, Weight, doubts_of
from eegplat.reporting.page import Text
from eegplat.reporting.supported import made_by, only_for
from eegplat.reporting.wording import in_words
from eegplat.statistics.paired_tests import SIGNIFICANT
from eegplat.tracking.run_artifacts import RunArtifacts

MOST_NAMED = 3
_ANSWERS = {
    Weight.LEAKS: "No. The split leaks.",
    Weight.NO_EFFECT: "The test was fair, but it does not show that the model works.",
    Weight.OTHER_CAUSE: "Not as it stands. Something other than the outcome itself may explain the score.",
    Weight.NOT_ELSEWHERE: "Only in part. It does not carry over to every cohort.",
    Weight.LIMITS: "With care. The score is from people whom the model had not seen, but it has limits.",
}
_SIMULATED = Text("These data are simulated, and say nothing about real people.", "caution", "Simulated.")
_ADAPTED = Doubt(
    "The features were adjusted with the unlabelled people of each test site. The score holds only where "
    "such a group is at hand, and not for one new person.",
    label="Adapted:",
)
_POOLED_SITES = Doubt(
    "An earlier eegplat pooled this run's votes over the sites, which earns credit for telling sites apart. "
    "`eegplat rerun` scores it within each site.",
    Weight.OTHER_CAUSE,
)


def verdict(
    metrics: Mapping[str, float], leaky: bool, simulated: bool, findings: Sequence[Finding] = ()
) -> list[str]:
    """From the metrics and the audit alone, give the score first, and then each reason to doubt it."""
    scores = Scores(metrics)
    return [
        *made_by(_HEADLINES, scores.target, scores, simulated),
        *made_by(_BESIDE_THE_HEADLINE, scores.target, scores),
        *map(str, doubts_of(scores, leaky, findings)),
    ]


def verdict_texts(artifacts: RunArtifacts) -> Iterator[Text]:
    """Say what was scored, how well, whether to trust it, what was not checked, and what matters."""
    run, scores = artifacts.run, Scores(artifacts.run.metrics)
    yield Text(what_was_scored(artifacts))
    yield from (
        Text(line, "lead") for line in made_by(_HEADLINES, scores.target, scores, artifacts.simulated)
    )
    how_well = [
        *made_by([_shares_right], scores.target, artifacts),
        *made_by(_BESIDE_THE_HEADLINE, scores.target, scores),
    ]
    if how_well:
        yield Text(" ".join(how_well), label="How well?")
    if artifacts.simulated:
        yield _SIMULATED
    doubts = doubts_of(scores, run.leaky, artifacts.findings) + [_ADAPTED] * artifacts.adapted
    if run.params["protocol"] == "leave_one_site_out" and "n_sites" not in run.metrics:
        doubts.append(_POOLED_SITES)
    yield Text(_answer(artifacts, doubts), label="Can it be trusted?")
    for doubt in doubts:
        grave = doubt.weight in (Weight.LEAKS, Weight.OTHER_CAUSE)
        yield Text(doubt.text, "alarm" if grave else "caution", doubt.label)
    yield Text(" ".join(_not_checked(artifacts, scores)), label="What was not checked?")
    yield Text(" ".join(_what_matters(artifacts)), label="Which channels and bands matter?")


def what_was_scored(artifacts: RunArtifacts) -> str:
    """The run's own sentence, or what can be said of a run that stored none."""
    provenance, metrics = artifacts.provenance, artifacts.run.metrics
    counts = ", ".join(f"{count} {name}" for name, count in provenance["subjects"].items())
    text = provenance.get("scored") or (
        f"Scored {metrics['n_subjects']:.0f} subjects ({counts}). "
        f"Files or rows left out: {len(provenance['excluded']) or 'none'}."
    )
    untested = metrics["n_subjects"] - metrics["n_subjects_tested"]
    return f"{text} Of the subjects, {untested:.0f} served for training alone." if untested else text


def _headline(scores: Scores, simulated: bool) -> str:
    metrics, (word, count) = scores.metrics, scores.groups
    score, low, high = (metrics[scores.target.headline + end] for end in ENDS)
    return (
        f"{scores.target.title()} {score:.3f} (95 % interval {low:.3f} to {high:.3f}"
        f"{f' for a new {word}' * (count > 1 and scores.held_out)}) on {scores.subjects} "
        f"{'simulated ' * simulated}subjects{f', as the mean within {count} {word}s' * (count > 1)}"
    )


@only_for("classes")
def _classes_headline(scores: Scores, simulated: bool) -> Iterator[str]:
    majority = scores.metrics["subject/majority"]
    yield (
        f"{_headline(scores, simulated)}; chance is {scores.chance:.3f}, and the majority rate "
        f"{majority:.3f}."
    )


@only_for("continuous")
def _target_headline(scores: Scores, simulated: bool) -> Iterator[str]:
    yield (
        f"{_headline(scores, simulated)}. The mean absolute error (MAE) is "
        f"{scores.metrics['subject/mae']:.3g}, against {scores.metrics['dummy/mae']:.3g} for a dummy that "
        "always guesses the training mean."
    )


@only_for("classes")
def _shares_right(artifacts: RunArtifacts) -> Iterator[str]:
    metrics, classes = artifacts.run.metrics, artifacts.classes
    if len(classes) == 2 and {"subject/sensitivity", "subject/specificity"} <= metrics.keys():
        [positive], voter = artifacts.contrasted, artifacts.voter
        yield (
            f"The model was right for {100 * metrics['subject/sensitivity']:.0f} % of the {voter}s labelled "
            f"{positive}, and for {100 * metrics['subject/specificity']:.0f} % of those labelled "
            f"{classes[1 - classes.index(positive)]}."
        )


def _gain(scores: Scores) -> Iterator[str]:
    if not scores.has("added"):
        return
    low, high = (scores.metrics[f"added/{scores.metric}{end}"] for end in ENDS[1:])
    conclusion = "this run does not show that the EEG adds anything to them"
    if low > 0 or high < 0:
        conclusion = "the EEG adds to what they tell" if low > 0 else "the EEG makes their prediction worse"
    yield (
        f"The covariates alone score {scores.of('predictors_only'):.2f}, and the EEG alone "
        f"{scores.of('eeg_only'):.2f}. Adding the EEG to the covariates changes the score by "
        f"{scores.in_words('added', '+.2f')}, so {conclusion}."
    )


def _elsewhere(scores: Scores) -> Iterator[str]:
    """The good news. The bad news is among the doubts."""
    away = [f"transfer/{a}/{b}" for a, b in scores.transfers if a not in (b, OTHERS)]
    if away and all(map(scores.beats_chance, away)):
        least = min(away, key=scores.of)
        yield (
            "Every cohort's model beats chance in every other cohort; the lowest score is "
            f"{scores.in_words(least)}."
        )
    if (share := scores.metrics.get("unfamiliar_share", 1)) <= MANY_UNFAMILIAR:
        yield (
            f"{100 * share:.0f} % of the tested people are unlike the training data, where about 5 % are "
            "expected."
        )


def _answer(artifacts: RunArtifacts, doubts: Sequence[Doubt]) -> str:
    if doubts:
        answer = _ANSWERS[max(doubt.weight for doubt in doubts)]
    else:
        answer = "As far as it was checked, yes. The score is from people whom the model had not seen."
    if not artifacts.config["audit"]:
        return answer
    alarms = sum(finding.alarm for finding in artifacts.findings)
    p = artifacts.run.metrics.get("audit/permutation_p", 1)
    luck = f" Shuffled outcomes seldom score as well (p = {p:.3f})." * (
        p <= SIGNIFICANT and not artifacts.run.leaky
    )
    return f"{answer} Audit: {alarms or 'no'} {'alarms' if alarms > 1 else 'alarm'}.{luck}"


def _not_checked(artifacts: RunArtifacts, scores: Scores) -> Iterator[str]:
    config = artifacts.config
    if not config["audit"]:
        yield "Luck and confounds, such as mains noise or age, were not tested; `audit=true` does that."
    elif not config["permutations"]:
        yield "The audit did not test for luck, since `permutations=0` was set."
    if not (scores.held_out or config["test_dataset"] or config["protocol"]["name"] == "leave_one_site_out"):
        yield "The model was not tried at a site that it had not seen, where scores are often much lower."
    yield "Nothing rules out a confound that the data do not record, such as medication."


def _what_matters(artifacts: RunArtifacts) -> Iterator[str]:
    if artifacts.reliance is not None:
        yield _relied_on(artifacts.reliance, artifacts.target.deciding)
        return
    if artifacts.has_features:
        clear = artifacts.statistics[artifacts.statistics["t_q"] < SIGNIFICANT].sort_values(
            "t_p", kind="stable"
        )
        yield (
            "Taken one by one, the clearest links with the outcome are those of "
            f"{_features(clear['feature'])}."
            if len(clear)
            else "No single feature is clearly linked with the outcome, once their number is allowed for."
        )
    yield "What the model itself relies on was not measured; `reliance=true` does that."


def _relied_on(losses: pd.DataFrame, metrics: Sequence[str]) -> str:
    """Name the parts whose loss has an interval above 0, in any of the metrics."""
    clear = losses[(losses[[f"{metric}_loss_low" for metric in metrics]] > 0).any(axis=1)]
    clear = clear.sort_values([f"{metric}_loss" for metric in metrics], ascending=False)
    phrases = []
    for kind in dict.fromkeys(losses["kind"]):
        names = list(clear.index[clear["kind"] == kind][:MOST_NAMED])
        phrases.append(
            f"on the {kind}{'s' * (len(names) > 1)} {in_words(names)}" if names else f"on no single {kind}"
        )
    text = f"The model relies {'most ' * (not clear.empty)}{', and '.join(phrases)}."
    return f"{text} Taking one away costs little where the others tell the same."


def _features(ranked: pd.Series) -> str:
    """The two best measures, each with its best places."""
    places: dict[str, list[str]] = {}
    for feature in ranked:
        parts = feature.split("/")
        place = [parts.pop(-2)] if len(parts) in (2, 3) else []
        name = f"{parts[1].replace('_', ' ')} ({parts[0]})" if place and len(parts) == 2 else "/".join(parts)
        places.setdefault(name, []).extend(place if place != ["all"] else [])
    phrases = []
    for name, own in list(places.items())[:2]:
        is_state = all(
            len(part) == 1 for place in own for part in place.split("-")
        )  # no channel is one letter
        where = f" {'for' if is_state else 'at'} {in_words(list(dict.fromkeys(own))[:MOST_NAMED])}"
        phrases.append(name + where * bool(own))
    return ", and ".join(phrases)


_HEADLINES = (_classes_headline, _target_headline)
_BESIDE_THE_HEADLINE = (_gain, _elsewhere)
