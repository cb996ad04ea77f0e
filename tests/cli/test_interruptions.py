"""Real processes that are stopped, or that run out of room, lose nothing."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import pytest

from tests.support import cli, thorough

resource = pytest.importorskip("resource")

# Slows the writing of the result, and not the steps, so that there is time to stop it half-way.
SLOW_WRITER = """
from sqlimpute.cli.app import main
from sqlimpute.database.session import Database

execute = Database.execute

def slowly(self, template, **context):
    execute(self, template, **context)
    if template.startswith("files/writing/write") and context["rows"] == "sqlimpute_rows":
        open("../writing", "w").close()
        self._execute("select count(*) from range(3000000000) where sin(range) > 0.5")

Database.execute = slowly
main()
"""
RUN = ["run", "plan.toml", "--audit", "audit", "--overwrite", "--seed", "1"]


def state():
    files = {
        str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file() and ".duckdb" not in path.name
    }
    with duckdb.connect("survey.duckdb", read_only=True) as connection:
        return files, [connection.execute(f"from {table}").fetchall() for table in ("survey", "done")]


@pytest.fixture
def spill(tmp_path, monkeypatch):
    for name in ("job", "spill"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir("job")
    monkeypatch.setenv("TMPDIR", str(tmp_path / "spill"))
    with duckdb.connect("survey.duckdb") as connection:
        connection.execute("create table survey as select if(range % 3 = 0, null, sqrt(range)) as y from range(30000)")
    Path("plan.toml").write_text(
        'database = "survey.duckdb"\ninput = "survey"\n[[step]]\nmethod = "random"\nimpute = "y"'
    )
    for output in ("done", "out.parquet"):
        assert cli(*RUN[:-2], "--output", output).exit_code == 0
    return tmp_path / "spill"


def sqlimpute(*arguments, **options):
    return subprocess.run(
        [sys.executable, "-P", "-m", "sqlimpute", *arguments], capture_output=True, text=True, check=False, **options
    )


@pytest.mark.parametrize(
    ("stop", "output"),
    [
        (signal.SIGINT, "done"),
        (signal.SIGTERM, "out.parquet"),
        (signal.SIGKILL, "out.parquet"),
        thorough(signal.SIGINT, "out.parquet"),
        thorough(signal.SIGTERM, "done"),
        thorough(signal.SIGKILL, "done"),
    ],
)
@pytest.mark.sampled(3)
def test_a_stopped_run(spill, stop, output):
    before = state()
    with subprocess.Popen(
        [sys.executable, "-c", SLOW_WRITER, *RUN, "--output", output],
        stderr=subprocess.PIPE,
        # A shell starts background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not Path("../writing").exists():
            assert process.poll() is None
            time.sleep(0.02)
        time.sleep(0.1)
        assert [folder.stat().st_mode & 0o777 for folder in spill.iterdir()] == [0o700]
        process.send_signal(stop)
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == (-stop if stop == signal.SIGKILL else 130)
    files, tables = state()
    assert ({name: files[name] for name in files if not name.startswith(".sqlimpute-")}, tables) == before
    if stop == signal.SIGKILL:
        assert sqlimpute(*RUN, "--output", output).returncode == 0
    assert list(spill.iterdir()) == list(Path().glob(".sqlimpute-*")) == []


@pytest.mark.parametrize("output", ["done", *map(thorough, ["out.parquet", "out.xlsx", "out.dta"])])
def test_a_full_disk(spill, output):
    def little_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    before = state()
    outcome = sqlimpute("run", "plan.toml", "--overwrite", "--seed", "1", "--output", output, preexec_fn=little_room)
    assert (outcome.returncode, outcome.stderr.count("\n")) == (2, 1), outcome.stderr
    assert outcome.stderr.startswith("Error: Can't write")
    assert state() == before


def test_too_little_memory(spill):
    before = state()
    outcome = sqlimpute(*RUN, "--output", "done", "--memory-limit", "1MB")
    assert (outcome.returncode, "Raise --memory-limit" in outcome.stderr) == (1, True)
    assert (state(), list(spill.iterdir())) == (before, [])


def test_a_locked_database(spill):
    with duckdb.connect("survey.duckdb"):
        outcome = sqlimpute(*RUN, "--output", "done")
    assert (outcome.returncode, outcome.stderr.count("\n"), "another program has it open" in outcome.stderr) == (
        2,
        1,
        True,
    )


def test_an_unwritable_folder(spill, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    outcome = cli("run", "plan.toml", "--output", "new.csv")
    assert (outcome.exit_code, outcome.stderr.count("\n"), "no permission" in outcome.stderr) == (2, 1, True)
