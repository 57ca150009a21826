"""Every file of the project that a doc, a recipe, a comment or a message names is there."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ("conf", "docs", "eegplat", "experiments", "plugins", "tests")
TEXTS = [ROOT / "README.md", ROOT / "Makefile", ROOT / "pyproject.toml"] + [
    file
    for folder in FOLDERS
    for file in sorted((ROOT / folder).rglob("*"))
    if file.suffix in (".md", ".yaml", ".py", ".in", ".jinja")
    and "hooks" not in file.parts  # they name the pages of the built site
    and (folder != "tests" or "benchmarks" in file.parts)
]
#: A path from the root of the project, or any Markdown page, with the heading that it may point to.
NAMED = re.compile(
    rf"(?<![\w./@-])((?:{'|'.join(FOLDERS)})/[\w./-]*[\w/]|[\w./-]+\.md)(?![\w./-]*[\w<{{*])(?:#([\w-]+))?"
)
#: What the scaffold and `export` write into a user's folder, where a wheel keeps the configs, and
#: placeholders.
ELSEWHERE = re.compile(r"tests/test_\w+\.py|eegplat/_data/.*|.*\bNAME\b.*|MODEL_CARD\.md")


def headings(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def missing_in(text, beside):
    missing = []
    for name, heading in NAMED.findall(text):
        found = [path for path in (ROOT / name, beside / name, ROOT / "docs" / name) if path.exists()]
        if not (found or ELSEWHERE.fullmatch(name)) or (
            heading and all(heading not in headings(p) for p in found)
        ):
            missing.append(f"{name}#{heading}".rstrip("#"))
    return missing


def test_every_named_file_exists():
    missing = {
        str(file.relative_to(ROOT)): missing_in(file.read_text("utf-8"), file.parent) for file in TEXTS
    }
    assert {file: names for file, names in missing.items() if names} == {}


@pytest.mark.parametrize(
    ("text", "missing"),
    [
        ("# See docs/methods/gone.md.", ["docs/methods/gone.md"]),
        ("(docs/options.md#gone) and `tests/gone/`", ["docs/options.md#gone", "tests/gone/"]),
        ("in gone.md, or experiments/gone.yaml", ["gone.md", "experiments/gone.yaml"]),
        ("docs/options.md#commands, experiments/*.yaml and conf/protocol/<name>.yaml", []),
    ],
)
def test_the_check_finds_what_is_missing(text, missing):
    assert missing_in(text, ROOT) == missing
