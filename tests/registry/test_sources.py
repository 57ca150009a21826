"""An edit of a plugin's code never gives a stale result, and no edit means no new work."""

from pathlib import Path

import pandas as pd
import pytest

import eegplat
from tests.registry.packages import FEATURE, place, python

TINY = ("dataset.subjects=2", "dataset.seconds=4", "preprocessing=none", "features=spread")
MEASURE = 'return {"sd": self.gain * windows.data.std(axis=-1)}'
#: It leaves a mark for each call, which shows whether the cache answered.
KERNEL = """
def spread(data):
    with open("calls", "a") as calls:
        calls.write("x")
    return 1 * data.std(axis=-1)
"""


def calling(statement):
    return FEATURE.replace(MEASURE, f'{statement}; return {{"sd": spread(windows.data)}}')


def assert_follows_edits(file, column):
    first = column()
    assert column().equals(first)
    assert Path("calls").read_text() == "xxx"  # one window to learn the table's width, and two recordings
    file.write_text(file.read_text().replace("1 * data", "2 * data"))
    assert column().to_numpy() == pytest.approx(2 * first.to_numpy())


def test_an_edit_of_a_local_file_within_one_session(store):
    file = Path("mine.py")
    file.write_text(calling("pass") + KERNEL)
    assert_follows_edits(file, lambda: eegplat.features(*TINY, plugins=[file])["spread/Cz/sd"])


def test_an_edit_of_a_module_that_an_installed_plugin_imports_through_another(site, store):
    source = calling("from lab_sound.measures import spread")
    place(site, "lab_sound", source, measures="from .kernel import spread", kernel=KERNEL)

    def column():
        python("-m", "eegplat", "features", *TINY, "output=table.csv", site=site)
        return pd.read_csv("table.csv")["spread/Cz/sd"]

    assert_follows_edits(site / "lab_sound/kernel.py", column)


def test_an_edit_of_a_loose_module_that_a_local_file_imports(site, store):
    Path("mine.py").write_text(calling("from lab_kernel import spread"))
    (site / "lab_kernel.py").write_text(KERNEL)

    def column():
        python("-m", "eegplat", "features", *TINY, "plugins=mine.py", "output=table.csv", site=site)
        return pd.read_csv("table.csv")["spread/Cz/sd"]

    assert_follows_edits(site / "lab_kernel.py", column)


def test_an_edit_of_a_file_that_an_option_names(store):
    Path("gain.py").write_text(
        "import dataclasses, pathlib, eegplat\n"
        "@dataclasses.dataclass(frozen=True)\n"
        "class Gain(eegplat.ChannelFeatures):\n"
        "    file: pathlib.Path\n"
        "    def measure(self, windows): "
        "return {'x': 0 * windows.data[..., 0] + int(self.file.read_text())}\n"
        "eegplat_features = eegplat.hookimpl(lambda: {'gain': Gain})\n"
    )
    for gain in (1, 2):
        Path("weights").write_text(str(gain))
        table = eegplat.features(*TINY, "features=gain", "features.gain.file=weights", plugins="gain.py")
        assert set(table["gain/Cz/x"]) == {gain}
