"""What a data set holds, and all that is wrong with it, before any run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from eegplat.cohorts.checks import listing_problems, subjects_by_class
from eegplat.cohorts.covariates import covariate_names
from eegplat.cohorts.exclusion_notices import announce, exclusion_notices
from eegplat.configuration.composition import compose_one
from eegplat.configuration.naming import cohort_title
from eegplat.configuration.overrides import Overrides, from_python
from eegplat.errors import UserError
from eegplat.extraction.cache import Cache
from eegplat.extraction.signal_checks import CheckedCohort
from eegplat.messages.commands import amended, command_line
from eegplat.messages.notices import collecting, in_full, notice, summarise
from eegplat.messages.problems import remedy_of, summarise_problems
from eegplat.objects.arguments import takes_objects
from eegplat.output.files import check_output
from eegplat.output.notebook import inspection_html
from eegplat.registry.discovery import given_objects
from eegplat.stages.checking import check_listing, design_problems
from eegplat.tracking.store import Store


@dataclass(frozen=True, eq=False)
class Inspection:
    """What `inspect` found.

    Attributes:
        cohort: Its title.
        simulated: Whether the signals are simulated.
        subjects: How many there are.
        classes: The number of subjects in each class.
        channels: Those that all recordings share.
        covariates: Their names.
        recordings: A row for each one listed: `recording`, `subject`, `label` and, if it could be read,
            `channels`, `sfreq` (Hz), `seconds`, `amplitude` (the median channel's robust SD) and its `unit`.
        excluded: Every file, row or recording that is left out, with the reason.
        problems: Everything that stops a run.
        warnings: Everything that deserves a look.
        features: Of a feature table, the columns that are taken.
        in_brief: Under `problems`, `excluded` and `warnings`, one line for each kind, the worst first.
        command: The `eegplat run` to try next, quoted for the shell, with the options that would settle an
            unclear layout. None if there are problems, and no option is known for any, or if the call
            had objects, which no command can name.

    Example:
        >>> eegplat.inspect("dataset=folder", "dataset.path=recordings").classes
        {'control': 5, 'patient': 5}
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
    features: Sequence[str] = ()
    in_brief: Mapping[str, Sequence[str]] = field(default_factory=dict)
    command: str | None = None

    def _repr_html_(self) -> str:
        return inspection_html(self)


@takes_objects
def inspect(*overrides: Overrides, output: str | Path | None = None, **options: Any) -> Inspection:
    """Read every recording and check the cohort against the options, as a run would. It needs no labels.

    Args:
        overrides: Options as on the command line, or mappings of them, as for `run`.
        output: An .html file to draw the signals in: spectra by class, a map of amplitude and lost time,
            and traces. It is written even if there are problems.
        options: Options by keyword.

    Returns:
        An `Inspection`. A cohort's problems are listed in it, not raised.

    Example:
        >>> eegplat.inspect("dataset=folder", {"dataset.path": "recordings"}).problems
        []
    """
    file = None if output is None else check_output(output, [".html", ".htm"])
    typed = from_python(overrides, options)
    settings = compose_one(typed).settings()
    if len(settings.datasets) > 1:
        raise UserError("`inspect` looks at one cohort. Leave test_dataset out, or give it as dataset.")
    with collecting() as notices:
        listing = settings.dataset.plugin.cohort()
        listing = replace(listing, problems=list(listing_problems(listing)))
        found = check_listing(settings, "dataset", listing, Cache(Store(settings.options.store).cache))
        announce({}, found.duplicates)
        unfit = list(settings.target.problems(found.cohort if found.cohort.entries else listing))
        if found.cohort.entries and not unfit and not listing.problems:
            unfit = list(design_problems(settings, found.cohort, found.duplicates))
        # Labels cannot be judged before the layout is settled.
        for problem in [] if listing.problems else unfit:
            notice(
                f"{problem} That stops `eegplat run`, but not `eegplat features`.",
                serious=True,
                code="stops_run",
                fields={"problem": problem},
            )
    problems = found.cohort.problems
    remedy = remedy_of([*problems, *unfit])
    command = command_line(["eegplat", "run", *amended(typed, remedy)])
    rows = []
    for entry in listing.entries:
        row: dict[str, Any] = {"recording": entry.recording, "subject": entry.subject, "label": entry.label}
        if summary := found.summaries.get(entry.recording):
            row |= {"channels": len(summary.channels), "sfreq": summary.sfreq, "seconds": summary.seconds}
            row |= {"amplitude": summary.amplitude, "unit": "uV" if summary.calibrated else "uncalibrated"}
        rows.append(row)
    inspection = Inspection(
        cohort=cohort_title(settings, "dataset", listing),
        simulated=listing.simulated,
        subjects=len({entry.subject for entry in listing.entries}),
        classes=subjects_by_class(listing),
        channels=_shared_channels(found),
        covariates=covariate_names(listing.entries),
        recordings=pd.DataFrame(rows),
        excluded=found.cohort.excluded,
        problems=list(map(str, problems)),
        warnings=in_full(notices),
        features=found.columns,
        in_brief={
            "problems": summarise_problems(problems),
            "excluded": summarise(exclusion_notices(found.cohort.excluded)),
            "warnings": summarise(notices),
        },
        command=command if (remedy or not (problems or unfit)) and not given_objects() else None,
    )
    if file:
        from eegplat.reporting.signal_report import write_signal_report  # matplotlib is slow to import

        write_signal_report(file, inspection.cohort, listing, found, inspection.in_brief)
    return inspection


def _shared_channels(found: CheckedCohort) -> Sequence[str]:
    """Of the usable recordings or, if there are none, of those that could be read."""
    if found.format:
        return found.format.channels
    each = [summary.channels for summary in found.summaries.values()]
    return [name for first in each[:1] for name in first if all(name in own for own in each)]
