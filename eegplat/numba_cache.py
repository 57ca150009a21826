"""A place for numba's compiled code, on machines whose usual ones cannot be written.

With none, numba refuses to import any function that asks to be cached: ours, MNE's and a plugin's.
"""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def provide_numba_cache() -> None:
    """Point NUMBA_CACHE_DIR at a temporary folder, unless it or the user's cache folder can be written."""
    if any(
        folder and _can_create_in(Path(folder)) for folder in (os.environ.get("NUMBA_CACHE_DIR"), _home())
    ):
        return
    with suppress(OSError):
        os.environ["NUMBA_CACHE_DIR"] = _private_folder()
        if "numba" in sys.modules:
            sys.modules["numba"].core.config.reload_config()


def _home() -> str | None:
    """Where numba turns when it cannot write beside the source."""
    if sys.platform == "win32":
        return os.environ.get("LOCALAPPDATA")
    caches = "~/Library/Caches" if sys.platform == "darwin" else os.environ.get("XDG_CACHE_HOME", "~/.cache")
    return os.path.expanduser(f"{caches}/numba")  # noqa: PTH111  (Path's raises for a user with no home)


def _can_create_in(folder: Path) -> bool:
    """By trying, since permissions say nothing of quotas or of Windows' access lists."""
    try:
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        probe = nearest / f".eegplat-{os.urandom(8).hex()}"
        probe.mkdir()  # tempfile retries for hours where Windows denies access
        probe.rmdir()
    except (OSError, StopIteration):
        return False
    return True


def _private_folder() -> str:
    """The same one for each command if that is safe: numba runs whatever it finds there."""
    if sys.platform != "win32":
        folder = Path(tempfile.gettempdir(), f"eegplat-numba-{os.getuid()}")
        with suppress(OSError):
            folder.mkdir(0o700, exist_ok=True)
            found = folder.lstat()
            if found.st_uid == os.getuid() and found.st_mode == stat.S_IFDIR | 0o700:
                return str(folder)
    fresh = tempfile.mkdtemp(prefix="eegplat-numba-")
    atexit.register(shutil.rmtree, fresh, ignore_errors=True)
    return fresh
