"""The wheel works in a new environment outside the checkout. It borrows its libraries, to reach no host."""

import json
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

import pytest

from eegplat_plugins.datasets.simulated import Simulated
from tests.recordings import writers
from tests.registry.packages import OFFLINE, SMALL, python

CHECKOUT = Path(__file__).parents[1]
#: Several commands share one process, since each new one spends seconds on imports.
SESSION = """
import json, sys
from eegplat.cli import main

for command in sys.argv[1:]:
    assert main(command.split()) == 0, command
print(json.dumps([module.__file__ for name, module in sys.modules.items() if name.startswith("eegplat")]))
"""


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    root = tmp_path_factory.mktemp("install").resolve()
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", root, CHECKOUT)
    [wheel] = root.glob("*.whl")
    folder = root / "environment"
    venv.create(folder, symlinks=True)
    python("-m", "pip", "--python", folder / "bin/python", "install", *OFFLINE, "--no-compile", wheel)
    # A folder that a .pth file names comes last on the path, and its own .pth files, which point
    # to the checkout, are not read.
    [site] = folder.glob("lib/python*/site-packages")
    (site / "borrowed.pth").write_text("\n".join(sysconfig.get_path(key) for key in ("purelib", "platlib")))
    return folder


def test_the_command_is_installed_with_every_plugin_once(environment, cli):
    command = environment / "bin/eegplat"
    assert python("--version", executable=command) == f"eegplat {metadata.version('eegplat')}\n"
    assert python("plugins", "list", executable=command) == cli("plugins list").out


def test_a_run_a_recipe_a_sweep_and_predict_use_the_wheel_alone(environment, store):
    cohort = Simulated(seconds=8)
    recording = cohort.load(cohort.cohort().entries[1])
    writers.edf(Path("new.edf"), recording.data, recording.channels, rates=[128] * 19)
    small = " ".join(SMALL)
    commands = [
        "run",
        "predict latest new.edf --format csv",
        f"run experiment=baseline {small}",
        f"run -m classifier=lda,logistic protocol=subject_holdout {small}",
        "plugins new idea --kind features",
    ]
    *lines, files = python("-c", SESSION, *commands, executable=environment / "bin/python").splitlines()
    out = "\n".join(lines)
    assert "40 subjects" in out and "new.edf,patient,2," in out
    assert "baseline preprocessing=none on simulated" in out and "2 finished, 0 skipped, 0 failed" in out
    assert Path("idea/pyproject.toml").is_file()
    assert len(json.loads(files)) > 50
    assert [file for file in json.loads(files) if environment not in Path(file).parents] == []
