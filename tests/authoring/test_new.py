import json
import tomllib
from pathlib import Path

import pytest

import eegplat
from eegplat.authoring.scaffold import TEMPLATES, choosing
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from tests.recordings import writers
from tests.registry.packages import SMALL, on_path, pip_install, python


@pytest.fixture
def site(tmp_path):
    with on_path(tmp_path / "site") as folder:
        yield folder


@pytest.mark.parametrize(
    "template", [name for name in TEMPLATES if name != "format"]
)  # test_format_plugins.py
def test_each_kind_passes_its_checks_and_runs_with_its_defaults(template, site, cli):
    assert cli(f"plugins new my_idea --kind {template}").status == 0
    kind = TEMPLATES[template]
    file = Path("my_idea/src/eegplat_my_idea/__init__.py")
    status, out, _ = cli("plugins check --plugin", file)
    assert status == 0 and f"passed  {kind}=my_idea" in out and "1 passed, 0 skipped" in out
    use = choosing(template, "my_idea").split()
    result = eegplat.run(*(() if kind == "dataset" else SMALL), *use, plugins=[file])
    assert result.simulated and result.metrics["n_subjects"] >= 10


def test_the_data_set_reads_class_folders(site, store):
    file = eegplat.new_plugin("clinic", "dataset") / "src/eegplat_clinic/__init__.py"
    for name in ("well/a", "ill/b"):
        writers.edf(Path(f"eeg/{name}.edf"), writers.signal(seconds=8, seed=len(name)))
    overview = eegplat.inspect("dataset=clinic", "dataset.path=eeg", plugins=[file])
    assert (overview.classes, overview.simulated) == ({"ill": 1, "well": 1}, False)


def test_a_scaffold_installs_and_is_swept_beside_a_built_in(site, cli):
    cli("plugins new my_idea --kind features")
    project = Path("my_idea/pyproject.toml")
    project.write_text(project.read_text().replace("0.1.0", "3.1.4"))
    pip_install(site, "./my_idea")
    assert "features.my_idea.lag=1" in cli("run --help").out
    jobs = eegplat.sweep(*SMALL, "features=my_idea,spectrum")
    assert list(jobs["status"]) == ["finished", "finished"]
    run = find_run(Store(), jobs["run_id"][0])
    assert run.tags["plugin.features.my_idea"] == "eegplat-my-idea 3.1.4"
    assert run.params["features.my_idea.lag"] == "1"
    # `-m` puts this folder, and so the folder my_idea, first on the path.
    [found] = json.loads(python("-m", "eegplat", "plugins", "list", "my_idea", "--format=json", site=site))
    assert found["version"] == "3.1.4"


def test_installing_a_scaffold_asks_no_index_for_eegplat(tmp_path):
    project = tomllib.loads(
        (eegplat.new_plugin("idea", "features", parent=tmp_path) / "pyproject.toml").read_text()
    )
    assert project["project"]["dependencies"] == []
    assert project["build-system"]["requires"] == ["hatchling"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        *(
            (f"{name} --kind features", "cannot be a plugin's name")
            for name in ["2fast", "a-b", "../up", "Idea", "x_", "é"]
        ),
        *((f"{name} --kind features", "meaning of its own") for name in ("none", "true", "features")),
        ("spectrum --kind features", "taken by a features plugin of eegplat"),
        ("svm --kind features", "taken by a classifier plugin of eegplat"),
        ("numpy --kind features", "shadow the module numpy"),
        ("json --kind features", "shadow the module json"),
        ("plugins --kind features", "shadow the module"),
        ("idea --kind feature", "Did you mean 'features'?"),
        ("idea", "--kind features"),
        ("--kind features", "Give a name"),
        ("my idea --kind features", "takes one NAME"),
    ],
)
def test_a_refusal_writes_nothing(cli, words, message):
    status, _, err = cli(f"plugins new {words}")
    assert status == 2 and message in err
    assert [path.name for path in Path().iterdir()] == ["store"]


def test_an_empty_folder_is_filled_and_any_other_is_left_alone(cli, monkeypatch):
    Path("idea").mkdir()
    monkeypatch.syspath_prepend(Path.cwd())
    assert cli("plugins new idea --kind features").status == 0
    Path("idea/README.md").write_text("mine")
    Path("notes").touch()
    for name in ("idea", "notes"):
        status, _, err = cli(f"plugins new {name} --kind selector")
        assert status == 2 and "not an empty folder" in err
    assert Path("idea/README.md").read_text() == "mine"
