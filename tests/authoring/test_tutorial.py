"""The tutorial in docs/plugins.md works as written, on a smaller simulated cohort."""

import shlex
import textwrap
from pathlib import Path

import pytest

import eegplat
from eegplat.workflows.plugins import plugin_verdicts
from eegplat_plugins.datasets.simulated import POSITIONS
from tests.manual import all_blocks
from tests.registry.packages import on_path, pip_install, python
from tests.simulated import write_lab

SMALLER = ("dataset.subjects=10", "dataset.seconds=20")
BLOCKS = all_blocks("docs/plugins.md")


@pytest.fixture
def site(tmp_path):
    with on_path(tmp_path / "site") as folder:
        yield folder


def save(file, text):
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    Path(file).write_text(text)


def starting(start):
    return next(block.code for block in reversed(BLOCKS) if block.code.startswith(start))


@pytest.mark.slow
def test_the_tutorial(site, cli):
    said = {}
    for language, text, file, _ in BLOCKS:
        if file:
            save(file, text)
        if language != "sh":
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
    _, text, file, _ = BLOCKS[0]
    save(
        file,
        text.replace("    def measure", textwrap.indent(starting("def figures"), "    ") + "    def measure"),
    )
    [verdict] = plugin_verdicts("line_length", plugins=[file])
    assert verdict.status == "passed" and "Figure()" in Path(file).read_text()
    save("recipes/ours.yaml", starting("defaults:"))
    status, out, _ = cli("run --cfg job --recipes recipes experiment=ours")
    assert status == 0 and all(word in out for word in ("line_length:", "swlda:", "seconds: 5"))
