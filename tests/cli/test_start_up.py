"""What a command loads, the cache of compiled templates, and progress in a log."""

import os
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

import sqlimpute
from sqlimpute.cli import display, tables
from sqlimpute.cli.display import now_and_then
from sqlimpute.database import session
from sqlimpute.database.session import Database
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
    command = [sys.executable, "-c", PROGRAM, "run", "plan.toml", "--overwrite"]
    homes = dict.fromkeys(["XDG_CACHE_HOME", "LOCALAPPDATA"], str(Path(cache).absolute()))
    done = subprocess.run(command, env=os.environ | homes, capture_output=True, text=True)
    wrote = f"Wrote 2 rows to {Path('out.csv').absolute()}.\n"
    assert (done.stderr, Path("out.csv").read_text().split()) == (wrote, ["secret_name,y,y_imp", "1,5,0", "2,5,1"])
    return set(done.stdout.split())


def test_a_run_loads_little_and_its_cache_holds_no_data_and_may_be_damaged():
    heavy = {"pandas", "pyarrow", "numpy", "sqlimpute.inference", "sqlimpute.parts", "sqlimpute.audit.page"}
    assert not run("cache") & {*heavy, "rich", "sqlimpute.cli.audits"}
    entries = sorted(Path("cache").rglob("*.cache"))
    assert len(entries) > 20 and not any(b"secret_name" in entry.read_bytes() for entry in entries)
    for number, entry in enumerate(entries):
        entry.write_bytes(entry.read_bytes()[: 3 * number])
    run("cache")


def test_a_database_that_was_opened_ahead_serves_once_and_takes_its_limits():
    Database.open_ahead()
    [ahead] = session._AHEAD
    with closing(Database.open(threads=3, memory_limit="64MiB")) as database, closing(Database.open()) as other:
        assert database is ahead.result() and other is not database
        assert (database.cores, database.row("database/state")[0], *database.row("database/memory")) == (3, 3, 2**26)


@pytest.mark.parametrize("arguments", [["run", "--help"], ["run", "absent.toml"]])
def test_one_that_isnt_needed_leaves_no_folder(arguments):
    Path("temp").mkdir()
    environment = os.environ | dict.fromkeys(["TMPDIR", "TEMP"], str(Path("temp").absolute()))
    done = subprocess.run([sys.executable, "-c", PROGRAM, *arguments], env=environment, capture_output=True, text=True)
    assert "Traceback" not in done.stderr and "duckdb" in done.stdout.split() and not [*Path("temp").iterdir()]


def test_init_loads_neither_pandas_nor_the_engine():
    put("in.csv", "x,y\n" + "".join(f"{'ab'[row % 2]},{row % 7 or ''}\n" for row in range(30)))
    done = subprocess.run([sys.executable, "-c", PROGRAM, "init", "in.csv"], capture_output=True, text=True)
    assert 'impute = "y"' in done.stdout
    assert not set(done.stdout.split()) & {"pandas", "pyarrow", "sqlimpute.engine"}


@pytest.mark.parametrize("last", ["", "a b", "longer than its heading"])
def test_a_table_looks_the_same_whoever_draws_it(last, capsys):
    columns = [
        tables.TextColumn("no donor", ["1,234,567,890", ""], True),
        tables.TextColumn("step", ["a", last], False),
    ]
    tables.draw(columns)
    plain = capsys.readouterr().out
    tables.draw_folded(columns)
    assert capsys.readouterr().out == plain and plain.count("\n") == 5


def test_the_bar_appears_late_with_the_latest_news(monkeypatch):
    seen, has_appeared = [], threading.Event()

    @contextmanager
    def bar():
        yield lambda *news: (seen.append(news), has_appeared.set())
        seen.append("gone")

    monkeypatch.setattr(display, "_bar", bar)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for delay in (600, 0.01):
        monkeypatch.setattr(display, "_BEFORE_THE_BAR", delay)
        with display.progress_bar(True) as tell:
            tell(1, 3, f"Reading for {delay}")
            assert delay == 600 or has_appeared.wait(60)
            tell(2, 3, "Writing")
    assert seen == [(1, 3, "Reading for 0.01"), (2, 3, "Writing"), "gone"]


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
