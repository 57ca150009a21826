"""Checking that a cohort suits a run's protocol, covariates and conditions."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.covariates import covariate_names, levels_of, too_many_levels
from eegplat.cohorts.pooling import COHORT
from eegplat.configuration.settings import Settings
from eegplat.errors import UserError, listed
from eegplat.evaluation.rows import Rows, recording_rows
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem, as_problem

#: The columns of a transform's metadata that are no covariates.
IDENTITIES = ("subject", "recording", COHORT, "event")
#: A covariate that differs within people and has at most this many values is offered as their condition.
FEW_CONDITIONS = 4


def design_rows(
    settings: Settings,
    cohort: Cohort,
    duplicates: Sequence[tuple[str, str]] = (),
    origins: Sequence[str] = (),
) -> Rows:
    """One row for each recording, in the groups that the protocol keeps to."""
    groups = settings.splitter.groups(cohort.entries, origins)
    return recording_rows(cohort, settings.target, duplicates, groups, origins, settings.is_pool)


def design_problems(
    settings: Settings,
    cohort: Cohort,
    duplicates: Sequence[tuple[str, str]] = (),
    origins: Sequence[str] = (),
) -> Iterator[str]:
    """Say why the run cannot use this cohort. A split by window is checked later, on the windows."""
    reads = [
        name for step in settings.method.transforms for name in step.plugin.reads if name not in IDENTITIES
    ]
    try:
        levels_of(cohort.entries, [*settings.options.regress, *settings.options.predictors, *reads])
        yield from too_many_levels(cohort.entries, [*settings.options.regress, *settings.options.predictors])
        rows = design_rows(settings, cohort, duplicates, origins)
        yield from _condition_problems(settings, cohort, rows)
    except UserError as error:
        yield as_problem(error)
        return
    if not settings.splitter.by_window:
        yield from settings.splitter.problems(rows)


def announce_design(settings: Settings, cohort: Cohort) -> None:
    """Give a notice for each part of the design that may not be what the user thinks."""
    held_out = getattr(settings.splitter, "covariate", None)
    if held_out in settings.options.regress:
        notice(
            f"regress=[{held_out}] cannot correct the test {held_out} under {settings.splitter.name}, since "
            "training never sees it, so its offset stays in the features. `transform=harmonise` with "
            "unseen=adapt estimates that offset from its unlabelled people",
            serious=True,
            code="regress_held_out",
        )
    if not settings.conditions.by and not settings.target.varies(cohort):
        _announce_shared_votes(settings, cohort.entries)


def _condition_problems(settings: Settings, cohort: Cohort, rows: Rows) -> Iterator[Problem]:
    if not settings.conditions.by:
        return
    settings.conditions.on(cohort.entries)
    outcomes = rows.one_for_each(rows.subject_outcome)
    counts = Counter(cohort.entries[index].subject for index in outcomes.recording)
    if mixed := [subject for subject, count in counts.items() if count > 1]:
        yield Problem(
            f"conditions.by makes one row of each person, which needs one outcome, and the recordings of "
            f"{listed(mixed, 3)} differ in theirs. Give one value for each person, such as her change, in a "
            "column of its own. Or leave conditions.by out, to score each recording by itself.",
            code="outcome_varies_over_conditions",
        )


def _announce_shared_votes(settings: Settings, entries: Sequence[Entry]) -> None:
    of_subject = defaultdict(list)
    for entry in entries:
        of_subject[entry.subject].append(entry)
    if not (several := [own for own in of_subject.values() if len(own) > 1]):
        return
    text = f"{len(several)} subjects have several recordings, and each subject's are pooled into one vote"
    for name in covariate_names(entries) if settings.can_combine_conditions else ():
        values = {entry.covariates.get(name) for entry in entries} - {None}
        complete = sum(values <= {entry.covariates.get(name) for entry in own} for own in several)
        if (
            1 < len(values) <= FEW_CONDITIONS
            and complete > len(of_subject) / 2
            and name not in settings.columns
        ):
            text += f", although they differ in {name}. conditions.by={name} would set them side by side"
            break
    notice(text, code="recordings_share_a_vote")
