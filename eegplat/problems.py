"""Faults that stop a run."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Self

from eegplat.alike import counted, differences, kind_of
from eegplat.errors import UserError
from eegplat.shell import amended, command_line

MOST_KINDS = 8
OFFER = "If the options offered are what you mean, run:"


class Problem(str):
    """The text of a fault in `Cohort.problems`, with what helps to show it. A plain string does too.

    Problems of one kind take one line, with a count and three examples. A `UserError` may carry one too.

    Attributes:
        about: The recording, row or subject that it concerns, to serve as an example.
        kind: Equal for problems that share a line. By default it is the text without `about`, numbers,
            channel names, paths and quotations.
        remedy: Overrides that would settle it. The command line prints the whole command with them.

    Example:
        >>> eegplat.Problem("The folders may be sites.", remedy=["dataset.pattern={site}/{subject}.edf"])
        'The folders may be sites.'
    """

    about: str
    kind: str
    remedy: tuple[str, ...]

    def __new__(cls, text: str, *, about: str = "", kind: str = "", remedy: Iterable[str] = ()) -> Self:
        problem = super().__new__(cls, text)
        problem.about, problem.remedy = about, tuple(remedy)
        problem.kind = kind or kind_of(
            re.sub(rf"(?<!\w){re.escape(about)}(?!\w)", "0", text) if about else text
        )
        return problem


class Refusal(UserError):
    """The problems that stop a run, and the overrides that would settle some of them."""

    def __init__(self, message: str, remedy: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.remedy = tuple(remedy)


def refuse(problems: Iterable[str], group: str = "dataset") -> None:
    """Stop if there is a problem. `group` is the data set that they concern: dataset or test_dataset."""
    found = list(problems)
    lines = summarise_problems(found)
    if lines[MOST_KINDS:]:
        lines[MOST_KINDS:] = [f"... and {len(lines) - MOST_KINDS} more kinds of problem."]
    if len(lines) < len(found):
        lines.append("`eegplat inspect --format json` lists them all.")
    if found:
        remedy = [
            group + o.removeprefix("dataset") if o.startswith("dataset.") else o for o in remedy_of(found)
        ]
        raise Refusal("\n".join(lines), remedy)


def summarise_problems(problems: Iterable[str]) -> list[str]:
    """One line for each kind: first those of the whole cohort, then those that concern the most."""
    kinds: dict[str, list[Problem]] = {}
    for text in dict.fromkeys(problems):
        problem = text if isinstance(text, Problem) else Problem(text)
        kinds.setdefault(problem.kind, []).append(problem)
    ranked = sorted(kinds.values(), key=lambda kind: (bool(kind[0].about or kind[1:]), -len(kind)))
    return [_line(kind) for kind in ranked]


def _line(kind: Sequence[Problem]) -> str:
    if len(kind) == 1:
        return str(kind[0])
    named = all(problem.about for problem in kind)
    examples = [problem.about for problem in kind] if named else differences(kind)
    return f"{kind[0]} (Likewise for {counted(examples, 'in all')}.)"


def remedy_of(problems: Iterable[str]) -> list[str]:
    """The overrides that the problems offer. Of two for one option, the first counts."""
    offered: dict[str, str] = {}
    for problem in problems:
        for override in getattr(problem, "remedy", ()):
            offered.setdefault(override.partition("=")[0], override)
    return list(offered.values())


@contextmanager
def concerning(group: str) -> Iterator[None]:
    """An error in the block that offers options offers them for this data set."""
    try:
        yield
    except UserError as error:
        if remedy_of(error.args):
            refuse(error.args, group)
        raise


def explained(error: UserError, words: Sequence[str]) -> str:
    """The error of the command `eegplat <words>`, with the command that would settle it, if one is known."""
    if not (remedy := error.remedy if isinstance(error, Refusal) else remedy_of(error.args)):
        return str(error)
    return f"{error}\n{OFFER}\n  {command_line(['eegplat', *amended(words, remedy)])}"
