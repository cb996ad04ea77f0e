"""What a command loads, the cache of compiled templates, and progress in a log."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import sqlimpute
from sqlimpute.cli.display import now_and_then
from sqlimpute.database.template_cache import template_cache
from tests.support import put

PROGRAM = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from sqlimpute.__main__ import main
main()
"""


def run(cache):
    put("in.csv", "secret_name,y\n1,5\n2,\n")
    put("plan.toml", 'input = "in.csv"\noutput = "out.csv"\n[[step]]\nmethod = "random"\nimpute = "y"')
    command = [sys.executable, "-c", PROGRAM, "run", "plan.toml", "--quiet", "--overwrite"]
    homes = dict.fromkeys(["XDG_CACHE_HOME", "LOCALAPPDATA"], str(Path(cache).absolute()))
    done = subprocess.run(command, env=os.environ | homes, capture_output=True, text=True)
    assert (done.stderr, Path("out.csv").read_text().split()) == ("", ["secret_name,y,y_imp", "1,5,0", "2,5,1"])
    return set(done.stdout.split())


def test_a_run_loads_little_and_its_cache_holds_no_data_and_may_be_damaged():
    heavy = {"pandas", "pyarrow", "numpy", "sqlimpute.inference", "sqlimpute.parts", "sqlimpute.audit.page"}
    assert not run("cache") & heavy
    entries = sorted(Path("cache").rglob("*.cache"))
    assert len(entries) > 20 and not any(b"secret_name" in entry.read_bytes() for entry in entries)
    for number, entry in enumerate(entries):
        entry.write_bytes(entry.read_bytes()[: 3 * number])
    run("cache")


def test_there_is_no_cache_where_its_folder_cant_be_made(monkeypatch):
    put("file", "")
    for name in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(Path("file").absolute()))
    assert template_cache() is None


@pytest.mark.skipif(os.name == "nt", reason="LOCALAPPDATA is private")
def test_a_cache_that_others_can_write_to_isnt_used(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path.cwd()))
    Path(template_cache().directory).chmod(0o777)
    assert template_cache() is None


def test_the_public_names_are_all_there():
    assert set(sqlimpute.__all__) <= set(dir(sqlimpute)) and not hasattr(sqlimpute, "imput")
    assert all(getattr(sqlimpute, name) for name in sqlimpute.__all__)


def test_a_long_run_logs_a_few_lines(capsys):
    log = now_and_then(iter(range(2001)).__next__)
    for done in range(2000):
        log(done, 2000, 'Step "pay"')
    lines = capsys.readouterr().err.splitlines()
    assert lines[0] == 'After 10 s, 0% done: Step "pay".'
    assert [line.split()[1] for line in lines] == ["10", "20", "40", "80", "160", "320", "640", "1,240", "1,840"]
