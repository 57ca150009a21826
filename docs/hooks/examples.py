"""An MkDocs hook that runs each script in examples/, and makes a page of its text, code, output and figures.

A script's docstring opens its page. A line `# %% Title` starts a section, whose first comment lines are its
text. What the section prints, and each PNG file that it writes, appears below its code.
"""

import ast
import io
import os
import re
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any
from unittest.mock import patch

import matplotlib
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
#: Pages outside docs/, and their places in the site.
ADOPTED = {"README.md": "overview.md", "CONTRIBUTING.md": "contributing.md"}
COPIED = ("CITATION.cff", "LICENSE")


def on_files(files: Files, config: Any) -> Files:
    """Add the pages of the examples, and those outside docs/."""
    made: dict[str, str | bytes] = {}
    for name, place in ADOPTED.items():
        made[place] = _as_if_in_docs((ROOT / name).read_text("utf-8"))
    with TemporaryDirectory() as scratch, patch.dict(os.environ):
        for variable in [name for name in os.environ if name.startswith(("EEGPLAT_", "MLFLOW_TRACKING"))]:
            del os.environ[variable]
        # One store serves all, since making a store takes seconds. Each example has a study of its own.
        os.environ["EEGPLAT_STORE"] = str(Path(scratch, "eegplat-store"))
        for script in sorted((ROOT / "examples").glob("*.py")):
            (folder := Path(scratch, script.stem)).mkdir()
            with chdir(folder):
                made[f"examples/{script.stem}.md"] = _page(script, scratch)
            made[f"examples/{script.name}"] = script.read_bytes()
            made |= {f"examples/{script.stem}/{png.name}": png.read_bytes() for png in folder.glob("*.png")}
    made |= {name: (ROOT / name).read_bytes() for name in COPIED}
    for place, content in made.items():
        files.append(File.generated(config, place, content=content))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """In the repository a link leads to a script or to the README, and in the site to its page."""
    markdown = re.sub(r"\]\(((?:\.\./)*)\.\./(examples/\w+)\.py", r"](\1\2.md", markdown)
    for name, place in (ADOPTED | {name: name for name in COPIED}).items():
        markdown = re.sub(rf"\]\(((?:\.\./)*)\.\./{name}", rf"](\1{place}", markdown)
    return markdown


def _as_if_in_docs(markdown: str) -> str:
    return re.sub(r"\]\((?!http|#)", "](../", markdown).replace("](../docs/", "](")


def _page(script: Path, scratch: str) -> str:
    source = script.read_text("utf-8")
    title, _, text = (ast.get_docstring(ast.parse(source)) or "").partition("\n")
    parts = [
        f"# {title.rstrip('.')}",
        text,
        f"Run it yourself: save [{script.name}]({script.name}), and start it with Python.",
    ]
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        for section in re.split(r"^# %% ", source, flags=re.MULTILINE)[1:]:
            parts += _section(script, section, scratch)
    finally:
        sys.modules["__main__"] = main
    head, body = "\n\n".join(parts[:2]), "\n\n".join(parts[3:])
    return "\n\n".join([_in_site(head), parts[2], _in_site(body)])


def _in_site(markdown: str) -> str:
    return re.sub(r"\]\((\w+)\.py\)", r"](\1.md)", markdown).replace("](../docs/", "](../")


def _section(script: Path, section: str, scratch: str) -> list[str]:
    heading, *lines = section.splitlines()
    text = [line[2:] for line in takewhile(lambda line: line.startswith("#"), lines)]
    code, printed = "\n".join(lines[len(text) :]).strip(), io.StringIO()
    before = set(Path().glob("*.png"))
    with redirect_stdout(printed), redirect_stderr(printed), matplotlib.rc_context({"savefig.dpi": 150}):
        exec(compile(code, script.name, "exec"), vars(sys.modules["__main__"]))
    parts = [f"## {heading}", "\n".join(text)] + [f"```python\n{code}\n```"] * bool(code)
    if (
        output := printed.getvalue()
        .replace(f"{scratch}/{script.stem}/", "")
        .replace(f"{scratch}/", "")
        .rstrip()
    ):
        parts.append(f'```text title="Output"\n{output}\n```')
    drawn = sorted(set(Path().glob("*.png")) - before)
    return parts + [f"![The figure in {png.name}]({script.stem}/{png.name})" for png in drawn]
