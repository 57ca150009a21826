"""Every command and every piece of Python in the manual is run, page by page, and so is every example."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import pandas as pd
import pytest

from eegplat_plugins.datasets.simulated import POSITIONS
from tests.manual import PAGES, ROOT, all_blocks, shell_lines
from tests.simulated import simulated_signal, write_edf

#: What the manual calls each real cohort, and its folder in EEGPLAT_TEST_DATA.
REAL = {
    "adhd": "adhd-children",
    "msu": "msu-schizophrenia",
    "dasps": "dasps",
    "budapest": "budapest-schizophrenia",
    "hbn": "hbn-table",
}
RUNNABLE = [page for page in PAGES if any(block.language in ("sh", "python") for block in all_blocks(page))]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The simulated files that any page may name."""
    folder, channels, rows = tmp_path_factory.mktemp("manual"), tuple(POSITIONS), []
    for number in range(24):
        subject = f"S{number + 1:02}"
        signal = simulated_signal(number, 24, channels=channels)
        write_edf(folder / "recordings" / f"{subject}.edf", signal, channels=channels)
        about = {"file": f"{subject}.edf", "subject": subject, "label": ["control", "patient"][number % 2]}
        about |= {"age": 20 + 7 * number % 41, "sex": "FM"[number // 2 % 2], "site": "ABC"[number // 8]}
        rows.append(about | {"score": 5 + 12 * (number % 2) + 3 * number % 11})
    pd.DataFrame(rows).to_csv(folder / "labels.csv", index=False)
    pd.DataFrame(rows).to_excel(folder / "labels.xlsx", index=False)
    for number, name in ((24, "other"), (25, "new"), (27, "patient")):
        write_edf(folder / f"{name}.edf", simulated_signal(number, 24, channels=channels), channels=channels)
    return folder


def run_line(line, cli, monkeypatch):
    words = shlex.split(line, comments=True)
    if words[0] == "make":
        assert f"\n{words[1]}:" in (ROOT / "Makefile").read_text(), line
    elif words[0] == "pytest":
        assert all((ROOT / word).exists() for word in words if word.startswith("tests/")), line
    elif words[0] == "export":
        monkeypatch.setenv(*os.path.expandvars(words[1]).split("=", 1))
    elif words[0] == "eegplat" and not {">", "|", "&&"} & set(words) and "*" not in words[-1]:
        status, _, error = cli("", *words[1:])
        assert status == (2 if "# stops" in line else 0), f"{line}\n{error}"
    else:
        path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        done = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", line], env=os.environ | path, capture_output=True
        )
        assert not done.returncode, f"{line}\n{done.stderr.decode()}"


@pytest.mark.slow
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_page_runs_from_top_to_bottom(page, lab, cli, store, tmp_path, monkeypatch, request):
    monkeypatch.setattr("pooch.retrieve", lambda *_, **__: pytest.fail("It tried to download."))
    monkeypatch.setenv("EEGPLAT_STORE", str(store.rename(tmp_path / "eegplat-store")))
    monkeypatch.setitem(sys.modules, "__main__", notebook := ModuleType("__main__"))
    shutil.copytree(lab, tmp_path, dirs_exist_ok=True)
    if (own := ROOT / "tests/manual_files" / f"{page.stem.lower().replace('-', '_')}.py").exists():
        runpy.run_path(str(own))["write"](tmp_path)
    for block in all_blocks(page):
        for name, folder in REAL.items():
            if re.search(rf"""(path\W+|["']){name}\b(?!_)""", block.code) and not Path(name).exists():
                Path(name).symlink_to(request.getfixturevalue("real_data") / folder)
        if block.file:
            block.write()
        elif block.language == "python" and not block.reason:
            exec(compile(block.code, page.name, "exec", dont_inherit=True), vars(notebook))
        elif block.language == "sh" and not block.reason:
            for line in shell_lines(block.code):
                run_line(line, cli, monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.name)
def test_an_example_runs_and_draws(script, store, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out and list(Path().glob("*.png"))


def test_no_command_escapes_by_another_name_for_its_language():
    others = ("bash", "shell", "console", "py", "pycon")
    assert [page.name for page in PAGES for block in all_blocks(page) if block.language in others] == []
