"""What a data set holds, and all that is wrong with it, before any run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from eegplat.configuration.composition import compose_one
from eegplat.configuration.naming import cohort_title
from eegplat.configuration.overrides import Overrides, from_python
from eegplat.errors import UserError
from eegplat.evaluation.covariates import covariate_names
from eegplat.evaluation.design import design_problems
from eegplat.evaluation.exclusions import announce
from eegplat.evaluation.labels import label_problems, listing_problems, subjects_by_class
from eegplat.extraction.cache import Cache
from eegplat.notices import collecting, notice, summarise
from eegplat.stages.surveying import survey_listing
from eegplat.tracking.store import Store


@dataclass(frozen=True, eq=False)
class Overview:
    """`problems` stop a run; `warnings` deserve a look.

    `classes` counts subjects, and `channels` are the shared ones. `recordings` has a row for each one
    listed; its `amplitude` is the median channel's robust SD.
    """

    cohort: str
    simulated: bool
    subjects: int
    classes: Mapping[str, int]
    channels: Sequence[str]
    covariates: Sequence[str]
    recordings: pd.DataFrame
    excluded: Mapping[str, str]
    problems: Sequence[str]
    warnings: Sequence[str]


def inspect(*overrides: Overrides, **options: Any) -> Overview:
    """Read every recording and check the cohort against the options, as a run would. It needs no labels."""
    settings = compose_one(from_python(overrides, options)).settings()
    if settings.test_dataset:
        raise UserError("`inspect` looks at one cohort. Leave test_dataset out, or give it as dataset.")
    with collecting() as notices:
        listing = settings.dataset.plugin.cohort()
        listing = replace(listing, problems=list(listing_problems(listing)))
        found = survey_listing(
            settings, settings.dataset, listing, Cache(Store(settings.options.store).cache)
        )
        announce({}, found.duplicates)
        unfit = list(label_problems(found.cohort))
        if found.cohort.entries and not unfit:
            unfit = list(
                design_problems(settings.protocol, settings.options.regress, found.cohort, found.duplicates)
            )
        for problem in unfit:
            notice(f"{problem} `eegplat features` works as it is; `eegplat run` does not.")
    rows = []
    for entry in listing.entries:
        row: dict[str, Any] = {"recording": entry.recording, "subject": entry.subject, "label": entry.label}
        if survey := found.surveys.get(entry.recording):
            row |= {"channels": len(survey.channels), "sfreq": survey.sfreq, "seconds": survey.seconds}
            row |= {"amplitude": survey.amplitude, "unit": "uV" if survey.calibrated else "uncalibrated"}
        rows.append(row)
    return Overview(
        cohort=cohort_title(settings, "dataset", listing),
        simulated=listing.simulated,
        subjects=len({entry.subject for entry in listing.entries}),
        classes=subjects_by_class(listing),
        channels=found.format.channels if found.format else (),
        covariates=covariate_names(listing.entries),
        recordings=pd.DataFrame(rows),
        excluded=found.cohort.excluded,
        problems=found.cohort.problems,
        warnings=summarise(notices, most=len(rows)),
    )
