"""Writing tables and files for other programs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from eegplat.errors import UserError
from eegplat.registry.options import absolute

if TYPE_CHECKING:
    import pandas as pd


def as_csv(table: "pd.DataFrame") -> str:
    """A spreadsheet would run text like `=1+1` as a formula. An apostrophe before it keeps it text."""

    def inert(value: object) -> object:
        return (
            f"'{value}"
            if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
            else value
        )

    safe = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        safe[name] = table[name].map(inert)
    return safe.rename(columns=inert).to_csv(index=False, lineterminator="\n")


def check_output(output: str | Path, suffixes: Sequence[str]) -> Path:
    """Refuse before the work a file that could not be written after it."""
    file = absolute(output)
    if file.suffix.lower() not in suffixes or file.is_dir():
        raise UserError(f"The output must be a {' or '.join(suffixes)} file: got '{output}'.")
    file.parent.mkdir(parents=True, exist_ok=True)
    return file


@contextmanager
def written_whole(file: Path) -> Iterator[Path]:
    """A draft to write, which replaces the file only if nothing goes wrong."""
    draft = file.with_name(f".{file.name}.draft")
    try:
        yield draft
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
