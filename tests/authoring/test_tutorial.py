"""The tutorial in docs/plugins.md works as written, on a smaller simulated cohort."""

import re
import shlex
import textwrap
from pathlib import Path

import pytest

import eegplat
from eegplat.workflows.plugins import plugin_verdicts
from eegplat_plugins.datasets.simulated import POSITIONS
from tests.registry.packages import on_path, pip_install, python
from tests.simulated import write_lab

PAGE = (Path(__file__).parents[2] / "docs/plugins.md").read_text("utf-8")
SMALLER = ("dataset.subjects=10", "dataset.seconds=20")
#: Each fenced block: the file that it is to be saved as, if any, and its text.
BLOCKS = re.findall(r"(?:Save this as `(\S+)`:\n\n)?```\w+\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture
def site(tmp_path):
    with on_path(tmp_path / "site") as folder:
        yield folder


def save(file, text):
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    Path(file).write_text(text)


def indented(start):
    return textwrap.dedent(re.search(rf"^    {start}.*\n(?:    .*\n|\n)*", PAGE, re.MULTILINE)[0])


def test_the_tutorial(site, cli):
    said = {}
    for file, text in BLOCKS:
        if file:
            save(file, text)
            continue
        for line in text.replace("\\\n", "").splitlines():
            program, command, *words = shlex.split(line)
            if (program, command) == ("pip", "install"):
                pip_install(site, *words)
                continue
            status, out, err = cli(command, *words, *(SMALLER if command == "run" else ()))
            assert (program, status) == ("eegplat", 0), f"{line}\n{out}{err}"
            said[command] = out
    methods = set(eegplat.compare(study="tutorial").runs["method"])
    assert len(methods) == 6 and "ours" in methods and all(method in said["compare"] for method in methods)
    [file] = write_lab(Path("new"), 1, first=11, channels=tuple(POSITIONS))
    assert "tangent" in said["run"] and cli("predict latest --plugin tangent.py", file).status == 0
    assert "1 passed" in python("-m", "pytest", "line_length", site=site)


def test_the_examples_of_a_figure_and_of_a_recipe(site, cli):
    file, text = BLOCKS[0]
    save(
        file,
        text.replace("    def measure", textwrap.indent(indented("def figures"), "    ") + "    def measure"),
    )
    [verdict] = plugin_verdicts("line_length", plugins=[file])
    assert verdict.status == "passed" and "Figure()" in Path(file).read_text()
    save("recipes/ours.yaml", indented("defaults:"))
    status, out, _ = cli("run --cfg job --recipes recipes experiment=ours")
    assert status == 0 and all(word in out for word in ("line_length:", "swlda:", "seconds: 5"))
