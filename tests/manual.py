"""The code blocks of the manual's pages. CONTRIBUTING.md says how they are run."""

import re
import shlex
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
_BLOCK = re.compile(
    r'(?:<!-- not run: (?P<reason>[^\n]*?) -->\n+)?^ *```(?P<language>\w*)(?: title="(?P<file>[^"]+)")?\n'
    r"(?P<code>.*?)^ *```",
    re.DOTALL | re.MULTILINE,
)


class Block(NamedTuple):
    """A block with a `file` is that file's content, and one with a `reason` cannot be run by a test."""

    language: str
    code: str
    file: str | None
    reason: str | None

    def write(self):
        if self.file:
            Path(self.file).parent.mkdir(parents=True, exist_ok=True)
            Path(self.file).write_text(self.code, "utf-8")


def all_blocks(page):
    found = _BLOCK.finditer((ROOT / page).read_text("utf-8"))
    return [Block(one["language"], dedent(one["code"]), one["file"], one["reason"]) for one in found]


def blocks(page, language):
    return [block.code for block in all_blocks(page) if block.language == language]


def shell_lines(code):
    return [line for line in code.replace("\\\n", " ").splitlines() if shlex.split(line, comments=True)]


def commands(page, refused=True):
    """The words of the page's eegplat commands. `refused` includes those that it shows as refused."""
    lines = [line for line in shell_lines("".join(blocks(page, "sh"))) if refused or "# stops" not in line]
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("eegplat ")]


def not_printed(page, printed):
    """The lines that the page shows as output, and that are not in `printed`. Spacing and run ids aside."""
    shown = "".join(blocks(page, "text")).splitlines()
    return [line for line in shown if _plain(line) not in _plain(printed) and set(line) - set("─.")]


def _plain(text):
    return " ".join(re.sub(r"\b[0-9a-f]{8}\b", "", text).split())
