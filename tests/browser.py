"""A real browser for tests: the `chromium` on PATH, driven by playwright."""

import shutil
from contextlib import contextmanager

import pytest

# Without these, Chromium calls its vendor's servers by itself.
FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@contextmanager
def chromium():
    """A headless playwright `Browser`. The test is skipped where there is none."""
    if not (program := shutil.which("chromium")):
        pytest.skip("needs `chromium` on PATH: apt-get install chromium")
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright: pip install '.[dev]'")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        try:
            yield browser
        finally:
            browser.close()
