"""An object's digest changes with all that its code reaches, and with nothing else."""

import threading

import pytest

from eegplat.registry.object_digests import object_digest

CELL = """
import functools, pandas as pd
TABLE = pd.DataFrame({"gain": [1.0, 2.0]})
SITES = {"F3", "F4"}
def make(offset):
    return lambda x: x + offset
shift = make(10)

@functools.cache
def helper(x, power=2):
    return shift(x) ** power

class Base(eegplat.Features):
    level = 0.5
    @staticmethod
    def smooth(x):
        return np.median(x)

class Mine(Base):
    @property
    def gain(self):
        return TABLE["gain"].sum()
    def compute(self, windows):
        import my_filters
        values = [helper(x) for x in windows if x in SITES]
        return my_filters.apply(values), np.load("weights.npy"), super().smooth(values)
"""


@pytest.fixture
def digest_of(cell, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_filters.py").write_text("ORDER = 4\ndef apply(x):\n    return x * ORDER")
    (tmp_path / "weights.npy").write_text("1")
    return lambda code: object_digest(cell(code).Mine())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2.0]", "3.0]"),
        ('"F4"', '"F8"'),
        ("make(10)", "make(11)"),
        ("x + offset", "x - offset"),
        ("power=2", "power=3"),
        ("0.5", "0.6"),
        ("np.median", "np.mean"),
        (".sum()", ".max()"),
        ("x in SITES", "x not in SITES"),
    ],
)
def test_any_edit_changes_it(old, new, digest_of):
    assert digest_of(CELL) == digest_of("\n\nunused = 1" + CELL) != digest_of(CELL.replace(old, new))


def test_so_does_a_file_or_a_module_that_the_code_names(digest_of, tmp_path, monkeypatch):
    digests = [digest_of(CELL)]
    (tmp_path / "weights.npy").write_text("2")
    digests.append(digest_of(CELL))
    monkeypatch.setattr("my_filters.ORDER", 5)
    assert len({*digests, digest_of(CELL)}) == 3


def test_what_cannot_be_followed_matches_nothing(digest_of):
    hidden = CELL.replace('TABLE["gain"]', 'globals()["TABLE"]')
    assert digest_of(hidden) != digest_of(hidden)
    lock = threading.Lock()
    assert object_digest(lock) != object_digest(lock)
