"""Tables to read, and their forms as Markdown, LaTeX and CSV. What a cell holds is never taken as markup."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Table:
    """The first `texts` columns hold words, and the rest numbers. A `folded` table opens on a click."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    texts: int = 1
    folded: bool = False


def number(value: float | None, form: str = ".3f") -> str:
    """A dash for what is undefined."""
    if value is None or value != value:
        return "\N{EN DASH}"
    return format(value, form).replace("-", "\N{MINUS SIGN}")


def shown(value: object) -> str:
    """A cell that is not yet text, for a terminal or a manuscript."""
    if isinstance(value, float):
        return "<0.001" if 0 < value < 0.0005 else f"{value:.3f}"
    return "-" if value is None else str(value)


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else number(p)


def span(low: float, high: float) -> str:
    return f"{low:.3f} to {high:.3f}"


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


#: An underscore inside a word is no emphasis in Markdown.
_MARKDOWN = re.compile(r"[\\`*\[\]|~$^]|(?<![^\W_])_|_(?![^\W_])")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    # After the \\ that ends a row, LaTeX would read a bare [ or * as part of it.
    | {character: f"{{{character}}}" for character in "[*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
        "\N{MINUS SIGN}": "$-$",
        "\N{EN DASH}": "--",
    }
)


def as_markdown(table: Table) -> str:
    """A pipe table, with its caption as a paragraph below it."""

    def escaped(value: object) -> str:
        return _MARKDOWN.sub(r"\\\g<0>", _one_line(value)).translate(_ENTITIES)

    header, *rows = (f"| {' | '.join(map(escaped, row))} |" for row in [table.header, *table.rows])
    rule = "|---" * table.texts + "|---:" * (len(table.header) - table.texts) + "|"
    return "\n".join([header, rule, *rows, *["", escaped(table.caption)] * bool(table.caption)]) + "\n"


def as_latex(table: Table) -> str:
    """A `table` environment that needs no package."""

    def escaped(value: object) -> str:
        return _one_line(value).translate(_LATEX)

    header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in [table.header, *table.rows])
    lines = [
        r"\begin{table}",
        r"\centering",
        *[rf"\caption{{{escaped(table.caption)}}}"] * bool(table.caption),
        rf"\begin{{tabular}}{{{'l' * table.texts}{'r' * (len(table.header) - table.texts)}}}",
        *[r"\hline", header, r"\hline", *rows, r"\hline"],
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _one_line(value: object) -> str:
    return " ".join(shown(value).split())
