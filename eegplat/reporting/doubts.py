"""The reasons to doubt a run's score, each with its conclusion."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

from eegplat.audit.finding import Finding, confound_in_words
from eegplat.errors import listed
from eegplat.evaluation.targets import TARGETS, Target
from eegplat.evaluation.transfer import OTHERS
from eegplat.reporting.supported import made_by, only_for
from eegplat.statistics.paired_tests import SIGNIFICANT
from eegplat.tracking.tags import headline_of

#: Fewer sites than this say too little of how sites differ.
FEW_SITES = 4
#: Of a test cohort that is like the training cohort, about 5 % are flagged as unfamiliar.
MANY_UNFAMILIAR = 0.2
ENDS = ("", "_low", "_high")


class Weight(IntEnum):
    """How much a doubt takes from a score."""

    LIMITS = 1
    NOT_ELSEWHERE = 2
    OTHER_CAUSE = 3
    NO_EFFECT = 4
    LEAKS = 5


@dataclass(frozen=True)
class Doubt:
    text: str
    weight: Weight = Weight.LIMITS
    label: str = ""

    def __str__(self) -> str:
        return f"{self.label} {self.text}".strip()


@dataclass(frozen=True)
class Scores:
    """A run's metrics, read by way of its headline."""

    metrics: Mapping[str, float]

    @property
    def target(self) -> type[Target]:
        return TARGETS[headline_of(self.metrics)]

    @property
    def metric(self) -> str:
        return self.target.deciding[0]

    @property
    def chance(self) -> float:
        """Only a target that has more than one possible level logs it. R2 is measured from 0."""
        return self.metrics.get("subject/chance", 0.0)

    def has(self, prefix: str) -> bool:
        return f"{prefix}/{self.metric}" in self.metrics

    def of(self, prefix: str) -> float:
        return self.metrics[f"{prefix}/{self.metric}"]

    def beats_chance(self, prefix: str) -> bool:
        return self.metrics[f"{prefix}/{self.metric}_low"] > self.chance

    def in_words(self, prefix: str, form: str = ".2f") -> str:
        """The headline metric under this prefix, with its interval."""
        score, low, high = (format(self.metrics[f"{prefix}/{self.metric}{end}"], form) for end in ENDS)
        return f"{score} ({low} to {high})"

    def names_under(self, prefix: str) -> list[str]:
        """The names in the metrics `<prefix>/<name>/<metric>`."""
        own = (key.removeprefix(f"{prefix}/") for key in self.metrics if key.startswith(f"{prefix}/"))
        return sorted({key.partition("/")[0] for key in own if "/" in key})

    @property
    def transfers(self) -> list[tuple[str, str]]:
        """The pairs of a training and a test cohort that have a score."""
        pairs = ((a, b) for a in self.names_under("transfer") for b in self.names_under(f"transfer/{a}"))
        return [(a, b) for a, b in pairs if self.has(f"transfer/{a}/{b}")]

    @property
    def groups(self) -> tuple[str, int]:
        """What the score is a mean within, `site` or `cohort`, and how many of them are scored."""
        word = "cohort" if self.transfers or "n_sites" not in self.metrics else "site"
        return word, round(self.metrics.get(f"n_{word}s_scored", 0))

    @property
    def subjects(self) -> int:
        """How many count in the score. A cohort or a site that cannot be scored has none of them."""
        metrics = self.metrics
        scored = [name for name in self.names_under("cohort") if self.has(f"cohort/{name}")]
        in_pool = sum(metrics[f"cohort/{name}/n_subjects"] for name in scored) or math.inf
        return round(metrics.get("n_subjects_scored", min(metrics["n_subjects_tested"], in_pool)))

    @property
    def held_out(self) -> bool:
        """Whether every score comes from a model that had not seen that site or cohort."""
        return "n_sites" in self.metrics or bool(self.transfers)


def doubts_of(scores: Scores, leaky: bool, findings: Sequence[Finding] = ()) -> list[Doubt]:
    """List the reasons to doubt a score, the gravest first."""
    found = [*_of_findings(scores, findings), *made_by(_OF_METRICS, scores.target, scores)]
    if not any(finding.check == "site" for finding in findings):
        found += _lost_within_sites(scores)
    if leaky:
        text = "a subject is on both sides of a split, so this score does not hold for new people."
        found.append(Doubt(text, Weight.LEAKS, "LEAKY:"))
    elif not scores.beats_chance("subject"):
        word, count = scores.groups
        found += made_by(_AT_CHANCE, scores.target, f" at a new {word}" * (scores.held_out and count > 1))
    return sorted(found, key=lambda doubt: -doubt.weight)


@only_for("classes")
def _classes_at_chance(where: str) -> Iterator[Doubt]:
    text = (
        f"The interval reaches chance, so this run does not show that the classes can be told apart{where}."
    )
    yield Doubt(text, Weight.NO_EFFECT)


@only_for("continuous")
def _target_at_chance(where: str) -> Iterator[Doubt]:
    text = f"The interval reaches 0, so this run does not show that the model beats guessing the mean{where}."
    yield Doubt(text, Weight.NO_EFFECT)


def _regress_leak(scores: Scores) -> Iterator[Doubt]:
    if count := scores.metrics.get("n_features_leaking"):
        yield Doubt(
            f"regress leaks the covariate into {count:.0f} of the features, so this score may come from the "
            "covariate and not from the EEG.",
            Weight.OTHER_CAUSE,
        )


@only_for("classes")
def _groups_lacking_a_class(scores: Scores) -> Iterator[Doubt]:
    word, scored = scores.groups
    total = round(scores.metrics.get(f"n_{word}s", 0))
    if total and not scored:
        yield Doubt(
            f"No {word} holds every class, so the votes are pooled, and the score cannot tell the condition "
            f"from the {word}. Record every class at the same sites.",
            Weight.OTHER_CAUSE,
        )
    elif scored < total:
        yield Doubt(
            f"{total - scored} of the {total} {word}s {'lacks' if total - scored == 1 else 'lack'} a class. "
            f"Such a {word} trains the others' models and shows its own accuracy, but is left out of the "
            f"score. To count it, record the other class there, or merge it with a {word} that has the same "
            "set-up."
        )


@only_for("continuous")
def _groups_too_small(scores: Scores) -> Iterator[Doubt]:
    word, scored = scores.groups
    if scored < (total := round(scores.metrics.get(f"n_{word}s", 0))):
        fate = "They help to train, and are left out of the score." if scored else "So the votes are pooled."
        yield Doubt(
            f"Too few different values were tested in {total - scored} of the {total} {word}s. {fate}"
        )


def _few_groups(scores: Scores) -> Iterator[Doubt]:
    word, scored = scores.groups
    if scores.held_out and scored == 1:
        yield Doubt(f"The score and its interval are of one {word}, and do not hold for a new one.")
    elif scores.held_out and 1 < scored < FEW_SITES:
        yield Doubt(f"{scored} {word}s say little of how {word}s differ, so the interval is rough.")


def _lost_within_sites(scores: Scores) -> Iterator[Doubt]:
    if (
        scores.has("within_site")
        and scores.beats_chance("subject")
        and not scores.beats_chance("within_site")
    ):
        yield Doubt(
            f"Compared within each site, the score is {scores.in_words('within_site')}, which cannot be told "
            "from chance. The pooled score may come from telling the sites apart.",
            Weight.OTHER_CAUSE,
        )


def _lost_within_diagnoses(scores: Scores) -> Iterator[Doubt]:
    names = [name for name in scores.names_under("within_class") if scores.has(f"within_class/{name}")]
    if (
        names
        and scores.beats_chance("subject")
        and not any(scores.beats_chance(f"within_class/{n}") for n in names)
    ):
        each = listed(f"{scores.in_words(f'within_class/{name}')} in {name}" for name in names)
        yield Doubt(
            f"Within no diagnosis does the model clearly beat that group's mean: the score is {each}. It "
            "may be predicting the diagnosis, and not the differences between people who share one.",
            Weight.OTHER_CAUSE,
        )


def _covariates_suffice(scores: Scores) -> Iterator[Doubt]:
    if (
        scores.has("added")
        and scores.beats_chance("subject")
        and scores.metrics[f"added/{scores.metric}_low"] <= 0
    ):
        yield Doubt(
            "The score is that of the covariates and the EEG together, and may be due to the covariates "
            "alone."
        )


def _not_elsewhere(scores: Scores) -> Iterator[Doubt]:
    away = [(a, b) for a, b in scores.transfers if a not in (b, OTHERS)]
    at_home = {a for a, b in scores.transfers if a == b and scores.beats_chance(f"transfer/{a}/{a}")}
    failing = [(a, b) for a, b in away if a in at_home and not scores.beats_chance(f"transfer/{a}/{b}")]
    if not failing:
        return
    first, second = max(
        failing, key=lambda p: scores.of(f"transfer/{p[0]}/{p[0]}") - scores.of("transfer/" + "/".join(p))
    )
    tried = sum(a in at_home for a, _ in away)
    start = "The score holds at home and not elsewhere."
    if len(failing) < tried:
        start = f"The score holds at home, but not in {len(failing)} of the {tried} moves to another cohort."
    yield Doubt(
        f"{start} Trained on {first}, the method scores {scores.in_words(f'transfer/{first}/{first}')} on "
        f"new people there, and {scores.in_words(f'transfer/{first}/{second}')} on {second}.",
        Weight.NOT_ELSEWHERE,
    )


def _unfamiliar(scores: Scores) -> Iterator[Doubt]:
    if (share := scores.metrics.get("unfamiliar_share", 0)) > MANY_UNFAMILIAR:
        yield Doubt(
            f"{100 * share:.0f} % of the tested people are unlike the training data, where about 5 % would "
            "be expected. The model is far from what it learnt on."
        )


def _of_findings(scores: Scores, findings: Sequence[Finding]) -> Iterator[Doubt]:
    """The alarms. Those of a leak are left out, since the metrics give the same doubts."""
    for finding in findings:
        check, _, name = finding.check.partition("/")
        if check == "permutation" and finding.metrics["permutation_p"] > SIGNIFICANT:
            yield Doubt(finding.text)
        elif finding.alarm and check == "confound":
            yield _confound_doubt(name, finding.metrics)
        elif finding.alarm and check == "site":
            yield _site_doubt(scores, finding)
        elif finding.alarm and check not in ("window_split", "regress_leak"):
            yield Doubt(finding.text, Weight.OTHER_CAUSE, "ALARM:")


def _site_doubt(scores: Scores, finding: Finding) -> Doubt:
    """The finding's first sentence says how well the site predicts the outcome."""
    start = finding.text.partition("). ")[0] + ")."
    if not scores.has("within_site"):
        text = f"{start} No site can be scored by itself, so the score may come from the site alone."
        return Doubt(text, Weight.OTHER_CAUSE, "ALARM:")
    within = f"{start} Within sites the model scores {scores.in_words('within_site')}"
    if scores.beats_chance("within_site"):
        return Doubt(f"{within}, which is above chance, and is the figure to believe.", label="ALARM:")
    text = f"{within}, which could be luck. Any higher score over all sites may come from the site alone."
    return Doubt(text, Weight.OTHER_CAUSE, "ALARM:")


def _confound_doubt(name: str, metrics: Mapping[str, float]) -> Doubt:
    """Conclude from an alarm's metrics whether the confound can explain the score."""
    start = f"The outcome goes with {confound_in_words(name)}."
    if (p := metrics.get(f"confound_matched_p/{name}")) is None:
        text = f"{start} Too few people are alike in it to rule out that the score comes from it."
        return Doubt(text, Weight.OTHER_CAUSE, "ALARM:")
    if (r := metrics.get(f"confound_partial_r/{name}")) is not None:
        left = f"With it held constant, the estimates and the true values correlate at {r:.2f}"
    else:
        score, low, high = (metrics[f"confound_matched{end}/{name}"] for end in ENDS)
        left = f"Among people who are alike in it, the score is {score:.2f} ({low:.2f} to {high:.2f})"
    if p <= SIGNIFICANT:
        return Doubt(
            f"{start} {left}. So it may raise the score, but cannot explain all of it.", label="ALARM:"
        )
    text = f"{start} {left}, which could be luck. So the score may come from it alone."
    return Doubt(text, Weight.OTHER_CAUSE, "ALARM:")


_AT_CHANCE = (_classes_at_chance, _target_at_chance)
_OF_METRICS = (
    _regress_leak,
    _groups_lacking_a_class,
    _groups_too_small,
    _few_groups,
    _lost_within_diagnoses,
    _covariates_suffice,
    _not_elsewhere,
    _unfamiliar,
)
