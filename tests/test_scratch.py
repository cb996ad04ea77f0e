"""Which private folders the next run removes."""

import os
import socket
from pathlib import Path

import pytest

from sqlimpute import scratch
from sqlimpute.parts.checkpoints import Checkpoints
from sqlimpute.scratch import KEEP, Scratch
from tests.support import on_posix


def left_by_a_killed_run():
    folder = Scratch(Path.cwd())
    (folder.path / "draft").write_text("rows")
    os.close(folder._descriptor)
    return folder.path


def test_a_killed_runs_folder_goes_and_a_live_one_stays():
    with Scratch(Path.cwd()) as live:
        killed = left_by_a_killed_run()
        Scratch(Path.cwd()).remove()
        assert (killed.exists(), live.path.exists()) == (False, True)
    assert list(Path().iterdir()) == []


def test_another_machines_folder_stays_though_its_lock_doesnt_show(monkeypatch):
    theirs = left_by_a_killed_run()
    monkeypatch.setattr(socket, "gethostname", lambda: "another")
    Scratch(Path.cwd()).remove()
    assert (theirs / "draft").exists()


def test_workers_leave_each_others_drafts_though_no_lock_shows(monkeypatch):
    monkeypatch.setattr(scratch, "_hold", lambda descriptor: None)
    ledger = Checkpoints.at(Path("ledger").absolute())
    with ledger.claimed(), ledger.drafts() as first, ledger.drafts() as second:
        assert first.exists() and second.exists()
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("name", [".sqlimpute-notes/draft", ".sqlimpute-notes/.locked", ".sqlimpute-notes/.lock"])
def test_a_folder_that_only_has_such_a_name_stays(name):
    Path(name).parent.mkdir()
    Path(name).touch()
    Scratch(Path.cwd()).remove()
    assert list(Path(name).parent.iterdir()) == [Path(name)]


def test_an_earlier_audit_that_was_set_aside_stays():
    killed = left_by_a_killed_run()
    (killed / KEEP).mkdir()
    Scratch(Path.cwd()).remove()
    assert (killed / KEEP).exists()


@on_posix
def test_no_link_is_followed():
    Path("elsewhere").mkdir()
    behind = left_by_a_killed_run().rename("elsewhere/folder")
    Path(".sqlimpute-link").symlink_to(behind)
    with Scratch(Path.cwd()) as folder:
        (folder.path / "link").symlink_to(behind.absolute())
    assert (behind / "draft").exists() and not folder.path.exists()
