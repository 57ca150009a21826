"""Trying the options that a refusal offers, so that the command which is printed holds all that is needed.

The options are tried on the listing and on the signals. One that does not help, or that breaks files which
could be read before, is withdrawn. If the run would then stop at a further problem, its options are added.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from eegplat.cohorts.reading_problems import FEW_UNREADABLE, SKIP
from eegplat.configuration.composition import compose_one
from eegplat.errors import UserError
from eegplat.messages.commands import amended, as_overrides, command_line
from eegplat.messages.notices import collecting
from eegplat.messages.problems import Problem, Refusal, offered_by, remedy_of, summarise_problems
from eegplat.workflows.examination import Examination

_MOST_TRIALS = 8


@dataclass
class Offer:
    """What the trials came to.

    Attributes:
        options: All that are offered.
        withdrawn: Those that were tried and did not help.
        later: The further problems that the options settle.
        remaining: The problems that would still stop the run.
    """

    options: dict[str, str] = field(default_factory=dict)
    withdrawn: dict[str, str] = field(default_factory=dict)
    later: list[Problem] = field(default_factory=list)
    remaining: list[Problem] = field(default_factory=list)

    def remarks(self, said: str) -> list[str]:
        """Explain the offer in lines that add to what was `said` already."""
        lines = []
        if self.withdrawn:
            lines.append(
                f"{command_line(as_overrides(self.withdrawn))} was tried, and does not fit the cohort."
            )
        for opening, problems in (
            ("The options below also settle", self.later),
            ("They do not settle", self.remaining),
        ):
            new = [problem for problem in problems if problem not in said] if self.options else []
            lines += [f"{opening} this: {line}" for line in summarise_problems(new)]
        return lines


@contextmanager
def offering(typed: Sequence[str], *, needs_outcome: bool = True) -> Iterator[None]:
    """Try out the options that an error in the block offers for the command with these overrides."""
    try:
        yield
    except UserError as error:
        if not (remedy := offered_by(error)):
            raise
        offer = tried(typed, remedy, needs_outcome=needs_outcome)
        raise Refusal("\n".join([str(error), *offer.remarks(str(error))]), offer.options) from None


def tried(typed: Sequence[str], remedy: Mapping[str, str], *, needs_outcome: bool = True) -> Offer:
    """Try these options, and those of each further problem, until the run would start or none is left."""
    offer, pending, causes = Offer(), dict(remedy), list[Problem]()
    with collecting():
        if (before := _examined(typed, needs_outcome)) is None:
            return Offer(pending)  # The options themselves are at fault, so there is nothing to try them on.
        for _ in range(_MOST_TRIALS):
            after = _examined(amended(typed, offer.options | pending), needs_outcome)
            if after is not None and not _does_harm(before, after, pending):
                offer.options |= pending
                offer.later += causes
                before, (causes, offer.remaining) = after, _next_problems(after)
                if useless := {k: v for k, v in remedy_of(causes).items() if offer.options.get(k) == v}:
                    offer.options = {k: v for k, v in offer.options.items() if k not in useless}
                    offer.withdrawn |= useless
                    break
                pending = remedy_of(causes)
            else:
                harmful = {k: v for k, v in pending.items() if "dataset." in k or k.startswith("cohorts.")}
                offer.withdrawn |= harmful or pending
                pending = {k: v for k, v in pending.items() if k not in offer.withdrawn}
                pending |= SKIP if after is not None and _has_few_unreadable(before) else {}
            if not (pending := {k: v for k, v in pending.items() if offer.withdrawn.get(k) != v}):
                break
    return offer


def _examined(typed: Sequence[str], needs_outcome: bool) -> Examination | None:
    try:
        return Examination(compose_one(typed).settings(), needs_outcome, is_quick=True)
    except UserError:
        return None


def _next_problems(examination: Examination) -> tuple[list[Problem], list[Problem]]:
    """Get the first problems that have a remedy, and those before them that have none."""
    remaining: list[Problem] = []
    for place, problems in enumerate(examination.stages()):
        if remedy_of(problems):
            return [problem for problem in problems if problem.options], remaining
        remaining = remaining or problems
        if problems and not place:
            break  # Nothing else can be judged before the listing is right.
    return [], remaining


def _does_harm(before: Examination, after: Examination, options: Mapping[str, str]) -> bool:
    """Tell whether the options make files unreadable that could be read, other than on purpose."""
    if "skip_unreadable" in options and any(key.endswith(".channels") for key in options):
        return False
    if next(before.stages()) or next(after.stages()):
        return False
    return bool((_unreadable(after) - _unreadable(before)) & _read(before))


def _read(examination: Examination) -> set[tuple[str, str]]:
    return {(group, entry.recording) for group, own in examination.read.items() for entry in own.entries}


def _unreadable(examination: Examination) -> set[tuple[str, str]]:
    try:
        parts = examination.parts
    except UserError:
        return _read(examination)
    return _read(examination) - {(group, name) for group, part in parts.items() for name in part.summaries}


def _has_few_unreadable(examination: Examination) -> bool:
    return 0 < len(_unreadable(examination)) <= FEW_UNREADABLE * len(_read(examination))
