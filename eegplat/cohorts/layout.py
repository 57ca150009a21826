"""From a list of files to a cohort: whose each recording is, and of which class.

What the user states is applied. What she does not is taken only if the paths can be read in one way, and
either outcome is checked against the paths and the label table.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from eegplat.cohorts import subjects, subset
from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.inference import ambiguities
from eegplat.cohorts.inference.path_fields import PathFields, strays_among
from eegplat.cohorts.inference.proposals import UnclearLayout, unclear_layout
from eegplat.cohorts.inference.table_hints import LabelTable
from eegplat.cohorts.labelling import read_labels
from eegplat.cohorts.labels_by_class import read_labels_by_class, with_class_in_id
from eegplat.cohorts.pattern import Pattern, by_pattern
from eegplat.cohorts.reserved import reserved_columns
from eegplat.cohorts.subjects import alike_ids, class_conflicts, several_labels
from eegplat.errors import UserError
from eegplat.messages.notices import collecting, notice
from eegplat.messages.problems import Problem
from eegplat.recordings.signals import Recording

_MOST_TABLES = 5
_LARGEST_TABLE = 5_000_000


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What the paths of a cohort's files mean, and which of them to use. Each field is a `dataset.` option.

    Attributes:
        pattern: Such as `{label}/{eyes}/{subject}/{channel}.txt`. Any other field is a covariate.
        subject_pattern: A regular expression that finds the subject in a file's name, or else in its path.
        ids_per_class: Whether each class numbers its own people.
        labels_vary: Whether a subject may have several labels.
        classes: The classes to keep; or, by new names, the classes to merge.
        where: By covariate, the value, list of values or range (`"18..65"`) of the recordings to keep.

    Example:
        >>> layout = eegplat.Layout(pattern="{label}/{subject}_{eyes}.edf", where={"eyes": "closed"})
        >>> files = ["adhd/7_open.edf", "adhd/7_closed.edf", "control/8_closed.edf"]
        >>> cohort = layout.select(layout.cohort([eegplat.Entry("", name) for name in files], "lab"))
        >>> [(entry.subject, entry.label) for entry in cohort.entries]
        [('7', 'adhd'), ('8', 'control')]
    """

    pattern: str | None = None
    subject_pattern: str | None = None
    ids_per_class: bool = False
    labels_vary: bool = False
    classes: subset.Classes | None = None
    where: Mapping[str, subset.Values] = field(default_factory=dict)

    def __post_init__(self) -> None:
        try:
            re.compile(self.subject_pattern or "")
        except re.error as error:
            raise UserError(
                f"dataset.subject_pattern={self.subject_pattern} is not a regular expression: {error}. "
                "For names like S01_rest.edf, S[0-9]+ will do."
            ) from None
        if "subject" in self._fields and self.subject_pattern:
            raise UserError("dataset.pattern and dataset.subject_pattern both give the subject. Keep one.")

    @property
    def _fields(self) -> list[str]:
        return Pattern(self.pattern).fields if self.pattern else []

    def cohort(
        self,
        entries: Sequence[Entry],
        title: str,
        labels: Path | None = None,
        read: Callable[[Path], Recording] | None = None,
        others: Iterable[Path] = (),
        **table_options: Any,
    ) -> Cohort:
        """Give files their subjects, labels and covariates.

        Args:
            entries: One for each file, with its relative path as `recording`. A `subject` that they already
                have, as in BIDS, stays, and their folders are then not taken for classes.
            title: The name of the folder that holds them.
            labels: A label table, if there is one.
            read: Reads a file, to see whether one that is named after a channel holds several.
            others: The folder's other files. If classes are lacking, a label table among them is offered.
            table_options: Passed to `read_labels`, such as `label_column` and `positive`.

        Returns:
            The listing. If the layout is unclear, its problems offer the options that would settle it. The
            files of a recording's channels are one entry, whose `part` names them, parted by slashes.
        """
        known = {entry.recording: entry.subject for entry in entries if entry.subject}
        cohort = by_pattern(Pattern(self.pattern), entries) if self.pattern else Cohort(entries)
        cohort = replace(
            cohort,
            title=title,
            labels_vary=self.labels_vary,
            positive=table_options.get("positive"),
            label_source="{label} in the paths, by dataset.pattern" if "label" in self._fields else "",
        )
        if known:
            return self._of_known_subjects(cohort, known, labels, table_options)
        table = LabelTable.read(Path(labels), table_options) if labels else None
        if unjoined := self._unjoined_channels(cohort.entries, read, with_classes=not table):
            found = subjects.subjects_by_file(cohort.entries, labels_vary=False)
            cohort = _with(replace(cohort, entries=found), [unjoined])
        elif (cohort := self._with_stated_subjects(cohort)).entries:
            cohort = self._by_table(cohort, table, table_options) if table else self._by_paths(cohort)
        problems = cohort.problems
        lacks_table = not table and (problems or not _has_classes(cohort))
        if table and problems:
            problems = table.with_offer(problems, [entry.recording for entry in entries], self.pattern)
        elif lacks_table and (offer := self.find_label_table(others, entries, read)):
            rest = [problem for problem in problems if not isinstance(problem, UnclearLayout)]
            is_unclear = len(rest) < len(problems)
            return replace(cohort, problems=[offer] * is_unclear + rest, label_problems=[offer])
        return replace(cohort, problems=[self._offered(problem) for problem in problems])

    def select(self, cohort: Cohort) -> Cohort:
        """Apply `where`, and then `classes`.

        Args:
            cohort: A listing with its labels and covariates.

        Returns:
            The recordings to use. The others are under `excluded`, and the title tells of the choice.
        """
        if cohort.entries and not cohort.problems:
            cohort = subset.where(cohort, self.where) if self.where else cohort
            if self.classes and any(entry.label for entry in cohort.entries):
                cohort = subset.with_classes(cohort, self.classes)
        if not self.labels_vary and ("label" in self._fields or self.subject_pattern):
            cohort = _with(cohort, several_labels(cohort))
        return replace(cohort, label_problems=[*cohort.label_problems, *subset.idle_positive(cohort)])

    def find_label_table(
        self, files: Iterable[Path], entries: Sequence[Entry], read: Callable[[Path], Recording] | None = None
    ) -> Problem | None:
        """Look for a table that would label most recordings.

        Args:
            files: The files to try. Those that are no small tables are passed over.
            entries: The recordings, as for `cohort`.
            read: As for `cohort`.

        Returns:
            A problem that offers the first such table as `dataset.labels`, or None.
        """
        tables = [file for file in files if file.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls")]
        tables = [file for file in tables if file.is_file() and file.stat().st_size < _LARGEST_TABLE]
        for file in sorted(tables, key=lambda file: len(file.parts))[:_MOST_TABLES]:
            with suppress(UserError), collecting():
                found = self.cohort(entries, "", file, read)
                if _has_classes(found) and not found.problems and 2 * len(found.entries) > len(entries):
                    text = f"The classes or subjects are unclear, but {file.name} seems to be a label table."
                    return Problem(text, code="label_table_found", remedy={"dataset.labels": file})
        return None

    def _unjoined_channels(
        self, entries: Sequence[Entry], read: Callable[[Path], Recording] | None, *, with_classes: bool
    ) -> Problem | None:
        if not entries or "channel" in self._fields:
            return None
        paths, entries = _usual(entries)
        if not (channel := paths.with_role("channel")):
            return None
        with suppress(UserError), collecting():
            if read and read(entries[0].files[0]).channels[1:]:
                return None
        return ambiguities.channel_ambiguity(paths, channel, with_classes=with_classes)

    def _with_stated_subjects(self, cohort: Cohort) -> Cohort:
        entries, problems = list(cohort.entries), []
        if expression := self.subject_pattern:
            entries = [
                replace(e, subject=subjects.subject_by_expression(expression, e.recording)) for e in entries
            ]
            problems = [
                Problem(
                    f"dataset.subject_pattern={expression} finds no id in {e.recording}.",
                    about=e.recording,
                    code="no_id_found",
                )
                for e in entries
                if not e.subject
            ]
            entries = [entry for entry in entries if entry.subject]
        return _with(replace(cohort, entries=subjects.with_one_spelling(entries)), problems)

    def _with_folders_as_classes(self, cohort: Cohort) -> Cohort:
        """Unless the pattern says what the folders are."""
        if "label" in self._fields or (self.pattern and Pattern(self.pattern).names_folders):
            return cohort
        labels = subjects.classes_by_folder([entry.recording for entry in cohort.entries], cohort.title or "")
        entries = [replace(entry, label=label) for entry, label in zip(cohort.entries, labels, strict=True)]
        are_needed = any(labels) and reserved_columns().needs_labels
        loose = {e.recording: subjects.IN_NO_FOLDER for e in entries if e.label is None and are_needed}
        kept = [entry for entry in entries if entry.recording not in loose]
        source = "the names of the folders" if any(labels) else ""
        return replace(cohort, entries=kept, excluded={**cohort.excluded, **loose}, label_source=source)

    def _by_paths(self, cohort: Cohort) -> Cohort:
        cohort = self._with_folders_as_classes(cohort)
        entries, (paths, usual) = cohort.entries, _usual(cohort.entries)
        has_classes = _has_classes(cohort)
        labels = [entry.label for entry in usual]
        unclear = (
            ambiguities.class_ambiguity(paths, labels)
            if has_classes and "label" not in self._fields
            else None
        )
        if entries[0].subject:
            entries = with_class_in_id(entries) if self.ids_per_class else entries
            unclear = unclear or alike_ids(entries, self.subject_pattern)
        else:
            entries = subjects.subjects_by_file(entries, self.labels_vary and not self.ids_per_class)
            unclear = unclear or self._subject_ambiguity(entries, by_table=False)
            cohort = replace(cohort, files_are_people=_one_file_each(entries))
        cohort = replace(cohort, entries=entries)
        if has_classes or not reserved_columns().needs_labels:
            return _with(cohort, [unclear] if unclear else [])
        # With no classes nothing is scored, so `features` may go on.
        if (reading := ambiguities.likeliest(paths))["label"] and not self.pattern:
            text = "No table gives the classes, and there is no folder for each."
            return replace(cohort, label_problems=[self._offered(unclear_layout(text, paths, reading))])
        if unclear:
            notice(unclear, serious=True, code="unclear_layout")
        return cohort

    def _by_table(self, cohort: Cohort, labels: LabelTable, options: Mapping[str, Any]) -> Cohort:
        table, names_files, ids = labels.cells, labels.file_column, labels.subject_column
        options = {**options, "source": labels.source, "need_labels": False}
        has_states = self.labels_vary and "label" in self._fields and labels.repeats_ids
        if (self.ids_per_class or has_states) and not names_files:
            cohort = self._with_folders_as_classes(cohort)
            found = read_labels_by_class(table, cohort.entries, ids_per_class=self.ids_per_class, **options)
        else:
            stated = with_class_in_id(cohort.entries) if self.ids_per_class else cohort.entries
            found = read_labels(table, stated, **options)
            if self.ids_per_class and (ids or "label" not in self._fields):
                found = replace(found, entries=with_class_in_id(found.entries))
        conflicts = (
            class_conflicts(cohort.entries, found.entries, labels.source, cohort.label_source)
            if "label" in self._fields
            else []
        )
        is_stated = any(entry.subject for entry in cohort.entries)
        cohort = _with(_joined(cohort, found), conflicts)
        if not (entries := cohort.entries):
            return cohort
        unclear = None
        if not entries[0].subject:
            entries = subjects.subjects_by_file(entries, self.labels_vary)
            unclear = self._subject_ambiguity(entries, by_table=True)
            cohort = replace(cohort, files_are_people=_one_file_each(entries))
        elif not names_files:
            unclear = ambiguities.table_ambiguity(*_usual(entries), table[ids].nunique(), stated=is_stated)
        elif not ids:
            unclear = alike_ids(entries, self.subject_pattern)
        if ids and not unclear:
            self._warn_of_split_people(entries)
        # The table's own faults follow from an unclear layout, so that comes first.
        return replace(cohort, entries=entries, problems=[*filter(None, [unclear]), *cohort.problems])

    def _of_known_subjects(
        self, cohort: Cohort, known: Mapping[str, str], file: Path | None, options: Mapping[str, Any]
    ) -> Cohort:
        """`{subject}` can only join them: sub-01pre and sub-01post."""
        stated = {entry.recording: entry.subject for entry in cohort.entries}
        cohort = replace(cohort, entries=[replace(e, subject=known[e.recording]) for e in cohort.entries])
        if file and cohort.entries:
            found = read_labels(file, cohort.entries, **options)
            cohort = _with(
                _joined(cohort, found),
                class_conflicts(
                    cohort.entries, found.entries, Path(file).name, cohort.label_source or "the data set"
                ),
            )
        if "subject" not in self._fields:
            return cohort
        first: dict[object, str] = {}
        joined: dict[str, str] = {}
        for entry in cohort.entries:
            key = stated[entry.recording].casefold(), self.labels_vary or entry.label
            joined.setdefault(entry.subject, first.setdefault(key, entry.subject))
        return replace(cohort, entries=[replace(e, subject=joined[e.subject]) for e in cohort.entries])

    def _subject_ambiguity(self, entries: Sequence[Entry], *, by_table: bool) -> Problem | None:
        stated = {"labels_vary": self.labels_vary, "ids_per_class": self.ids_per_class, "by_table": by_table}
        paths, usual = _usual(entries)
        unclear = ambiguities.subject_ambiguity(paths, usual, **stated)
        if unclear or not paths.strays:
            return unclear
        # A stray may be someone's second file, as S07_again is beside S01 to S20.
        return ambiguities.subject_ambiguity(
            PathFields([entry.recording for entry in entries]), entries, **stated
        )

    def _warn_of_split_people(self, entries: Sequence[Entry]) -> None:
        """A column of ids may only number the files."""
        if len({entry.subject for entry in entries}) == len(entries):
            with collecting():
                unclear = self._subject_ambiguity(entries, by_table=True)
            if unclear:
                notice(
                    f"{unclear.fields['files']} seem to be of one person. If so, the scores will leak: "
                    "give them one id in the label table",
                    serious=True,
                    code="one_person_with_two_ids",
                )

    def _offered(self, problem: str) -> str:
        """A pattern that is offered takes the place of `subject_pattern`."""
        if not (
            self.subject_pattern and isinstance(problem, Problem) and "dataset.pattern" in problem.options
        ):
            return problem
        return Problem(
            problem, code=problem.code, remedy={**problem.options, "dataset.subject_pattern": "null"}
        )


def _usual(entries: Sequence[Entry]) -> tuple[PathFields, list[Entry]]:
    """The entries that are named as most are, and the fields of their paths."""
    strays = strays_among([entry.recording for entry in entries])
    usual = [entry for entry in entries if entry.recording not in strays]
    return PathFields([entry.recording for entry in usual], strays=sorted(strays)), usual


def _has_classes(cohort: Cohort) -> bool:
    return len({entry.label for entry in cohort.entries}) > 1


def _one_file_each(entries: Sequence[Entry]) -> bool:
    return len({entry.subject for entry in entries}) == len(entries)


def _with(cohort: Cohort, problems: Iterable[str]) -> Cohort:
    return replace(cohort, problems=[*cohort.problems, *problems])


def _joined(before: Cohort, labelled: Cohort) -> Cohort:
    return replace(
        _with(before, labelled.problems),
        entries=labelled.entries,
        positive=labelled.positive,
        excluded={**before.excluded, **labelled.excluded},
        label_problems=labelled.label_problems,
        label_source=labelled.label_source or before.label_source,
    )
