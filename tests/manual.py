"""The code blocks of the manual's pages."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("eegplat ")]


def not_printed(page, printed):
    """The lines that the page shows as output, and that are not in `printed`. Spacing and run ids aside."""
    shown = "".join(blocks(page, "text")).splitlines()
    return [line for line in shown if _plain(line) not in _plain(printed) and set(line) - set("─.")]


def _plain(text):
    return " ".join(re.sub(r"\b[0-9a-f]{8}\b", "", text).split())
