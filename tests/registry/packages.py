"""Plugin packages that exist for one test, and never in the environment."""

import os
import subprocess
import sys
from contextlib import contextmanager
from importlib import invalidate_caches
from pathlib import Path

from hydra.core.config_store import ConfigStore

from eegplat.registry import discovery, sources
from eegplat.registry.hookspecs import KINDS

#: The least cohort that five folds can split.
SMALL = ("dataset.subjects=10", "dataset.seconds=8", "preprocessing=none")
OFFLINE = ("--no-index", "--no-build-isolation", "--no-deps", "--disable-pip-version-check", "--no-cache-dir")
FEATURE = """
from dataclasses import dataclass
from typing import Literal

import eegplat


@dataclass(frozen=True)
class Spread(eegplat.ChannelFeatures):
    '''Each channel's SD.'''

    gain: float = 1.0
    style: Literal["plain", "robust"] = "plain"

    def measure(self, windows):
        return {"sd": self.gain * windows.data.std(axis=-1)}


@eegplat.hookimpl
def eegplat_features():
    return {"spread": Spread}
"""


def place(site, package, source, **modules):
    """What pip leaves of a package with an entry point, and with more modules by their names."""
    folder, info = site / package, site / f"{package}-1.2.dist-info"
    folder.mkdir()
    info.mkdir()
    for name, text in {"__init__": source, **modules}.items():
        (folder / f"{name}.py").write_text(text)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.2\n")
    (info / "entry_points.txt").write_text(f"[eegplat]\n{package} = {package}\n")
    forget()


def pip_install(site, *arguments):
    python("-m", "pip", "install", *OFFLINE, "--target", site, *arguments)
    forget()


def python(*arguments, site=None, executable=sys.executable):
    """The standard output of a new process, which must succeed."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(
        [executable, *map(str, arguments)],
        env=environment | ({"PYTHONPATH": str(site)} if site else {}),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@contextmanager
def on_path(site):
    """A folder that serves as site-packages. Afterwards this process knows nothing of its plugins."""
    site.mkdir(exist_ok=True)
    sys.path.insert(0, str(site))
    forget()
    try:
        yield site
    finally:
        sys.path.remove(str(site))
        for name, module in list(sys.modules.items()):
            if site in Path(getattr(module, "__dict__", {}).get("__file__") or "").parents:
                del sys.modules[name]
        for group in (*KINDS, "test_dataset"):
            ConfigStore.instance().repo.pop(group, None)
        forget()


def forget():
    """A process looks for plugins once; a test installs them midway."""
    invalidate_caches()
    for cached in (discovery._registry, discovery._installed, sources.library_versions):
        cached.cache_clear()
