import json
from pathlib import Path

import pytest

import eegplat
from tests.registry.packages import FEATURE, SMALL, place, python


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import a_missing_library", "No module named 'a_missing_library'"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit('no licence')", "no licence"),
        ("", "offers no plugin"),
        (FEATURE.replace("def eegplat_features", "def eegplat_feature"), "eegplat_feature"),
        (FEATURE.replace("def measure", "def measures"), "lacks the method measure"),
        (FEATURE.replace("@dataclass(frozen=True)", ""), "needs the decorator"),
        (FEATURE.replace("gain: float", "name: float"), "reserved"),
        (FEATURE.replace('"spread"', '"my-spread"'), "cannot be a plugin's name"),
        (FEATURE.replace("def eegplat_features", "def eegplat_selector"), "inherits from eegplat.Selector"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_package_that_fails_to_load_is_reported_and_the_rest_are_listed(site, cli, source, cause):
    place(site, "lab_broken", source)
    place(site, "lab_sound", FEATURE)
    status, out, err = cli("plugins list")
    assert status == 0
    assert "lab_broken failed to load" in err and cause in err
    assert "spread  (features; lab_sound 1.2)" in out and "spectrum  (features; eegplat" in out


def test_the_rest_run_beside_a_broken_package_and_asking_for_its_plugin_gives_the_cause(site, cli):
    place(site, "lab_broken", "import a_missing_library")
    place(site, "lab_sound", FEATURE)
    assert eegplat.run(*SMALL, features="spread").metrics["n_features"] == 19
    status, _, err = cli("run features=lost")
    assert status == 2 and "lab_broken" in err and "a_missing_library" in err


def test_two_plugins_with_one_name_are_an_error_naming_both_packages(site, cli):
    place(site, "lab_one", FEATURE)
    place(site, "lab_two", FEATURE)
    for command, expected in {"run features=spread": 2, "plugins list": 2, "plugins check spread": 1}.items():
        status, out, err = cli(command)
        assert status == expected and "those of lab_one and lab_two" in out + err
    assert cli("run --cfg job features=spectrum").status == 0


def test_a_local_file_cannot_replace_a_built_in_in_silence(cli):
    Path("mine.py").write_text(FEATURE.replace('"spread"', '"spectrum"'))
    status, _, err = cli("run --plugin mine.py")
    assert status == 2 and "those of eegplat and mine.py" in err


def test_the_list_gives_kind_package_version_summary_and_options(site, cli):
    place(site, "lab_sound", FEATURE)
    assert json.loads(cli("plugins list spread --format json").out) == [
        {
            "kind": "features",
            "name": "spread",
            "package": "lab_sound",
            "version": "1.2",
            "summary": "Each channel's SD.",
            "help": "Each channel's SD.",
            "options": {
                "features.spread.gain": 1.0,
                "features.spread.style": "plain",
                "features.spread.regions": False,
            },
        }
    ]


@pytest.mark.parametrize("command", ["--help", "plugins list", "plugins --help"])
def test_help_and_the_list_import_nothing_heavy(command):
    script = (
        "import atexit, sys; from eegplat.cli import main\n"
        "atexit.register(lambda: print(*sys.modules)); sys.exit(main(sys.argv[1:]))"
    )
    *shown, modules = python("-c", script, *command.split()).splitlines()
    assert "eegplat" in "".join(shown) and "eegplat.cli" in modules.split()
    assert not {"mlflow", "torch", "sklearn", "numba"} & set(modules.split())
