"""The checks catch the usual faults of recording features and fitted features, and a package of one works."""

import json
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

import eegplat
from eegplat.workflows.plugins import plugin_verdicts
from eegplat_plugins.datasets.simulated import POSITIONS
from tests.registry.packages import SMALL, on_path, pip_install, python
from tests.simulated import write_lab


class IgnoresSegments(eegplat.RecordingFeatures):
    def compute(self, recording, windows):
        return {"all/sd": np.nanstd(recording.data)}


class OneValueAWindow(eegplat.RecordingFeatures):
    def compute(self, recording, windows):
        return {"all/sd": np.nanstd(windows.data, axis=(1, 2))}


class NeedsTwoWindows(eegplat.RecordingFeatures):
    def compute(self, recording, windows):
        return {"all/sd": np.nanstd(windows.data[1])}


class Sound(eegplat.FittedFeatures):
    def fit(self, recordings):
        return {"usual": np.mean([np.nanstd(windows.data) for windows in recordings])}

    def compute(self, windows, fitted):
        return {"all/ratio": np.nanstd(windows.data) / fitted["usual"]}


class Unseeded(Sound):
    def fit(self, recordings):
        return {"usual": np.random.default_rng().uniform(1, 2)}


class Remembers(Sound):
    latest: ClassVar = {}

    def fit(self, recordings):
        self.latest.update(super().fit(recordings))
        return dict(self.latest)

    def compute(self, windows, fitted):
        return super().compute(windows, self.latest)


class HoldsEveryone(Sound):
    def fit(self, recordings):
        return {"usual": np.nanstd(np.concatenate([windows.data for windows in recordings]))}


class SpoiltByOneChannel(Sound):
    def fit(self, recordings):
        return {"usual": np.mean([windows.data.std() for windows in recordings])}


class NeedsPickle(Sound):
    def fit(self, recordings):
        return {"usual": 1.0, "model": object()}


@pytest.mark.parametrize(
    ("plugin", "failing"),
    [
        (Sound, []),
        (IgnoresSegments, ["segments"]),
        (OneValueAWindow, ["columns"]),
        (NeedsTwoWindows, ["short recording"]),
        (Unseeded, ["repeatable fit"]),
        (Remembers, ["no state"]),
        (HoldsEveryone, ["memory"]),
        (SpoiltByOneChannel, ["bad channel in the fit"]),
        (NeedsPickle, ["columns"]),
    ],
)
def test_each_fault_fails_its_own_check(plugin, failing):
    [verdict] = plugin_verdicts(plugin)
    assert list(verdict.failures) == failing and not verdict.skipped


@pytest.mark.slow
def test_a_package_with_a_fitted_feature_installs_sweeps_and_predicts_in_new_processes(store, tmp_path):
    eegplat.new_plugin("my_maps", "fitted_features")
    [file] = write_lab(Path("new"), 1, first=11, channels=tuple(POSITIONS))
    with on_path(tmp_path / "site") as site:
        pip_install(site, "./my_maps")

        def command(*words):
            return python("-m", "eegplat", *words, site=site)

        assert "passed  features=my_maps" in command("plugins", "check", "my_maps")
        command("run", "-m", *SMALL, "features=my_maps", "features.my_maps.maps=2,3", "jobs=2")
        assert len(eegplat.compare().runs) == 2
        [answer] = json.loads(command("predict", "latest", file, "--format=json"))
        assert answer["p_patient"] == pytest.approx(eegplat.predict("latest", file)["p_patient"][0])
