import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import eegplat
from eegplat.registry.discovery import registry
from eegplat.reporting.figures.drawing import house_style
from eegplat.reporting.figures.plugins import plugin_figures
from eegplat.tracking.run_artifacts import RunArtifacts
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store

PLUGIN = """
from dataclasses import dataclass
from pathlib import Path

import eegplat

Path(__file__).with_suffix(".ran").touch()


@dataclass(frozen=True)
class Spread(eegplat.ChannelFeatures):
    fail: bool = False

    def measure(self, windows):
        return {"sd": windows.data.std(axis=-1)}

    def figures(self, examples):
        from matplotlib.figure import Figure

        if self.fail:
            raise RuntimeError("out of <ink>")
        figure = Figure((2, 1))
        for label in examples:
            figure.text(0, 0, label)
        figure.text(0, 0.5, r"$\\alpha$")
        return {"Shapes " + " ".join(str(windows.data.shape) for windows in examples.values()): figure}


@dataclass(frozen=True)
class Level(eegplat.ChannelFeatures):
    def measure(self, windows):
        return {"mean": windows.data.mean(axis=-1)}

    def curves(self, windows):
        return {"means": windows.data.mean(axis=-1)}

    def cohort_figures(self, curves, calibrated):
        from matplotlib.figure import Figure

        return {f"{curves['b']['means'].round(3).tolist()} {calibrated}": Figure((1, 1))}


@eegplat.hookimpl
def eegplat_features():
    return {"spread": Spread, "level": Level}
"""


@pytest.fixture
def plugin(store, tmp_path):
    """A local plugin, beside a folder of simulated noise in which one label is a broken formula."""
    rng = np.random.default_rng(0)
    for name, label in zip("pqrs", ["$a_$", "b"] * 2, strict=True):
        (tmp_path / "data" / label).mkdir(parents=True, exist_ok=True)
        signal = pd.DataFrame(20 * rng.normal(size=(600, 2)), columns=["F3", "F4"])
        signal.to_csv(tmp_path / "data" / label / f"{name}.csv", index=False)
    (tmp_path / "spread.py").write_text(PLUGIN)
    return tmp_path / "spread.py"


def run_with(plugin, *overrides, features="spread"):
    data = "dataset=folder dataset.path=data dataset.sfreq=100 dataset.unit=uV window.seconds=1"
    return eegplat.run(data.split(), "protocol.folds=2", *overrides, features=features, plugins=[plugin])


def last_block(result, plugin):
    with house_style():
        artifacts = RunArtifacts(find_run(Store(result.store), result.run_id))
        return list(plugin_figures(artifacts, registry([plugin])))[-1]


def test_figures_are_drawn_only_from_the_data_and_the_code_of_the_run(plugin, tmp_path):
    result = run_with(plugin)
    drawn = last_block(result, plugin)
    assert drawn.caption == "spread: Shapes (4, 2, 100) (4, 2, 100)."
    assert b"DejaVuSans-Oblique" in drawn.svg  # the plugin's own formula is still set as one
    (tmp_path / "data" / "b" / "q.csv").unlink()
    assert "The data have changed" in last_block(result, plugin).words
    shutil.rmtree(tmp_path / "data")
    assert "figures of spread are left out" in last_block(result, plugin).words
    plugin.write_text(PLUGIN + "# edited")
    assert "plugin spread has changed" in last_block(result, plugin).words


def test_cohort_figures_get_every_subjects_mean_over_all_windows(plugin, tmp_path):
    result = run_with(plugin, "preprocessing=none", features="level")
    means = [pd.read_csv(tmp_path / "data" / "b" / f"{name}.csv").mean().round(3).tolist() for name in "qs"]
    assert last_block(result, plugin).caption == f"level: {means} True."


def test_a_figure_that_raises_becomes_a_note(plugin):
    result = run_with(plugin, "features.spread.fail=true")
    assert "RuntimeError: out of <ink>" in last_block(result, plugin).words


def test_a_plugin_file_that_only_the_store_names_is_not_run(plugin, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)  # rendering is tested elsewhere
    monkeypatch.setattr(Figure, "get_layout_engine", lambda _: None)
    run_with(plugin)
    plugin.write_text(PLUGIN + "# edited, so that no loaded copy could serve")
    plugin.with_suffix(".ran").unlink()
    answer = cli("report --output r.html")
    assert answer.status == 0
    assert "--plugin spread.py" in answer.err
    assert "--plugin spread.py" in (tmp_path / "r.html").read_text("utf-8")
    assert not plugin.with_suffix(".ran").exists()
