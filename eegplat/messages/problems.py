"""Faults that stop a run, and the options that would settle them."""

import re
import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from eegplat.errors import UserError, readable
from eegplat.messages.commands import amended, as_options, as_overrides, command_line, options_for, text_for
from eegplat.messages.grouping import as_texts, counted, guessed_code, guessed_fields, varying_fields
from eegplat.messages.notices import naming_options

MOST_KINDS = 8
OFFER = "If the options offered are what you mean, run:"


class Problem(str):
    """A fault in `Cohort.problems`, or a reason in `Cohort.excluded`. A plain string does too.

    Problems of one kind take one line, with a count and three examples. A `UserError` may carry one too.

    Attributes:
        about: The recording, row or subject that it concerns, to serve as an example.
        code: Names its kind. Without one, problems are of one kind if their texts differ at most in `about`,
            numbers, channel names, paths or quotations. `kind` is another name for it.
        fields: The values that vary between problems with this code.
        remedy: What would settle it, given as a mapping of options or as overrides. The attribute holds the
            overrides, and `options` the mapping. The command line prints the whole command with them.

    Example:
        >>> pattern = {"dataset.pattern": "{site}/{subject}.edf"}
        >>> eegplat.Problem("The folders may be sites.", code="site_folders", remedy=pattern).remedy
        ('dataset.pattern={site}/{subject}.edf',)
    """

    about: str
    code: str
    kind: str
    fields: Mapping[str, str]
    options: Mapping[str, str]
    remedy: tuple[str, ...]

    def __new__(
        cls,
        text: str,
        *,
        about: str = "",
        kind: str = "",
        remedy: Mapping[str, object] | Iterable[str] = (),
        code: str = "",
        fields: Mapping[str, object] | None = None,
    ) -> Self:
        problem = super().__new__(cls, readable(text))
        general = re.sub(rf"(?<!\w){re.escape(about)}(?!\w)", "0", text) if about else text
        problem.about = about
        problem.code = problem.kind = code or kind or guessed_code(general)
        problem.fields = as_texts(fields) if code or fields else guessed_fields(text)
        if isinstance(remedy, Mapping):
            problem.options = as_options(remedy)
            problem.remedy = tuple(as_overrides(problem.options))
        else:
            problem.remedy = tuple(remedy)
            problem.options = dict(override.partition("=")[::2] for override in problem.remedy)
        return problem

    def reworded(self, text: str, about: str = "") -> "Problem":
        """The same problem in other words, and perhaps about something else."""
        return Problem(
            text, about=about or self.about, code=self.code, fields=self.fields, remedy=self.options
        )

    def for_group(self, group: str) -> "Problem":
        """The same problem, with the data set's options under a prefix such as `test_dataset`."""
        remedy = options_for(group, self.options)
        return Problem(
            text_for(group, self), about=self.about, code=self.code, fields=self.fields, remedy=remedy
        )


class Refusal(UserError):
    """The problems that stop a run, and the options that would settle some of them."""

    def __init__(
        self, message: str, remedy: Mapping[str, str] | None = None, problems: Sequence[Problem] = ()
    ) -> None:
        super().__init__(message)
        self.remedy = dict(remedy or {})
        self.problems = list(problems)
        if self.remedy:
            # A traceback shows this note. The command line prints the whole command in its place.
            overrides = ", ".join(map(repr, as_overrides(self.remedy)))
            self.add_note(f"If the options offered are what you mean, add these arguments: {overrides}")


def offered_by(error: UserError) -> dict[str, str]:
    """Get the options that an error offers."""
    return error.remedy if isinstance(error, Refusal) else remedy_of(error.args)


def problems_of(error: UserError) -> list[Problem]:
    """Get the problems that an error stands for."""
    if not isinstance(error, Refusal):
        return [as_problem(error)]
    return error.problems or [Problem(str(error), code="refused", remedy=error.remedy)]


def as_problem(found: str | Exception) -> Problem:
    """Convert a text or an error to a `Problem`.

    An error that carries no problem gets the places that raised it as its code, whatever its words.
    """
    if isinstance(found, str):
        return found if isinstance(found, Problem) else Problem(found)
    places: list[str] = []
    error: BaseException | None = found
    while error is not None:
        if error.args and isinstance(carried := error.args[0], Problem):
            return carried.reworded(str(found))
        frames = traceback.extract_tb(error.__traceback__)[-1:]
        places += [f"{Path(frame.filename).stem}:{frame.lineno}" for frame in frames]
        error = error.__cause__
    return Problem(str(found), code=" ".join(places))


def refuse(problems: Iterable[str], group: str = "dataset") -> None:
    """Stop if there is a problem. `group` precedes the options of the data set that they concern."""
    found = [as_problem(problem).for_group(group) for problem in problems]
    lines = summarise_problems(found)
    if len(lines) > MOST_KINDS:
        lines[MOST_KINDS:] = [f"... and {len(lines) - MOST_KINDS} more kinds of problem."]
    if len(lines) < len(found):
        lines.append("`eegplat inspect --format json` lists them all.")
    if found:
        raise Refusal("\n".join(lines), remedy_of(found), found)


def summarise_problems(problems: Iterable[str]) -> list[str]:
    """One line for each kind: first those of the whole cohort, then those that concern the most."""
    kinds: dict[str, list[Problem]] = {}
    for problem in map(as_problem, dict.fromkeys(problems)):
        kinds.setdefault(problem.code, []).append(problem)
    ranked = sorted(kinds.values(), key=lambda kind: (bool(kind[0].about) or len(kind) > 1, -len(kind)))
    return [_line(kind) for kind in ranked]


def _line(kind: Sequence[Problem]) -> str:
    if len(kind) == 1:
        return str(kind[0])
    varying = varying_fields([problem.fields for problem in kind])
    examples = [problem.about or own for problem, own in zip(kind, varying, strict=True)]
    others = counted(examples, "in all") if all(examples) else f"{len(kind) - 1} more"
    return f"{kind[0]} (Likewise for {others}.)"


def remedy_of(problems: Iterable[str]) -> dict[str, str]:
    """The options that the problems offer. Of two values for one option, the first counts."""
    offered: dict[str, str] = {}
    for problem in problems:
        for key, value in getattr(problem, "options", {}).items():
            offered.setdefault(key, value)
    return offered


@contextmanager
def concerning(group: str) -> Iterator[None]:
    """Name the options in the block's errors and notices as those of this data set, such as `cohorts.msu`."""
    try:
        with naming_options(group):
            yield
    except UserError as error:
        if group != "dataset" and isinstance(error, Refusal):
            problems = [problem.for_group(group) for problem in error.problems]
            raise Refusal(text_for(group, str(error)), options_for(group, error.remedy), problems) from error
        if remedy_of(error.args) or text_for(group, str(error)) != str(error):
            refuse([as_problem(error)], group)
        raise


def explained(error: UserError, words: Sequence[str]) -> str:
    """The error of the command `eegplat <words>`, with the command that would settle it, if one is known."""
    if not (remedy := offered_by(error)):
        return str(error)
    return f"{error}\n{OFFER}\n  {command_line(['eegplat', *amended(words, remedy)])}"
