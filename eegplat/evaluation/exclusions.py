"""Telling of the recordings that a run leaves out, and of what their loss does to it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from eegplat.errors import listed
from eegplat.evaluation import labels
from eegplat.notices import Notice, notice, pass_on
from eegplat.problems import refuse
from eegplat.recordings.cohort import Cohort


def announce(excluded: Mapping[str, str], duplicates: Sequence[tuple[str, str]]) -> None:
    for name, reason in excluded.items():
        pass_on([Notice(f"Excluded: {reason.rstrip('.')}", recording=name)])
    if duplicates:
        notice(
            "Duplicated recordings, which hold the same signal: "
            f"{listed(' = '.join(pair) for pair in duplicates)}. "
            "A copy under another subject would leak, so splits by subject keep such subjects together"
        )


def refuse_lost_class(before: Cohort, after: Cohort) -> None:
    lost = labels.subjects_by_class(before).keys() - labels.subjects_by_class(after).keys()
    refuse(
        after_exclusions(
            (f"The class '{name}' has no usable recording left." for name in sorted(lost)), after
        )
    )


def after_exclusions(problems: Iterable[str], cohort: Cohort) -> Iterator[str]:
    each = listed((f"{name} ({reason})" for name, reason in cohort.excluded.items()), 3)
    return (f"{problem} Excluded: {each}." if cohort.excluded else problem for problem in problems)
