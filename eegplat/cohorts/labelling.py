"""Giving recordings their subject, label and covariates from a table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.id_matching import match_files, match_subjects, stands_in, tokens
from eegplat.cohorts.inference.path_fields import PathFields
from eegplat.cohorts.inference.proposals import unclear_layout
from eegplat.cohorts.label_doubts import doubt_label, doubt_sheets, people_in_other_sheets, repeated_column
from eegplat.cohorts.label_table import (
    could_be_classes,
    find_roles,
    no_labels,
    one_spelling,
    read_label_table,
)
from eegplat.cohorts.reserved import reserved_columns
from eegplat.cohorts.table_values import TableValues
from eegplat.cohorts.vocabulary import are_diagnoses, is_summary
from eegplat.errors import UserError, listed
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem
from eegplat.recordings.file_validation import MAX_ARCHIVE_MB
from eegplat.recordings.table_missing import Missing, without_codes
from eegplat.recordings.table_numbers import is_spreadsheet_error
from eegplat.recordings.table_sheets import SHEET, Sheets, sheet_names
from eegplat.recordings.tables import MAX_CELLS, cell_text
from eegplat.recordings.text import MISSING, folded

if TYPE_CHECKING:
    import pandas as pd


def read_labels(
    table: Path | pd.DataFrame,
    entries: Sequence[Entry],
    *,
    subject_column: str | None = None,
    label_column: str | None = None,
    threshold: float | None = None,
    positive: str | None = None,
    sheet: Sheets = None,
    need_labels: bool = True,
    source: str = "the label table",
    max_cells: int = MAX_CELLS,
    max_archive_mb: float = MAX_ARCHIVE_MB,
    missing: Missing = None,
    label_is_guessed: bool = False,
) -> Cohort:
    """Give entries their subject, label and covariates from a table.

    Args:
        table: A file or a data frame. Each row names a subject or a file.
        entries: `recording` is the file's relative path. An empty `subject` means unknown: the id is then
            sought in every part of the path. It stays empty if the table names only files.
        subject_column: The column of ids, if it has no usual name.
        label_column: The column of classes, likewise.
        threshold: Scores from here up are the class `high`, and the others `low`.
        positive: The class that sensitivity refers to. It comes back in the table's spelling.
        sheet: The sheet of a workbook, or several. Their names are then the covariate `sheet`, or the classes
            if no column gives any.
        need_labels: If false, a table with no label column leaves the entries' labels as they are.
        source: What messages call a table that is not given as a file.
        max_cells: The most cells in the table.
        max_archive_mb: The most megabytes that a compressed table may expand to.
        missing: The codes that stand for no value, such as 999, as a list or by column.
        label_is_guessed: Says that `label_column` is not the user's choice, so that it may be refused.

    Returns:
        A cohort of the entries that the table labels, with everything else under `excluded` or `problems`.

    Example:
        >>> entries = [eegplat.Entry("", "S01_rest.edf"), eegplat.Entry("", "S02_rest.edf")]
        >>> [entry.subject for entry in eegplat.read_labels("labels.xlsx", entries).entries]
        ['S01', 'S02']
    """
    named = [subject_column, label_column]
    if isinstance(table, str | Path):
        source = Path(table).name
        table = read_label_table(Path(table), named, sheet, max_cells, max_archive_mb)
    table = _as_text(table)
    if not all(isinstance(entry, Entry) for entry in entries):
        raise UserError("read_labels takes the recordings as a list of eegplat.Entry.")
    reserved = reserved_columns()
    is_named = label_column is not None and not label_is_guessed
    has_sheets = SHEET in table and len(sheet_names(sheet)) > 1 and SHEET not in reserved
    must_have_labels = (need_labels and reserved.needs_labels and not has_sheets) or threshold is not None
    file, subject, label = find_roles(table, source, subject_column, label_column, must_have_labels)
    ids = str(subject or file)
    is_incidental = not (reserved.needs_labels or is_named or threshold is not None)
    if label and is_incidental and not could_be_classes(table[label], table[ids]):
        label = None
    facts = table[[name for name in table if name not in (file, subject) or name in reserved]]
    facts = facts.apply(without_codes, missing=missing) if missing and facts.size else facts
    values = TableValues(facts, source, missing)
    labels = values.classes(label, threshold) if label else {}
    repeated = repeated_column(table, label, labels, ids) if label and reserved.needs_labels else None
    lacks_classes = not is_named and threshold is None and bool(repeated or len(set(labels.values())) < 2)
    if (
        has_sheets
        and lacks_classes
        and not are_diagnoses(labels.values())
        and (are_diagnoses(table[SHEET]) or could_be_classes(table[SHEET], table[ids]))
    ):
        label, repeated, values = SHEET, None, TableValues(facts, source, missing)
        labels = values.classes(label, None)
    covariates = values.covariates([name for name in facts if name != label or name in reserved])
    problems = values.problems
    found = _labelled(table, entries, source, (file, subject, label), labels, covariates)

    doubts: list[Problem] = []
    known = {entry.recording for entry in found.entries}
    without = [
        e
        for e in entries
        if e.recording not in known and _code(found.excluded.get(e.recording)) != "no_label"
    ]
    others = [entry for entry in entries if entry.recording in known]
    sheets, added = people_in_other_sheets(table, without, others, named, (max_cells, max_archive_mb))
    if added:
        as_classes = lacks_classes and reserved.needs_labels and not are_diagnoses(labels.values())
        problems = [
            *doubt_sheets(table, sheets, added, source, as_classes=as_classes, may_stop=not sheet),
            *problems,
        ]
    if label and repeated and (sheet or not added):
        doubts = doubt_label(
            facts, label, repeated, set(labels.values()), source, may_stop=not (is_named or sheet)
        )
    if positive is None and threshold is not None:
        positive = "high"
    elif positive is not None:
        positive = next((name for name in labels.values() if folded(name) == folded(positive)), positive)
    if not label and not any(entry.label for entry in entries):
        doubts.append(no_labels(facts, source))
    return replace(
        found,
        positive=positive,
        problems=[*problems, *found.problems] if added else [*found.problems, *problems],
        label_problems=[*doubts, *values.label_problems],
        label_source=_label_source(label, threshold, source),
    )


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Bring any data frame to the form that `read_table` gives."""
    import pandas as pd

    if not isinstance(table, pd.DataFrame):
        raise UserError(f"read_labels takes a file or a data frame: got {type(table).__name__}.")
    table = (
        table.rename(columns=str)
        if table.index.is_unique
        else table.rename(columns=str).reset_index(drop=True)
    )
    odd = [
        name for name, cells in table.items() if not isinstance(cells.dtype, pd.StringDtype) or cells.hasnans
    ]
    cells = {name: table[name].astype(object).where(table[name].notna(), None).map(cell_text) for name in odd}
    return table.assign(**cells).astype("string[pyarrow]")


def _code(reason: str | None) -> str:
    return getattr(reason, "code", "")


def _labelled(
    table: pd.DataFrame,
    entries: Sequence[Entry],
    source: str,
    roles: tuple[str | None, str | None, str | None],
    labels: Mapping[Hashable, str],
    covariates: Mapping[Hashable, Mapping[str, float | str]],
) -> Cohort:
    """Match the rows to the recordings. `roles` are the columns of files, subjects and labels."""
    file, subject, label = roles
    problems: list[str] = []
    excluded: dict[str, str] = {}

    rows: dict[str, list[Any]] = defaultdict(list)
    spelling = one_spelling(table[subject]) if subject else {}
    for row, cell in table[file or subject].items():
        if folded(cell) in MISSING or is_spreadsheet_error(cell):
            excluded[f"{source}, row {row}"] = Problem(f"nothing under {file or subject}", code="no_id")
        elif subject and is_summary(table[subject][row]):
            excluded[cell] = Problem(f"a row of {source} that sums up the others", code="summary_row")
        else:
            rows[cell if file else spelling[cell]].append(row)
    subjects = {row: spelling[cell] for row, cell in table[subject].items()} if subject else {}

    def named(ids: Iterable[str]) -> str:
        return listed(f"'{name}' (row {listed(rows[name])})" for name in ids)

    matches = (match_files if file else match_subjects)(rows, entries)
    if matches.rivals:
        rivalry = _two_readings(matches.rivals, entries, lambda name: named([name]), source, len(rows))
        return Cohort([], problems=[rivalry])
    problems += [
        Problem(
            f"Cannot tell how {named(ids)} of {source} and {listed(recordings, 3)} belong together. "
            "Write the names in full, in a column called file.",
            about=recordings[0],
            code="unclear id",
        )
        for ids, recordings in matches.unclear
    ]
    for name, found in rows.items():
        for what, values in (("labels", labels), ("subjects", subjects)):
            if len(distinct := sorted({values[row] for row in found if row in values})) > 1:
                fault = f"{source} gives {named([name])} the {what} {listed(distinct)}."
                text = (
                    f"{fault} Correct it. If labels vary within a subject, name a file in each row and set "
                    "dataset.labels_vary=true. If each class numbers its own people, set "
                    "dataset.ids_per_class=true."
                )
                fields = {
                    "fault": fault,
                    "likely": "ids_per_class" if are_diagnoses(distinct) else "labels_vary",
                }
                problems.append(Problem(text, about=name, code=f"several {what}", fields=fields))
    unclear = {name for pair in matches.unclear for names in pair for name in names}
    labelled = []
    for entry in entries:
        if entry.recording not in matches.ids:
            if entry.recording not in unclear and entry.recording not in excluded:
                excluded[entry.recording] = Problem(f"no row in {source}", code="no_row")
            continue
        found = rows[matches.ids[entry.recording]]
        row = next((row for row in found if row in labels), found[0])
        if label and row not in labels and reserved_columns().needs_labels:
            excluded[entry.recording] = Problem(f"no label in {source}", code="no_label")
        elif subject and (folded(subjects[row]) in MISSING or is_spreadsheet_error(subjects[row])):
            text = f"Row {row} of {source} names no subject for {entry.recording}."
            problems.append(Problem(text, about=entry.recording, code="no_subject"))
        else:
            # A person may have a row in each of several sheets, which tell different things.
            known = {
                **entry.covariates,
                **{k: v for other in (*found[::-1], row) for k, v in covariates[other].items()},
            }
            person = subjects.get(row, entry.subject) if file else entry.subject or subjects[row]
            labelled.append(
                replace(entry, subject=person, label=labels.get(row, entry.label), covariates=known)
            )
    for name in sorted(rows.keys() - matches.ids.values() - unclear, key=rows.__getitem__):
        reason = Problem(f"in {source}, but with no recording", code="no_recording")
        excluded[f"{name} (row {rows[name][0]})"] = reason
    if not matches.ids and not matches.unclear:
        text = (
            f"No id under {file or subject} in {source} ({listed(rows, 3)}) fits a recording "
            f"({listed((entry.recording for entry in entries), 3)}). Check dataset.subject_column, "
            "or say where the id is in a file's path with dataset.pattern or dataset.subject_pattern."
        )
        problems.append(Problem(text, code="no id fits"))
    elif 2 * len(matches.ids) < len(entries) and 2 * len(set(matches.ids.values())) < len(rows):
        notice(
            f"Most files have no row in {source}, and most rows no file. Check that it is the right table, "
            "and that both spell the ids alike",
            serious=True,
            code="few_ids_match",
            fields={"table": source},
        )
    if loose := [name for name in matches.loose if not stands_in(matches.ids[name], name)]:
        example = loose[0]
        notice(
            f"Ids in {source} were matched to files that spell them otherwise, such as "
            f"'{matches.ids[example]}' to {example}.",
            len({matches.ids[name] for name in loose}),
            code="ids_spelt_otherwise",
            fields={"table": source},
        )
    if file:
        problems += _split_people(entries, labelled, f"The column {subject} of {source}")
        _warn_of_lookalikes({entry.subject for entry in labelled}, source)
    return Cohort(labelled, excluded=excluded, problems=problems)


def _label_source(column: str | None, threshold: float | None, source: str) -> str:
    if column == SHEET:
        return f"the names of the sheets of {source}"
    split = "" if threshold is None else f", high from {threshold:g}"
    return f"the column {column} of {source}{split}" if column else ""


def _two_readings(
    rivals: Sequence[Mapping[str, str]],
    entries: Sequence[Entry],
    named: Callable[[str], str],
    source: str,
    rows: int,
) -> Problem:
    first, second = rivals
    example = next(
        (name for name in first if second.get(name, first[name]) != first[name]), next(iter(first))
    )
    found = [f"{len(set(ids.values()))} of its {rows} ids in {len(ids)} files" for ids in rivals]
    if example in second:
        text = (
            f"The ids of {source} fit the paths in two ways. One finds {found[0]}, and the other {found[1]}: "
            f"{example} may be of {named(first[example])} or of {named(second[example])}."
        )
    else:
        text = f"Cannot tell whether {example} is of {named(first[example])} in {source}."
    paths = PathFields(list(first))
    numbers = [tokens(name)[-1] for name in first.values()]
    person = max(
        paths.fields,
        key=lambda field: sum(n in tokens(value) for n, value in zip(numbers, field.values, strict=True)),
        default=None,
    )
    return unclear_layout(
        text, paths, {"subject": person}, "If the ids stand elsewhere, move {subject} there."
    )


def _split_people(entries: Sequence[Entry], labelled: Sequence[Entry], column: str) -> list[str]:
    """A problem if the table makes two people of files whose paths name one. Joining them cannot leak."""
    by_path = {entry.recording: entry.subject for entry in entries}
    first: dict[str, Entry] = {}
    for entry in labelled:
        name = by_path[entry.recording]
        other = first.setdefault(name, entry)
        if name and other.subject != entry.subject:
            text = (
                f"{column} makes two people ({other.subject} and {entry.subject}) of {other.recording} and "
                f"{entry.recording}, but by their paths both are of {name}, so the scores would leak. If the "
                "column only numbers the rows, remove it. Otherwise correct it, or dataset.subject_pattern."
            )
            return [Problem(text, code="split_person")]
    return []


def _warn_of_lookalikes(subjects: Iterable[str], source: str) -> None:
    alike = defaultdict(list)
    for subject in sorted(subjects):
        alike[tokens(subject)].append(f"'{subject}'")
    if lookalikes := [" and ".join(names) for names in alike.values() if len(names) > 1]:
        notice(
            f"{source} has subjects that count as different people but look alike: {listed(lookalikes, 3)}. "
            "If they are one person, spell them the same, or the scores will leak.",
            serious=True,
            code="alike_ids_in_table",
            fields={"table": source},
        )
