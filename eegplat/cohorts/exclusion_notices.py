"""Reporting the recordings that a run leaves out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from eegplat.cohorts.checks import subjects_by_class
from eegplat.cohorts.cohort import Cohort
from eegplat.messages.notices import Notice, notice, pass_on, summarise
from eegplat.messages.problems import Problem, as_problem, refuse


def announce(excluded: Mapping[str, str], duplicates: Sequence[tuple[str, str]]) -> None:
    pass_on(exclusion_notices(excluded, "Excluded: "))
    for pair in duplicates:
        notice(
            "Duplicated recordings, which hold the same signal. A copy under another subject would leak, so "
            "splits by subject keep such subjects together",
            example=" = ".join(pair),
            serious=True,
            code="duplicates",
        )


def exclusion_notices(excluded: Mapping[str, str], prefix: str = "") -> list[Notice]:
    """The latest reasons come first: a lost recording matters more than a file that never was one."""
    reasons = {name: as_problem(reason) for name, reason in excluded.items()}
    order = {code: -place for place, code in enumerate(dict.fromkeys(r.code for r in reasons.values()))}
    return [
        Notice(prefix + reason.rstrip("."), example=name, code=f"excluded/{reason.code}")
        for name, reason in sorted(reasons.items(), key=lambda item: order[item[1].code])
    ]


def refuse_lost_class(before: Cohort, after: Cohort) -> None:
    lost = sorted(subjects_by_class(before).keys() - subjects_by_class(after).keys())
    problems = [
        Problem(f"The class '{n}' has no usable recording left.", about=n, code="class_lost") for n in lost
    ]
    refuse(after_exclusions(problems, after))


def after_exclusions(problems: Iterable[str], cohort: Cohort) -> Iterator[str]:
    each = "; ".join(summarise(exclusion_notices(cohort.excluded))[:3])
    return (as_problem(p).reworded(f"{p} Excluded: {each}.") if cohort.excluded else p for p in problems)
