"""`plugins check` and `check_plugin` as their users see them. test_plugins_faults.py has each check."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import SkipTest

import numpy as np
import pytest

import eegplat
from tests.registry.packages import FEATURE, on_path, place

FAULTY = FEATURE.replace("self.gain * windows.data.std(axis=-1)", "np.log(windows.data.std(axis=-1))")
FAULTY += "import numpy as np\n"


@dataclass(frozen=True)
class Lagged(eegplat.ChannelFeatures):
    lag: int
    centred: bool = False

    def min_samples(self, sfreq):
        return self.lag + 1

    def measure(self, windows):
        values = np.log(windows.data.std(axis=-1)) if self.centred else windows.data[..., self.lag]
        return {"value": values - self.centred * values.mean(axis=0)}


def test_a_class_takes_overrides_and_an_instance_keeps_its_options():
    eegplat.check_plugin(Lagged, "features.Lagged.lag=3")
    eegplat.check_plugin(Lagged(3))
    eegplat.check_plugin(Lagged(3, centred=True), {"features.Lagged.centred": False})
    with pytest.raises(AssertionError, match=r"(?s)independent windows: .*flat signal: "):
        eegplat.check_plugin(Lagged(3, centred=True))


def test_what_is_no_plugin_is_refused():
    with pytest.raises(eegplat.UserError, match=r"must inherit from one of eegplat\.Dataset"):
        eegplat.check_plugin(dict)


def test_a_class_that_would_not_register_fails():
    class Undecorated(Lagged):
        extra: int = 1

    with pytest.raises(AssertionError, match=r"registration: .* needs the decorator"):
        eegplat.check_plugin(Undecorated)


def test_the_status_tells_a_sound_file_from_a_faulty_one(cli):
    Path("sound.py").write_text(FEATURE)
    Path("faulty.py").write_text(FAULTY)
    status, out, _ = cli("plugins check --plugin sound.py features.spread.gain=2")
    assert status == 0 and out.endswith("1 passed, 0 skipped, 0 failed.\n")
    status, out, _ = cli("plugins check spread --plugin faulty.py")
    assert status == 1 and "failed  features=spread\n  flat signal: " in out
    [verdict] = json.loads(cli("plugins check --plugin faulty.py --format json").out)
    assert (verdict["status"], list(verdict["failures"])) == ("failed", ["flat signal"])


def test_a_crash_names_the_authors_line_once(cli):
    Path("crash.py").write_text(FEATURE.replace("axis=-1", "axis=7"))
    status, out, err = cli("plugins check --plugin crash.py")
    assert status == 1 and out.count("crash.py, line 16)") == 1 and "Traceback" not in out + err


def test_a_file_that_fails_to_load_is_a_failure(cli):
    Path("broken.py").write_text("import a_missing_library")
    status, out, err = cli("plugins check --plugin broken.py")
    assert status == 1 and "0 passed, 0 skipped, 1 failed" in out and "a_missing_library" in err


def test_a_broken_package_does_not_fail_another_plugin(cli, tmp_path):
    with on_path(tmp_path / "site") as site:
        place(site, "lab_broken", "import a_missing_library")
        status, _, err = cli("plugins check crop")
    assert status == 0 and "lab_broken" in err


def test_a_data_set_without_its_path_is_skipped_with_the_remedy(cli):
    status, out, _ = cli("plugins check dataset")
    assert status == 0 and "\n1 passed, " in out
    assert "skipped dataset=folder: Give its options: eegplat plugins check folder dataset.path=..." in out
    with pytest.raises(SkipTest, match=r"dataset\.path="):
        eegplat.check_plugin("folder")


def test_a_wrong_path_is_a_failure(cli):
    status, out, _ = cli("plugins check folder", "dataset.path=no (such) folder")
    assert status == 1 and "no (such) folder does not exist" in out


def test_a_missing_extra_is_skipped_with_the_remedy(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne_features", None)
    status, out, _ = cli("plugins check mne_features")
    assert status == 0 and "[mne-features]" in out and "0 passed, 1 skipped" in out


def test_a_key_goes_on_into_a_mapping(cli):
    status, out, _ = cli("plugins check sklearn classifier.params.no_such_argument=3")
    assert status == 1 and "no_such_argument" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("spectrun", "Did you mean 'spectrum'?"),
        ("knn classifier.kk=3", "Did you mean 'classifier.k'?"),
        ("knn classifier.k=0", "classifier.k cannot be 0"),
        ("knn svm", "'svm' is not an override"),
        ("dataset.path=eeg", "Name one"),
        ("--kind features", "eegplat plugins check features"),
    ],
)
def test_a_mistake_in_the_command_is_no_verdict(cli, words, message):
    status, out, err = cli(f"plugins check {words}")
    assert (status, out) == (2, "") and message in err
