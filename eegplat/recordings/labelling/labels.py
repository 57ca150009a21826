"""Giving recordings their subject, label and covariates from a table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from eegplat.errors import UserError, listed
from eegplat.notices import notice
from eegplat.problems import Problem
from eegplat.recordings.cohort import Cohort, Entry
from eegplat.recordings.guards import MAX_ARCHIVE_MB
from eegplat.recordings.labelling import label_columns as columns
from eegplat.recordings.labelling.ids_in_paths import match_subjects
from eegplat.recordings.labelling.matching import match_files, stands_in, tokens
from eegplat.recordings.labelling.path_fields import PathFields
from eegplat.recordings.labelling.readings import doubt
from eegplat.recordings.labelling.vocabulary import is_diagnosis
from eegplat.recordings.tables import MAX_CELLS, read_table
from eegplat.recordings.text import MISSING, folded, heading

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
    sheet: str | None = None,
    need_labels: bool = True,
    source: str = "the label table",
    max_cells: int = MAX_CELLS,
    max_archive_mb: float = MAX_ARCHIVE_MB,
) -> Cohort:
    """Give entries their subject, label and covariates from a table.

    Args:
        table: A file, or what `read_table` gave. Each row names a subject or a file.
        entries: `recording` is the file's relative path. An empty `subject` means unknown: the id is then
            sought in every part of the path. It stays empty if the table names only files.
        subject_column: The column of ids, if it has no usual name.
        label_column: The column of classes, likewise.
        threshold: Scores from here up are the class `high`, and the others `low`.
        positive: The class that sensitivity refers to. It comes back in the table's spelling.
        sheet: The sheet of a workbook.
        need_labels: If false, a table with no label column leaves the entries' labels as they are.
        source: What messages call a table that is not given as a file.
        max_cells: The most cells in the table.
        max_archive_mb: The most megabytes that a compressed table may expand to.

    Returns:
        A cohort of the entries that the table labels, with everything else under `excluded` or `problems`.

    Example:
        >>> entries = [eegplat.Entry("", "S01_rest.edf"), eegplat.Entry("", "S02_rest.edf")]
        >>> [entry.subject for entry in eegplat.read_labels("labels.xlsx", entries).entries]
        ['S01', 'S02']
    """
    if isinstance(table, str | Path):
        source = Path(table).name
        table = label_table(Path(table), [subject_column, label_column], sheet, max_cells, max_archive_mb)
    file, subject, label = roles(
        table, source, subject_column, label_column, need_labels or threshold is not None
    )
    labels, problems = columns.classes(table[label], threshold, source) if label else ({}, [])
    others = table[[c for c in table.columns if c not in (file, subject, label)]]
    covariates = columns.covariates(others)
    excluded: dict[str, str] = {}

    rows: dict[str, list[int]] = defaultdict(list)
    spelling = columns.one_spelling(table[subject]) if subject else {}
    for row, cell in table[file or subject].items():
        if folded(cell) in MISSING:
            excluded[f"{source}, row {row}"] = f"nothing under {file or subject}"
        else:
            rows[cell if file else spelling[cell]].append(row)
    subjects = {row: spelling[cell] for row, cell in table[subject].items()} if subject else {}

    def named(ids: Iterable[str]) -> str:
        return listed(f"'{name}' (row {listed(rows[name])})" for name in ids)

    matches = (match_files if file else match_subjects)(rows, entries)
    if matches.rivals:
        rivalry = _two_readings(matches.rivals, entries, lambda name: named([name]), source, len(rows))
        return Cohort([], problems=[rivalry, *problems])
    problems += [
        Problem(
            f"Cannot tell how {named(ids)} of {source} and {listed(recordings, 3)} belong together. "
            "Write the names in full, in a column called file.",
            about=recordings[0],
            kind="unclear id",
        )
        for ids, recordings in matches.unclear
    ]
    for name, found in rows.items():
        for what, values in (("labels", labels), ("subjects", subjects)):
            if len(distinct := sorted({values[row] for row in found if row in values})) > 1:
                text = (
                    f"{source} gives {named([name])} the {what} {listed(distinct)}. Correct it. If labels "
                    "vary within a subject, name a file in each row and set dataset.labels_vary=true. "
                    "If each class numbers its own people, set dataset.ids_per_class=true."
                )
                problems.append(Problem(text, about=name, kind=f"several {what}"))
    unclear = {name for pair in matches.unclear for names in pair for name in names}
    labelled = []
    for entry in entries:
        if entry.recording not in matches.ids:
            if entry.recording not in unclear:
                excluded[entry.recording] = f"no row in {source}"
            continue
        found = rows[matches.ids[entry.recording]]
        row = next((row for row in found if row in labels), found[0])
        if label and row not in labels:
            excluded[entry.recording] = f"no label in {source}"
        elif subject and folded(subjects[row]) in MISSING:
            problems.append(f"Row {row} of {source} names no subject for {entry.recording}.")
        else:
            known = {**entry.covariates, **covariates[row]}
            person = subjects.get(row, entry.subject) if file else entry.subject or subjects[row]
            labelled.append(
                replace(entry, subject=person, label=labels.get(row, entry.label), covariates=known)
            )
    for name in sorted(rows.keys() - matches.ids.values() - unclear, key=rows.__getitem__):
        excluded[f"{name} (row {rows[name][0]})"] = f"in {source}, but with no recording"
    if not matches.ids and not matches.unclear:
        text = (
            f"No id under {file or subject} in {source} ({listed(rows, 3)}) fits a recording "
            f"({listed((entry.recording for entry in entries), 3)}). Check dataset.subject_column, "
            "or say where the id is in a file's path with dataset.pattern or dataset.subject_pattern."
        )
        problems.append(Problem(text, kind="no id fits"))
    elif 2 * len(matches.ids) < len(entries) and 2 * len(set(matches.ids.values())) < len(rows):
        notice(
            f"Most files have no row in {source}, and most rows no file. Check that it is the right table, "
            "and that both spell the ids alike",
            serious=True,
        )
    if loose := [name for name in matches.loose if not stands_in(matches.ids[name], name)]:
        example = loose[0]
        notice(
            f"Ids in {source} were matched to files that spell them otherwise, such as "
            f"'{matches.ids[example]}' to {example}.",
            len({matches.ids[name] for name in loose}),
        )
    if file:
        problems += _split_people(entries, labelled, f"The column {subject} of {source}")
        _warn_of_lookalikes({entry.subject for entry in labelled}, source)
    if positive is None and threshold is not None:
        positive = "high"
    elif positive is not None:
        positive = next((name for name in labels.values() if folded(name) == folded(positive)), positive)
    unlabelled = [] if label or any(entry.label for entry in entries) else [_no_labels(others, source)]
    return Cohort(
        labelled, positive=positive, excluded=excluded, problems=problems, label_problems=unlabelled
    )


def label_table(
    file: Path, named: Iterable[str | None], sheet: str | None, max_cells: int, max_archive_mb: float
) -> pd.DataFrame:
    """`named` are the columns that the user named, which help to find the header."""
    expected = [*columns.ROLE_NAMES, *filter(None, named)]
    return read_table(
        file, expected=expected, sheet=sheet, max_cells=max_cells, max_archive_mb=max_archive_mb
    )


def roles(
    table: pd.DataFrame, source: str, subject_column: str | None, label_column: str | None, need_labels: bool
) -> tuple[str | None, str | None, str | None]:
    """The columns of files, subjects and labels."""
    label = columns.find_column(table, columns.LABEL, source, "dataset.label_column", label_column)
    rest = table.drop(columns=[label] if label else [])
    subject = columns.find_column(rest, columns.SUBJECT, source, "dataset.subject_column", subject_column)
    rest = rest.drop(columns=[subject] if subject else [])
    file = columns.find_column(rest, columns.FILE, source, "a single column called file")
    if file and subject and heading(file).startswith("recording") and table[file].duplicated().any():
        file = None  # it counts each subject's recordings
    has = f"Its columns are {listed(table.columns, 20)}."
    if not (file or subject):
        raise UserError(
            f"{source} has no column called subject or file. {has} Name the one with the ids in "
            "dataset.subject_column, or add a header row."
        )
    if not label and need_labels:
        raise UserError(_no_labels(rest.drop(columns=[file] if file else []), source))
    return file, subject, label


def _no_labels(table: pd.DataFrame, source: str) -> Problem:
    def holds_diagnoses(cells: pd.Series) -> bool:
        """A column of remarks may mention one too, but is mostly empty."""
        named = [cell for cell in map(str, cells) if len(cell.split()) <= 5 and is_diagnosis(cell)]
        return cells.nunique() <= 15 and len(set(named)) >= 2 and len(named) >= len(cells) / 3

    likely = [name for name, cells in table.items() if holds_diagnoses(cells)]
    return Problem(
        f"{source} has no column called label, diagnosis, group or class. "
        f"Beside the ids, it has {listed(table.columns, 20) or 'none'}. "
        "Name the one with the classes in dataset.label_column"
        + (f", such as {' or '.join(likely)}." if likely else "."),
        remedy=[f"dataset.label_column={name}" for name in likely if len(likely) == 1],
    )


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
    return doubt(text, paths, {"subject": person}, "If the ids stand elsewhere, move {subject} there.")


def _split_people(entries: Sequence[Entry], labelled: Sequence[Entry], column: str) -> list[str]:
    """A problem if the table makes two people of files whose paths name one. Joining them cannot leak."""
    by_path = {entry.recording: entry.subject for entry in entries}
    first: dict[str, Entry] = {}
    for entry in labelled:
        name = by_path[entry.recording]
        other = first.setdefault(name, entry)
        if name and other.subject != entry.subject:
            return [
                f"{column} makes two people ({other.subject} and {entry.subject}) of {other.recording} and "
                f"{entry.recording}, but by their paths both are of {name}, so the scores would leak. If the "
                "column only numbers the rows, remove it. Otherwise correct it, or dataset.subject_pattern."
            ]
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
        )
