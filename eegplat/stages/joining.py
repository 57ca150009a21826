"""Making one cohort, with one title and one positive class, of the surveyed data sets."""

from collections.abc import Sequence

from eegplat.configuration.naming import cohort_title
from eegplat.configuration.settings import Settings
from eegplat.errors import listed
from eegplat.evaluation import labels
from eegplat.evaluation.design import design_problems
from eegplat.evaluation.exclusions import after_exclusions, announce
from eegplat.extraction.duplicates import find_duplicates
from eegplat.extraction.inspection import Inspection, matched
from eegplat.notices import notice
from eegplat.problems import refuse
from eegplat.stages.products import CheckedCohort


def join_cohorts(settings: Settings, parts: Sequence[Inspection]) -> CheckedCohort:
    """The run's cohort, if the protocol can still split it after the exclusions."""
    checked = _across(settings, *matched(*parts)) if parts[1:] else _alone(settings, parts[0])
    cohort, duplicates = checked.cohort, checked.duplicates
    announce(cohort.excluded, duplicates)
    problems = design_problems(settings.protocol, settings.options.regress, cohort, duplicates)
    refuse(after_exclusions(problems, cohort))
    return checked


def _alone(settings: Settings, part: Inspection) -> CheckedCohort:
    return CheckedCohort(
        parts=[part],
        cohort=labels.with_positive(part.cohort),
        title=cohort_title(settings, "dataset", part.cohort),
        duplicates=part.duplicates,
        surveys=part.surveys,
    )


def _across(settings: Settings, train: Inspection, test: Inspection) -> CheckedCohort:
    prefix = "test/"
    while any(name.startswith(prefix) for e in train.cohort.entries for name in (e.subject, e.recording)):
        prefix = f"_{prefix}"
    cohort = labels.with_positive(labels.joined(train.cohort, test.cohort, prefix))
    ids = [{entry.subject for entry in part.cohort.entries} for part in (train, test)]
    if both := sorted(ids[0] & ids[1]):
        notice(
            f"Both cohorts have subjects called {listed(both, 3)}. They count as different people; "
            "if they are not, the score leaks",
            serious=True,
        )
    duplicates = find_duplicates(
        {**train.marks, **{prefix + name: mark for name, mark in test.marks.items()}}
    )
    surveys = {**train.surveys, **{prefix + name: survey for name, survey in test.surveys.items()}}
    title = (
        f"{cohort_title(settings, 'dataset', train.cohort)} to "
        f"{cohort_title(settings, 'test_dataset', test.cohort)}"
    )
    return CheckedCohort(
        parts=[train, test], cohort=cohort, title=title, duplicates=duplicates, surveys=surveys
    )
