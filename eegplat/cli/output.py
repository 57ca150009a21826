"""Printing results."""

import io
import json
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from eegplat.output.tables import Table


def print_rows(header: Sequence[str], rows: Iterable[Iterable[object]], title: str = "") -> None:
    """Cells are plain text, never markup. In a pipe or a log no cell is wrapped or cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from eegplat.output.tables import shown

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in header:
        table.add_column(Text(name), overflow="fold")
    for row in rows:
        table.add_row(*(Text(shown(value)) for value in row))
    console = Console(width=None if sys.stdout.isatty() else 100_000)
    if title:
        console.print(Text(title, "bold"))
    console.print(table)
    console.print()


def print_reading(tables: Iterable["Table"], form: str = "table") -> None:
    """As text, `markdown` or `latex`."""
    from eegplat.output.tables import as_latex, as_markdown

    for table in tables:
        if form == "table":
            print_rows(table.header, table.rows, table.caption)
        else:
            _print_file((as_markdown if form == "markdown" else as_latex)(table) + "\n")


def print_table(table: "pd.DataFrame", form: str) -> None:
    from eegplat.output.tables import Table, as_csv

    if form == "csv":
        _print_file(as_csv(table))
    elif form == "json":
        print_json(records(table))
    else:
        rows = [list(row.values()) for row in records(table)]
        print_reading([Table("", list(table.columns), rows, texts=len(table.columns))], form)


def print_json(content: Any) -> None:
    print(json.dumps(content, indent=2))


def records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """With None for what is missing, since JSON has no NaN."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _print_file(text: str) -> None:
    """In UTF-8 if it goes to a file or a pipe, since a legacy code page would turn a label into escapes."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode("utf-8", "backslashreplace"))
    else:
        print(text, end="")
