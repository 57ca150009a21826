"""Tables for a manuscript. Whatever a cell holds is printed as typed, and is never markup."""

import re

from eegplat.reporting.page import Table, shown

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
