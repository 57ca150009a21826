"""The run's held-out scores within subgroups, such as each sex, band of age or site. Nothing is refitted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eegplat.cohorts.cohort import Entry
from eegplat.cohorts.covariates import level as level_name
from eegplat.errors import UserError, unknown
from eegplat.evaluation.crossval import Evaluation, Fold
from eegplat.evaluation.fitting import FitChoices
from eegplat.evaluation.rows import unlabelled_rows
from eegplat.evaluation.splitters import Split
from eegplat.output.tables import Table
from eegplat.reporting.covariate_columns import categories, covariate_names, one_value_each, usual_covariates
from eegplat.reporting.page import Element, Text
from eegplat.reporting.participants import NO_COVARIATES
from eegplat.reporting.supported import only_for
from eegplat.reporting.wording import quantity, with_interval
from eegplat.tracking.run_artifacts import RunArtifacts

#: With fewer subjects in a class, or in all under a numeric target, a subgroup is called too small.
LEAST_SUBJECTS = 10
#: With fewer than this, it gets no score at all.
LEAST_TO_SCORE = 3
MOST_SUBGROUPS = 40


@dataclass(frozen=True, eq=False)
class Subgroup:
    """One level of a covariate. `sizes` counts its scored subjects in each class, or in all."""

    covariate: str
    level: str
    votes: pd.DataFrame
    sizes: Sequence[int]
    scores: dict[str, float]

    @property
    def remark(self) -> str:
        if min(self.sizes) == 0 < max(self.sizes):
            return "lacks a class"
        return "too small" * (min(self.sizes) < LEAST_SUBJECTS)


def chosen_covariates(artifacts: RunArtifacts, named: Sequence[str] = ()) -> list[str]:
    """Sex, age and site where the run has them, and then the covariates that the user named."""
    if (covariates := artifacts.covariates) is None:
        if named:
            raise UserError(f"There can be no subgroups by {named[0]}. {NO_COVARIATES}")
        return []
    known = covariate_names(covariates)
    for name in named:
        if name not in known:
            raise unknown("covariate for a subgroup", name, known)
    # Bands of the target itself would show only that estimates shrink towards the mean.
    usual = [name for name in usual_covariates(covariates) if name != artifacts.provenance.get("target")]
    return list(dict.fromkeys([*usual, *named]))


def subgroups_of(artifacts: RunArtifacts, names: Sequence[str]) -> Iterator[Subgroup]:
    votes, covariates = artifacts.votes, artifacts.covariates
    for name in names if covariates is not None else ():
        assert covariates is not None
        if artifacts.cohorts and name.lower() == "site":  # two cohorts may give different sites one name
            sites = (
                covariates["cohort"]
                + "/"
                + covariates[name].map(level_name, na_action="ignore").astype("string")
            )
            covariates = covariates.assign(**{name: sites.astype(object).where(sites.notna(), None)})
        levels = categories(
            one_value_each(covariates, name, artifacts.voter).reindex(votes["voter"].unique())
        )
        if len(levels.cat.categories) > MOST_SUBGROUPS:
            largest = levels.value_counts().index[: MOST_SUBGROUPS - 1]
            levels = categories(levels.astype(object).where(levels.isin(largest), "(all others)"))
        for level in levels.cat.categories:
            yield _subgroup(artifacts, name, level, votes[votes["voter"].isin(levels.index[levels == level])])


def evaluation_of(artifacts: RunArtifacts, votes: pd.DataFrame) -> Evaluation:
    """Rebuild the evaluation of some of a run's votes, so that they are scored as the run scored them all."""
    voters = votes.drop_duplicates("voter").sort_values("voter")
    entries = [
        Entry(subject, voter) for subject, voter in zip(voters["subject"], voters["voter"], strict=True)
    ]
    rows, subject = unlabelled_rows(entries, artifacts.target), pd.factorize(voters["subject"], sort=True)[0]
    metadata = replace(
        rows.metadata, subject=subject, person=subject, outcome_varies=artifacts.voter != "subject"
    )
    rows = replace(rows, metadata=metadata, outcome=voters["outcome"].to_numpy())
    folds = []
    for repeat, (_, own) in enumerate(votes.sort_values("voter").groupby("repeat")):
        tested = voters["voter"].isin(own["voter"]).to_numpy()
        predicted = own[artifacts.target.prediction_columns].to_numpy()
        folds.append(
            Fold(
                Split(repeat=repeat, fold=0, step=repeat, train=~tested, test=tested), predicted, FitChoices()
            )
        )
    return Evaluation(rows.grouped(list(voters["group"])), folds)


def _subgroup(artifacts: RunArtifacts, name: str, level: str, votes: pd.DataFrame) -> Subgroup:
    evaluation = evaluation_of(artifacts, votes)
    scored, strata = evaluation.scored, range(len(artifacts.target.stratum_names))
    sizes = [len(np.unique(scored.subject[scored.stratum == code])) for code in strata]
    enough = min(size for size in sizes if size) >= LEAST_TO_SCORE
    scores = evaluation.estimates(artifacts.config["seed"], "") if enough else {}
    counted = votes[votes["voter"].isin([scored.metadata.entries[at].recording for at in scored.recording])]
    return Subgroup(name, level, counted, sizes, scores)


@only_for("classes")
def class_subgroups(artifacts: RunArtifacts, names: Sequence[str]) -> Iterator[Element]:
    shown = (
        ["balanced_accuracy", "sensitivity", "specificity"]
        if len(artifacts.classes) == 2
        else ["balanced_accuracy", "accuracy"]
    )
    rows = [
        [own.covariate, own.level, own.remark, " + ".join(map(str, own.sizes))]
        + [with_interval(own.scores, metric, ".2f") for metric in shown]
        for own in subgroups_of(artifacts, names)
    ]
    counts = f"Subjects are counted as {' + '.join(artifacts.classes)}."
    small = f"{counts} A subgroup is too small with fewer than {LEAST_SUBJECTS} subjects in a class"
    yield from _table(artifacts, rows, [artifacts.target.titles[metric] for metric in shown], small)


@only_for("continuous")
def target_subgroups(artifacts: RunArtifacts, names: Sequence[str]) -> Iterator[Element]:
    rows = []
    for own in subgroups_of(artifacts, names):
        errors = own.votes[["dummy", "estimate"]].sub(own.votes["outcome"], axis=0)
        errors = (
            errors.assign(dummy=errors["dummy"].abs())
            .groupby([own.votes["repeat"], own.votes["group"]])
            .mean()
            .mean()
        )
        beside = [quantity(value if own.scores else None) for value in errors]
        rows.append(
            [
                own.covariate,
                own.level,
                own.remark,
                own.sizes[0],
                with_interval(own.scores, "mae", "#.3g"),
                *beside,
            ]
        )
    small = (
        "The mean error is the estimate less the true value. "
        f"A subgroup is too small with fewer than {LEAST_SUBJECTS} subjects"
    )
    yield from _table(artifacts, rows, ["MAE", "Dummy's MAE", "Mean error"], small)


def _table(
    artifacts: RunArtifacts, rows: Sequence[Sequence[object]], titles: Sequence[str], small: str
) -> Iterator[Element]:
    if not rows:
        absent = "The cohort has no covariate for sex, age or site. `--subgroup COLUMN` names another."
        yield Text(NO_COVARIATES if artifacts.covariates is None else absent, "note")
        return
    caption = (
        f"Held-out scores in subgroups, with 95 % intervals. {small}, and gets no score with fewer than "
        f"{LEAST_TO_SCORE}. Overlapping intervals do not show that subgroups are served equally well."
    )
    if word := artifacts.group_word:
        caption += f" As in the headline, a score is the mean within the {word}s where it is defined."
    yield Table(caption, ["Covariate", "Subgroup", "Remark", "Subjects", *titles], rows, texts=3)
