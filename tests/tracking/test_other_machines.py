import errno
import io
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from eegplat.cli.output import print_table
from eegplat.tracking import server
from eegplat.tracking.store import Store
from tests.processes import running
from tests.simulated import SMALL


@pytest.mark.parametrize("form", ["csv", "markdown", "latex"])
def test_a_redirected_table_is_utf8_on_a_legacy_code_page(monkeypatch, form):
    file = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(file, "cp1252", "backslashreplace"))
    print_table(pd.DataFrame({"label": ["سالم", "é"]}), form)
    assert "سالم" in file.getvalue().decode("utf-8") and "é" in file.getvalue().decode("utf-8")


def test_a_folder_is_writable_if_it_can_be_written_whatever_its_mode_says(store, monkeypatch):
    def denied(*arguments):
        raise OSError(errno.EACCES, "Access is denied")

    before = set(store.iterdir())
    assert Store().writable and set(store.iterdir()) == before
    monkeypatch.setattr(Path, "touch", denied)
    assert not Store().writable and "Default" in Store().studies()


def test_a_server_and_its_child_that_ignore_the_request_to_stop_are_ended(monkeypatch):
    monkeypatch.setattr(server, "STOP_SECONDS", 0.2)
    script = "trap '' TERM; sleep 600 & echo started; wait"
    with running("sh", "-c", script, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        server.stop_process(process)
        assert process.communicate(timeout=30)[0] == ""  # the child too has closed the pipe


def test_windows_ends_the_servers_whole_tree(monkeypatch):
    commands = []
    monkeypatch.setattr(server, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(subprocess, "run", lambda command, **options: commands.append(command))
    server.stop_process(SimpleNamespace(pid=7, wait=lambda seconds: 1))
    assert commands == [["taskkill", "/T", "/F", "/PID", "7"]]


def test_a_read_only_store_is_read_and_refuses_to_be_added_to(jobs, cli, monkeypatch):
    def denied(*arguments):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Path, "touch", denied)
    assert cli("compare").status == 0
    for command in (f"run {SMALL}", f"run -m {SMALL} seed=1,2", "rerun latest", "restore grid"):
        status, _, error = cli(command)
        assert status == 2 and "is read-only" in error and "--store" in error
