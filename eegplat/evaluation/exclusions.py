"""Telling of the recordings that a run leaves out, and of what their loss does to it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from eegplat.alike import kind_of
from eegplat.evaluation import labels
from eegplat.notices import Notice, notice, pass_on, summarise
from eegplat.problems import refuse
from eegplat.recordings.cohort import Cohort


def announce(excluded: Mapping[str, str], duplicates: Sequence[tuple[str, str]]) -> None:
    pass_on(exclusion_notices(excluded, "Excluded: "))
    for pair in duplicates:
        notice(
            "Duplicated recordings, which hold the same signal. A copy under another subject would leak, so "
            "splits by subject keep such subjects together",
            example=" = ".join(pair),
            serious=True,
        )


def exclusion_notices(excluded: Mapping[str, str], prefix: str = "") -> list[Notice]:
    """The latest reasons come first: a lost recording matters more than a file that never was one."""
    order = {kind: -place for place, kind in enumerate(dict.fromkeys(map(kind_of, excluded.values())))}
    return [
        Notice(prefix + reason.rstrip("."), example=name)
        for name, reason in sorted(excluded.items(), key=lambda item: order[kind_of(item[1])])
    ]


def refuse_lost_class(before: Cohort, after: Cohort) -> None:
    lost = labels.subjects_by_class(before).keys() - labels.subjects_by_class(after).keys()
    refuse(
        after_exclusions(
            (f"The class '{name}' has no usable recording left." for name in sorted(lost)), after
        )
    )


def after_exclusions(problems: Iterable[str], cohort: Cohort) -> Iterator[str]:
    each = "; ".join(summarise(exclusion_notices(cohort.excluded))[:3])
    return (f"{problem} Excluded: {each}." if cohort.excluded else problem for problem in problems)
