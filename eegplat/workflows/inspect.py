"""What a data set holds, and all that is wrong with it, before any run."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from eegplat.audit.sites import site_alarm
from eegplat.cohorts.checks import subjects_by_class
from eegplat.cohorts.cohort import Cohort
from eegplat.cohorts.covariates import covariate_names
from eegplat.cohorts.exclusion_notices import announce, exclusion_notices
from eegplat.cohorts.overview import what_was_scored
from eegplat.configuration.composition import compose_one
from eegplat.configuration.naming import cohort_title
from eegplat.configuration.overrides import Overrides, from_python
from eegplat.errors import UserError
from eegplat.extraction.duplicates import find_duplicates
from eegplat.extraction.signal_checks import CheckedCohort
from eegplat.messages.commands import amended, command_line
from eegplat.messages.notices import collecting, in_full, notice, summarise
from eegplat.messages.problems import remedy_of, summarise_problems
from eegplat.objects.arguments import takes_objects
from eegplat.output.files import check_output, inputs_of, refuse_overwriting
from eegplat.output.notebook import inspection_html
from eegplat.registry.discovery import given_objects
from eegplat.workflows.examination import Examination
from eegplat.workflows.remedies import Offer, offering, tried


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
            A pool adds `cohort`, and a run with a target adds `target`.
        excluded: Every file, row or recording that is left out, with the reason.
        problems: Everything that stops a run.
        warnings: Everything that deserves a look.
        features: Of a feature table, the columns that are taken.
        in_brief: Under `problems`, `excluded` and `warnings`, one line for each kind, the worst first.
        command: The `eegplat run` to try next, quoted for the shell, with the options that would settle an
            unclear layout. None if there are problems, and no option is known for any, or if the call
            had objects, which no command can name.
        scored: What a run would score, in a sentence. It is empty if no run would start.
        events: The names for `window.events`, each with the number of recordings that have it.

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
    scored: str = ""
    events: Mapping[str, int] = field(default_factory=dict)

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
    with offering(typed):
        settings = compose_one(typed).settings()
        if "test_dataset" in settings.datasets:
            raise UserError(
                "`inspect` does not look at a test cohort. Leave test_dataset out, or give it as dataset."
            )
        if file and settings.is_pool:
            raise UserError("The output draws the signals of one cohort. Name one in `cohorts`.")
        found = Examination(settings)
        with collecting() as notices:
            refuse_overwriting(
                file, inputs_of([step.plugin for step in settings.steps], found.listings.values())
            )
            stages = list(found.stages())
            _announce(found, stages)
    problems = [*stages[0], *stages[2]]
    remedy = next(filter(None, map(remedy_of, stages)), {})
    offer = tried(typed, remedy) if remedy else Offer()
    is_ready = not any(stages)
    prefixes = {group: f"{group.removeprefix('cohorts.')}/" * settings.is_pool for group in found.parts}
    listed = [
        replace(e, subject=prefixes[g] + e.subject) for g, own in found.listings.items() for e in own.entries
    ]
    usable = found.usable if is_ready else {group: part.cohort for group, part in found.parts.items()}
    excluded = {
        prefixes[g] + name: reason for g, own in usable.items() for name, reason in own.excluded.items()
    }
    remarks = offer.remarks(" ".join(problem for stage in stages for problem in stage))
    inspection = Inspection(
        cohort="+".join(cohort_title(settings, group, listing) for group, listing in found.listings.items()),
        simulated=any(listing.simulated for listing in found.listings.values()),
        subjects=len({entry.subject for entry in listed}),
        classes=subjects_by_class(found.whole if is_ready and settings.is_pool else Cohort(listed)),
        channels=_in_all(list(map(_shared_channels, found.parts.values()))),
        covariates=covariate_names(listed),
        recordings=pd.DataFrame(
            [row for group in found.parts for row in _rows(found, group, prefixes[group])]
        ),
        excluded=excluded,
        problems=list(map(str, problems)),
        warnings=[*in_full(notices), *remarks],
        features=_in_all([part.columns for part in found.parts.values()]),
        in_brief={
            "problems": summarise_problems(problems),
            "excluded": summarise(exclusion_notices(excluded)),
            "warnings": [*summarise(notices), *remarks],
        },
        command=command_line(["eegplat", "run", *amended(typed, offer.options)])
        if (offer.options or is_ready) and not given_objects()
        else None,
        events=dict(
            Counter(
                name
                for part in found.parts.values()
                for own in part.summaries.values()
                for name in own.events
                if name
            )
        ),
        scored=what_was_scored(found.whole, settings.options.target, "A run would score") if is_ready else "",
    )
    if file:
        from eegplat.reporting.signal_report import write_signal_report  # matplotlib is slow to import

        [(group, part)] = found.parts.items()
        write_signal_report(file, inspection.cohort, found.listings[group], part, inspection.in_brief)
    return inspection


def _announce(found: Examination, stages: Sequence[Sequence[str]]) -> None:
    """Give notices of copies, of what stops only a run, and of sites that predict the outcome."""
    of_listings, of_outcomes, _, of_design = stages
    settings, names = found.settings, [group.removeprefix("cohorts.") for group in found.parts]
    marks = {
        f"{name}/" * settings.is_pool + recording: mark
        for name, part in zip(names, found.parts.values(), strict=True)
        for recording, mark in part.marks.items()
    }
    announce({}, find_duplicates(marks))
    if of_listings:
        return  # Labels cannot be judged before the layout is settled.
    for problem in [*of_outcomes, *of_design]:
        notice(
            f"{problem} That stops `eegplat run`, but not `eegplat features`.",
            serious=True,
            code=f"stops_run/{getattr(problem, 'code', '')}",
            fields={"problem": problem},
        )
    if not of_outcomes:
        with suppress(UserError):  # It is among the problems of the design.
            if alarm := site_alarm(found.whole.entries, settings.target, settings.is_pool):
                notice(alarm, serious=True, code="site_predicts_outcome")


def _rows(found: Examination, group: str, prefix: str) -> Iterator[dict[str, Any]]:
    target = found.settings.options.target
    for entry in found.listings[group].entries:
        row: dict[str, Any] = {
            "recording": prefix + entry.recording,
            "subject": prefix + entry.subject,
            "label": entry.label,
        }
        row |= {"cohort": prefix.rstrip("/")} if prefix else {}
        row |= {"target": entry.covariates.get(target)} if target else {}
        if summary := found.parts[group].summaries.get(entry.recording):
            row |= {"channels": len(summary.channels), "sfreq": summary.sfreq, "seconds": summary.seconds}
            row |= {"amplitude": summary.amplitude, "unit": "uV" if summary.calibrated else "uncalibrated"}
        yield row


def _in_all(each: Sequence[Sequence[str]]) -> list[str]:
    others = list(map(set, each))
    return [name for first in each[:1] for name in first if all(name in own for own in others)]


def _shared_channels(found: CheckedCohort) -> Sequence[str]:
    """Of the usable recordings or, if there are none, of those that could be read."""
    if found.format:
        return found.format.channels
    return _in_all([summary.channels for summary in found.summaries.values()])
