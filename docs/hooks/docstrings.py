"""A Griffe extension that turns the plain text of our docstrings into what the API reference can show."""

import re
from typing import Any

from griffe import Extension, Object

#: A line of a table that is aligned by spaces: one or more names, a gap, and what they mean.
_ROW = re.compile(r"(\w+(?:, \w+)*)(?: {2,}| (?=[A-Z]))(\S.*)")


class PlainDocstrings(Extension):
    def on_instance(self, *, obj: Object, **_: Any) -> None:
        if obj.docstring:
            text = re.sub(r"^Example:$", "Examples:", obj.docstring.value, flags=re.MULTILINE)
            obj.docstring.value = "\n\n".join(map(_as_list, text.split("\n\n")))


def _as_list(paragraph: str) -> str:
    rows = re.sub(r"\n +", " ", paragraph).splitlines()
    found = [row for row in map(_ROW.fullmatch, rows) if row]
    if len(found) < len(rows) or not re.search(r"^\w+ {2,}\S", paragraph, re.MULTILINE):
        return paragraph
    return "\n".join(f"- `{row[1]}`: {row[2]}" for row in found)
