"""Saying in one sentence what a cohort's result was scored on."""

from eegplat.cohorts.checks import subjects_by_class
from eegplat.cohorts.cohort import Cohort


def what_was_scored(cohort: Cohort, target_column: str | None = None, verb: str = "Scored") -> str:
    """Count the subjects of each class, and name the source of the outcome and what was left out."""
    subjects = len({entry.subject for entry in cohort.entries})
    if target_column:
        text = f"{verb} {subjects} subjects, with the column {target_column} as the target."
    else:
        counts = ", ".join(
            f"{count} {name}" if name[:1].isalpha() else f"{count} in class {name}"
            for name, count in subjects_by_class(cohort).items()
        )
        source = f", labelled by {cohort.label_source}" if cohort.label_source else ""
        text = f"{verb} {subjects} subjects ({counts}){source}."
    if cohort.files_are_people:
        is_table = len({tuple(entry.files) for entry in cohort.entries}) == 1 < subjects
        text += f" Each {'row' if is_table else 'file'} was taken for a different person."
    return f"{text} Files or rows left out: {len(cohort.excluded) or 'none'}."
