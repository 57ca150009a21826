"""Listing each data set, and refusing what can be refused without reading a signal."""

from eegplat.configuration.settings import Settings
from eegplat.evaluation import labels
from eegplat.evaluation.design import design_problems
from eegplat.extraction.inspection import unfetched_problems
from eegplat.problems import concerning, refuse
from eegplat.recordings.cohort import Cohort


def list_cohorts(settings: Settings) -> list[Cohort]:
    """The listing of the data set and, if there is one, of the test data set."""
    cohorts = []
    for step, group in zip(settings.datasets, ("dataset", "test_dataset"), strict=False):
        with concerning(group):
            cohorts.append(cohort := step.plugin.cohort())
        absent = [] if settings.options.skip_unreadable else unfetched_problems(cohort)
        refuse([*labels.listing_problems(cohort), *absent], group)
        refuse(labels.label_problems(cohort), group)
    if len(cohorts) == 1:
        refuse(design_problems(settings.protocol, settings.options.regress, cohorts[0], ()))
    for learner in [*settings.method.selectors, settings.method.classifier]:
        learner.plugin.build(settings.method.seed)
    return cohorts
