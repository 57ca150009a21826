"""What the rows of a feature table are: windows, recordings, or the channels of one."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import eegplat
from eegplat_plugins.datasets._table_columns import is_about_people, is_eeg, is_site, plain

if TYPE_CHECKING:
    import pandas as pd

#: The column in which `read_table` names each row's sheet.
SHEET = "sheet"
_PARTS = re.compile(
    r"(eeg)?(ch|chan|channel|electrode|elec|sensor|lead|region|roi|lobe|hemisphere|(freq(uency)?)?band"
    r"|(channel|electrode)?pair|feature|measure|metric|variable|freq(uency)?|hz|scale|lag)"
    r"(name|label|id|no|number|idx|index|hz|bin|\d)?"
)
_FEW_KINDS = 4


def recording_ids(cells: pd.DataFrame, roles: Mapping[str, str], labels_vary: bool) -> pd.Series:
    """Give each row the id of its recording, which is unique across subjects."""
    if "subject" not in roles and "recording" not in roles:
        return "row " + cells.index.to_series().astype(str)
    if "subject" not in roles:
        return cells[roles["recording"]]
    subjects = cells[roles["subject"]]
    if "recording" in roles:
        recordings = cells[roles["recording"]]
        is_unique = (recordings != "").all() and subjects.groupby(recordings).nunique().max() == 1
        return recordings if is_unique else subjects + "/" + recordings
    return subjects + "/" + cells[roles["label"]] if labels_vary and "label" in roles else subjects


def parted_by(recordings: pd.Series, columns: pd.DataFrame) -> pd.Series:
    """Make different recordings of rows that differ in one of these columns, such as the condition."""
    for _, cells in columns.items():
        if cells.groupby(recordings).nunique().max() > 1:
            recordings = recordings + "/" + cells
    return recordings


def as_text(cells: pd.Series) -> pd.Series:
    if cells.dtype != float:
        return cells
    return cells.map(lambda value: repr(float(value)).removesuffix(".0") if np.isfinite(value) else "")


def from_several_sheets(cells: pd.DataFrame, subject: str, file: Path) -> pd.DataFrame:
    """Join sheets that hold different measures of the same people, and keep others under one another.

    A measure that only some of those have is left out, since its gaps would give the sheet away.
    """
    measures = [name for name in cells.select_dtypes(float) if not is_about_people(name)]
    present = cells[measures].notna().groupby(cells[SHEET]).any()
    is_repeated = cells.duplicated([subject, SHEET]).any()
    if (present.sum() <= 1).all() and cells[subject].duplicated().any() and not is_repeated:
        joined = (
            cells.replace("", None).groupby(cells[subject].to_numpy(), sort=False).first().drop(columns=SHEET)
        )
        joined = joined.fillna(dict.fromkeys(joined.select_dtypes(exclude=float), ""))
        return joined.set_axis(cells.index[~cells[subject].duplicated()])
    if partial := list(present.columns[present.any() & ~present.all()]):
        eegplat.notice(
            f"Left out of {file.name}, because only some of its sheets have them: {', '.join(partial[:8])}",
            len(partial),
            code="columns_of_some_sheets",
            fields={"file": file.name},
        )
    return cells.drop(columns=partial)


def numbers_parts(cells: pd.Series) -> bool:
    """Tell whether a column of numbers says which channel or frequency each row is of.

    Each of its values then comes about equally often, which those of a measure would not.
    """
    if not _PARTS.fullmatch(name := plain(str(cells.name))) or name[-1].isdigit():
        return False
    counts = cells.value_counts()
    return len(counts) > 1 and counts.median() > 1 and (counts >= 0.8 * counts.max()).mean() >= 0.8


def announce_mixed_rows(about: pd.DataFrame, recordings: pd.Series, file: Path) -> None:
    """Say when most recordings have rows of a few kinds, such as rest and task."""
    for name, cells in about.items():
        if 2 <= cells.nunique() <= _FEW_KINDS and (cells.groupby(recordings).nunique() > 1).mean() > 0.5:
            eegplat.notice(
                f"A person's rows in {file.name} differ in {name}, but all count as windows of one "
                "recording. dataset.where chooses one kind, and dataset.pivot or conditions.by sets them "
                "side by side",
                code="rows_of_several_kinds",
                fields={"column": name},
            )


def parts_in_rows(about: pd.DataFrame, recordings: pd.Series) -> list[str]:
    """Find the columns that give a recording a row for each channel, band or measure."""
    found = []
    for name, cells in about.items():
        values = [value for value in cells.unique() if value]
        if not 2 <= len(values) <= len(cells) / 2:
            continue
        says_so = (
            _PARTS.fullmatch(plain(name)) or np.mean([is_site(v) or is_eeg(v) for v in values[:300]]) > 0.8
        )
        if says_so and (cells.groupby(recordings).nunique() > 1).mean() > 0.8:
            found.append(name)
    return found


def pivoted(features: pd.DataFrame, parts: pd.DataFrame, keys: Sequence[pd.Series]) -> pd.DataFrame:
    """Make one row of the rows that differ only in `parts`, with columns such as `alpha_Fz`.

    `keys` are each row's recording and, if the table has one, its window. Where a part occurs several times
    under one key, each time is another window.
    """
    import pandas as pd

    part = pd.Series(["_".join(row) for row in parts.to_numpy(str)], parts.index)
    repeat = part.groupby([*keys, part]).cumcount()
    row = part.groupby([*keys, repeat], sort=False).ngroup().to_numpy()
    column, names = pd.factorize(part)
    values = np.full((row.max() + 1, features.shape[1], len(names)), np.nan)
    values[row, :, column] = features.to_numpy(float)
    return pd.DataFrame(
        values.reshape(len(values), -1),
        index=keys[0].groupby(row).first().tolist(),
        columns=[f"{measure}_{name}" for measure in features for name in names],
    ).dropna(axis=1, how="all")
