"""Reading every recording once, to find all that is wrong before any feature is computed."""

from collections.abc import Sequence

from eegplat.configuration.settings import Settings
from eegplat.evaluation.exclusions import refuse_lost_class
from eegplat.extraction.cache import Cache
from eegplat.extraction.inspection import Inspection, inspect_cohort
from eegplat.problems import refuse
from eegplat.recordings.cohort import Cohort
from eegplat.registry.discovery import Step
from eegplat.registry.kinds import Dataset


def survey_cohorts(settings: Settings, listings: Sequence[Cohort], cache: Cache) -> list[Inspection]:
    """The usable recordings of each listing. Any problem stops the run."""
    parts = [
        survey_listing(settings, step, cohort, cache)
        for step, cohort in zip(settings.datasets, listings, strict=True)
    ]
    for part, listing in zip(parts, listings, strict=True):
        refuse(part.cohort.problems)
        refuse_lost_class(listing, part.cohort)
    return parts


def survey_listing(settings: Settings, dataset: Step[Dataset], cohort: Cohort, cache: Cache) -> Inspection:
    return inspect_cohort(
        dataset, cohort, settings.chain, cache, settings.workers, settings.options.skip_unreadable
    )
