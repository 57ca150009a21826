import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from eegplat.numba_cache import provide_numba_cache

KERNEL = "from numba import njit\n\n@njit(cache=True)\ndef twice(x):\n    return 2 * x\n"


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    """Files stand where the cache folders would go, which stops root too."""
    (tmp_path / "file").touch()
    for variable in ("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA", "NUMBA_CACHE_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / "file" / "below"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.delitem(sys.modules, "numba", raising=False)


def test_a_kernel_compiles_where_no_cache_folder_can_be_written(homeless, tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()
    code = "import numba, eegplat, kernel; print(kernel.twice(21))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True) == "42\n"
    assert list(tmp_path.glob("eegplat-numba-*/*/kernel.twice*.nbi"))


def test_a_folder_that_others_can_write_is_not_used(homeless, tmp_path):
    shared = tmp_path / f"eegplat-numba-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    provide_numba_cache()
    chosen = Path(os.environ["NUMBA_CACHE_DIR"])
    assert chosen != shared and chosen.stat().st_mode & 0o777 == 0o700


def test_a_usable_folder_is_kept(homeless, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "mine"))
    provide_numba_cache()
    assert os.environ["NUMBA_CACHE_DIR"] == str(tmp_path / "mine")
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
